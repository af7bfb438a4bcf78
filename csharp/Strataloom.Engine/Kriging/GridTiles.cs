using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>
/// A grid in tiles that are compact in a metric. A tile's cells follow a Gray code, so any run of them is compact too.
/// </summary>
internal sealed class GridTiles
{
    public const int MostCells = 4096;
    private readonly Grid grid;
    private readonly int[] sides = [1, 1, 1], counts;
    private readonly List<(int I, int J, int K)> path = [default];

    public GridTiles(Grid grid, Anisotropy metric)
    {
        (this.grid, int[] cells) = (grid, [grid.Nx, grid.Ny, grid.Nz]);
        metric = metric.InStepsOf(grid.Offset(1, 0, 0), grid.Offset(0, 1, 0), grid.Offset(0, 0, 1));

        // A small grid gets small tiles, so that there are enough for all threads.
        for (int most = Math.Clamp(grid.Cells / 128, 256, MostCells); 2 * path.Count <= most;)
        {
            int axis = Enumerable.Range(0, 3).Where(a => sides[a] < cells[a])
                .OrderBy(a => sides[a] * metric.Column(a).Length).FirstOrDefault(-1);
            if (axis < 0)
            {
                break;
            }

            int last = (sides[axis] *= 2) - 1;
            path.AddRange([.. Enumerable.Reverse(path).Select(at =>
                (axis == 0 ? last - at.I : at.I, axis == 1 ? last - at.J : at.J, axis == 2 ? last - at.K : at.K))]);
        }

        counts = [.. cells.Zip(sides, (count, side) => (count + side - 1) / side)];
    }

    public int Count => counts[0] * counts[1] * counts[2];

    /// <summary>Writes a tile's active cells and their centres, and returns how many there are.</summary>
    public int Fill(int tile, int[] cells, Point[] centres)
    {
        (int left, int front) = (tile % counts[0] * sides[0], tile / counts[0] % counts[1] * sides[1]);
        (int top, int count) = (tile / counts[0] / counts[1] * sides[2], 0);
        foreach ((int I, int J, int K) at in path)
        {
            (int i, int j, int k) = (left + at.I, front + at.J, top + at.K);
            if (i < grid.Nx && j < grid.Ny && k < grid.Nz && grid.IsActive(grid.Index(i, j, k)))
            {
                cells[count] = grid.Index(i, j, k);
                centres[count++] = grid.Origin + grid.Offset(i + 0.5, j + 0.5, k + 0.5);
            }
        }

        return count;
    }
}
