using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>The cells that a path crosses, found by halving its segments until both ends lie in one cell.</summary>
public static class PathCells
{
    /// <summary>Where a path enters a cell is found to this length, and a shorter stay is passed over.</summary>
    private const double Precision = 1e-5;

    /// <summary>A stretch with both ends in one cell lies within it, if it is under this share of its width.</summary>
    private const double InsideStep = 1.0 / 16;

    /// <summary>A stretch with both ends outside the grid misses it, if it is under this length.</summary>
    private const double OutsideStep = 0.05;

    /// <summary>
    /// Each stay in a cell, active or not, in order, with the distances along the path at which it starts and ends.
    /// A cell that the path enters twice has two.
    /// </summary>
    public static (int[] Cells, double[] Entry, double[] Exit) Along(CornerPointGrid grid, Point[] path)
    {
        List<(int Cell, double Entry, double Exit)> stays = [];

        void Walk(Point from, int first, Point to, int last, double start)
        {
            double length = (to - from).Length;
            if (length > Precision && (first != last || MayLeave(grid, first, from, to)))
            {
                Point middle = from + (0.5 * (to - from));
                int between = grid.CellAt(middle);
                Walk(from, first, middle, between, start);
                Walk(middle, between, to, last, start + (length / 2));
            }
            else if (stays.Count > 0 && stays[^1].Cell == first)
            {
                stays[^1] = stays[^1] with { Exit = start + length };
            }
            else
            {
                stays.Add((first, start, start + length));
            }
        }

        int[] cells = grid.CellsAt(path);
        double distance = 0;
        for (int n = 1; n < path.Length; distance += (path[n] - path[n - 1]).Length, n++)
        {
            Walk(path[n - 1], cells[n - 1], path[n], cells[n], distance);
        }

        stays.RemoveAll(stay => stay.Cell < 0 || stay.Exit - stay.Entry <= 4 * Precision);
        return ([.. stays.Select(s => s.Cell)], [.. stays.Select(s => s.Entry)], [.. stays.Select(s => s.Exit)]);
    }

    private static bool MayLeave(CornerPointGrid grid, int cell, Point from, Point to)
    {
        double length = (to - from).Length;
        if (cell < 0)
        {
            AnyColumn any = default;
            return length > OutsideStep && grid.Tree.Search(from, to, ref any);
        }

        Hexahedron corners = grid.Cell(cell);
        return length > Math.Max(OutsideStep, InsideStep * Math.Min(corners.Edge(0).Length, corners.Edge(1).Length));
    }

    private readonly struct AnyColumn : ColumnTree.IVisitor
    {
        public bool Visit(int column) => true;
    }
}
