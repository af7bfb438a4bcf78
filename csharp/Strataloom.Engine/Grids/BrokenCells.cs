using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>Finds the active cells whose shapes cannot be rock.</summary>
[Bridged]
internal static class BrokenCells
{
    private enum Flaw : byte
    {
        None,
        Twisted,
        InsideOut,
        Overlapping,
    }

    /// <summary>
    /// For each cell: 1 if it is twisted, 2 if inside out, 3 if it overlaps the one above, and else 0.
    /// </summary>
    public static byte[] Find(CornerPointGrid grid, int handedness)
    {
        byte[] flaws = new byte[grid.Cells];
        Threads.For(grid.Ny * grid.Nz, row =>
        {
            for (int cell = row * grid.Nx; cell < (row + 1) * grid.Nx; cell++)
            {
                bool counts = grid.IsActive(cell) && !grid.IsCollapsed(cell);
                flaws[cell] = (byte)(counts ? Of(grid, cell, handedness) : Flaw.None);
            }
        });
        return flaws;
    }

    private static Flaw Of(CornerPointGrid grid, int cell, int handedness)
    {
        Hexahedron corners = grid.Cell(cell);
        int above = cell - grid.Columns, inverted = 0, folded = 0, overlapping = 0;
        for (int n = 0; n < 4; n++)
        {
            double turn = (corners[n | 1] - corners[n & 2]).Cross(corners[n | 2] - corners[n & 1]).Z;
            folded += handedness * turn < -CornerPointGrid.Rounding ? 1 : 0;
            inverted += corners[n + 4].Z < corners[n].Z - CornerPointGrid.Rounding ? 1 : 0;
            overlapping += above >= 0 && grid.IsActive(above)
                && corners[n].Z < grid.Depths(above)[n + 4] - CornerPointGrid.Rounding ? 1 : 0;
        }

        // One folded corner is only a concave cell, which is common beside faults.
        if (inverted > 0 || folded > 1)
        {
            return handedness * corners.SignedVolume < 0 ? Flaw.InsideOut : Flaw.Twisted;
        }

        return overlapping > 0 ? Flaw.Overlapping : Flaw.None;
    }
}
