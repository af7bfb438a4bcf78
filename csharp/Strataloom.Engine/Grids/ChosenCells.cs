using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>The geometry of a few cells, such as those of one layer.</summary>
[Bridged]
internal static class ChosenCells
{
    /// <summary>The x, y and z of each corner of each cell in turn.</summary>
    public static double[] Corners(CornerPointGrid grid, int[] cells)
    {
        double[] values = new double[24 * cells.Length];
        for (int n = 0, at = 0; n < cells.Length; n++)
        {
            foreach (Point corner in grid.Cell(cells[n]))
            {
                (values[at++], values[at++], values[at++]) = corner;
            }
        }

        return values;
    }
}
