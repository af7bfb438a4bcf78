using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>What wells and aquifers need of the true shapes of cells.</summary>
[Bridged]
internal static class CellShapes
{
    /// <summary>
    /// The metres of each chord along its cell's two axes in the layer and straight down, one after another.
    /// Not along the pillars, which may lean: a vertical well would then be longer than the layer is thick.
    /// </summary>
    public static double[] Lengths(CornerPointGrid grid, int[] cells, Point[] chords)
    {
        double[] lengths = new double[3 * cells.Length];
        for (int n = 0; n < lengths.Length; n++)
        {
            (Hexahedron cell, int axis) = (grid.Cell(cells[n / 3]), n % 3);
            Point[] axes = [cell.Edge(0), cell.Edge(1), new(0, 0, 1)];
            (Point edge, Point normal) = (axes[axis], axes[(axis + 1) % 3].Cross(axes[(axis + 2) % 3]));
            lengths[n] =
                edge.Dot(normal) == 0 ? 0 : Math.Abs(chords[n / 3].Dot(normal) / edge.Dot(normal)) * edge.Length;
        }

        return lengths;
    }

    /// <summary>Each cell's cross-section across an axis, in m².</summary>
    public static double[] Areas(CornerPointGrid grid, int[] cells, int axis) =>
        Array.ConvertAll(cells, cell => Normal(grid.Cell(cell), axis).Length);

    private static Point Normal(Hexahedron cell, int axis) =>
        cell.Edge((axis + 1) % 3).Cross(cell.Edge((axis + 2) % 3));
}
