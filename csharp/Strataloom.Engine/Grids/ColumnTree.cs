using System.Runtime.Intrinsics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>
/// A spatial index of a corner-point grid: a box around each column, each 2 x 2 of columns, each 4 x 4, and so on.
/// Unlike bins on the map, it does not mind the far-off pillars that some programs write for unused columns.
/// </summary>
internal sealed class ColumnTree
{
    private const float Margin = 0.01f;
    private readonly List<(int Nx, int Ny, Bounds[] Boxes)> levels = [];
    private readonly Point origin, axis;

    public ColumnTree(CornerPointGrid grid)
    {
        // Boxes that are turned with the grid overlap least.
        Hexahedron middle = grid.Cell(grid.Index(grid.Nx / 2, grid.Ny / 2, grid.Nz / 2));
        Point edge = middle.Edge(0) with { Z = 0 };
        (origin, axis) = (middle.Centre, edge.Length > 0 ? 1 / edge.Length * edge : new(1, 0, 0));

        var boxes = new Bounds[grid.Columns];
        Threads.For(grid.Ny, j => BoundRow(grid, j, boxes.AsSpan(j * grid.Nx, grid.Nx)));
        levels.Add((grid.Nx, grid.Ny, boxes));
        while (levels[^1] is var (nx, ny, below) && nx * ny > 1)
        {
            int width = (nx + 1) / 2;
            var above = new Bounds[width * ((ny + 1) / 2)];
            Array.Fill(above, Bounds.Empty);
            for (int n = 0; n < below.Length; n++)
            {
                ref Bounds parent = ref above[(n / nx / 2 * width) + (n % nx / 2)];
                parent = parent.With(below[n]);
            }

            levels.Add((width, (ny + 1) / 2, above));
        }
    }

    public interface IVisitor
    {
        /// <summary>Returns whether the search is over.</summary>
        bool Visit(int column);
    }

    /// <summary>Visits the columns that may meet the segment between two places, until one ends the search.</summary>
    public bool Search<TVisitor>(Point from, Point to, ref TVisitor visitor)
        where TVisitor : struct, IVisitor =>
        Descend(levels.Count - 1, 0, 0, Around(from).With(Around(to)), ref visitor);

    private bool Descend<TVisitor>(int level, int firstI, int firstJ, in Bounds sought, ref TVisitor visitor)
        where TVisitor : struct, IVisitor
    {
        (int nx, int ny, Bounds[] boxes) = levels[level];
        for (int j = firstJ; j < Math.Min(firstJ + 2, ny); j++)
        {
            for (int i = firstI; i < Math.Min(firstI + 2, nx); i++)
            {
                if (boxes[(j * nx) + i].Meets(sought) && (level == 0
                    ? visitor.Visit((j * nx) + i) : Descend(level - 1, 2 * i, 2 * j, sought, ref visitor)))
                {
                    return true;
                }
            }
        }

        return false;
    }

    private void BoundRow(CornerPointGrid grid, int j, Span<Bounds> boxes)
    {
        var spans = new (double Top, double Base)[grid.Nx];
        Array.Fill(spans, (double.PositiveInfinity, double.NegativeInfinity));
        for (int k = 0; k < grid.Nz; k++)
        {
            for (int i = 0, cell = grid.Index(0, j, k); i < grid.Nx; i++, cell++)
            {
                (double top, double bottom) = spans[i];
                foreach (double depth in grid.IsCollapsed(cell) ? default : grid.Depths(cell))
                {
                    (top, bottom) = (double.MinNative(top, depth), double.MaxNative(bottom, depth));
                }

                spans[i] = (top, bottom);
            }
        }

        boxes.Fill(Bounds.Empty);
        for (int i = 0; i < grid.Nx; i++)
        {
            for (int corner = 0; corner < 4 && spans[i].Top <= spans[i].Base; corner++)
            {
                Pillar pillar = grid.PillarOf((j * grid.Nx) + i, corner);
                boxes[i] = boxes[i].With(Around(pillar.At(spans[i].Top))).With(Around(pillar.At(spans[i].Base)));
            }
        }
    }

    private Bounds Around(Point place)
    {
        Point lag = place - origin;
        var turned = Vector128.Create(
            (float)lag.Dot(axis), (float)axis.Cross(lag).Z, (float)lag.Z, 0);
        var margin = Vector128.Create(Margin);
        return new(turned - margin, turned + margin);
    }

    private readonly record struct Bounds(Vector128<float> Low, Vector128<float> High)
    {
        public static Bounds Empty => new(Vector128.Create(float.MaxValue), Vector128.Create(float.MinValue));

        public Bounds With(Bounds other) => new(Vector128.Min(Low, other.Low), Vector128.Max(High, other.High));

        public bool Meets(in Bounds other) =>
            Vector128.LessThanOrEqualAll(Low, other.High) && Vector128.LessThanOrEqualAll(other.Low, High);
    }
}
