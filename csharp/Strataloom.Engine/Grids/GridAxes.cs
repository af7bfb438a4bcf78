using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>
/// The mean directions and sizes of some cells, from which the regular box that is most like them is made.
/// </summary>
/// <param name="Handedness">1 if j lies anticlockwise of i on the map, and otherwise -1.</param>
/// <param name="Rotation">The azimuth of the j axis, in degrees.</param>
/// <param name="Skew">The degrees by which i, or its reverse if left-handed, lies nearer j than a right angle.</param>
/// <param name="Scatter">The root mean square, in degrees, by which the cells' own axes differ from those two.</param>
/// <param name="Sizes">
/// For each of i, j and k, the mean size along it at each index; NaN where there is no cell.
/// </param>
[Bridged]
internal sealed record GridAxes(int Handedness, double Rotation, double Skew, double Scatter, double[][] Sizes)
{
    /// <summary>Of a large grid, so many columns are measured.</summary>
    private const int MostColumns = 20_000;

    /// <summary>In degrees. Only a grid that curls right round, and so has no mean axes, comes out with more.</summary>
    private const double MostSkew = 70;

    /// <summary>Measures the active cells.</summary>
    public static GridAxes Of(CornerPointGrid grid)
    {
        int stride = (int)Math.Ceiling((double)grid.Columns / MostColumns);
        return Measure(grid, stride) ?? Measure(grid, 1) ?? new(1, 0, 0, 0, [[], [], []]);
    }

    public double[] SizesAlong(int axis) => Sizes[axis];

    private static GridAxes? Measure(CornerPointGrid grid, int stride)
    {
        double[][] sums = [new double[grid.Nx], new double[grid.Ny], new double[grid.Nz]];
        int[][] counts = [new int[grid.Nx], new int[grid.Ny], new int[grid.Nz]];
        (Point alongI, Point alongJ, double turn, int total) = (default, default, 0, 0);
        for (int row = 0; row < grid.Ny * grid.Nz; row++)
        {
            for (int cell = (row * grid.Nx) + (row % stride); cell < (row + 1) * grid.Nx; cell += stride)
            {
                if (!grid.IsActive(cell) || grid.IsCollapsed(cell))
                {
                    continue;
                }

                Hexahedron corners = grid.Cell(cell);
                (Point i, Point j) = (corners.Edge(0) with { Z = 0 }, corners.Edge(1) with { Z = 0 });
                if (i.Cross(j).Z == 0)
                {
                    continue;
                }

                (alongI, alongJ) = (alongI + (1 / i.Length * i), alongJ + (1 / j.Length * j));
                turn += i.Cross(j).Z;
                ReadOnlySpan<double> sizes = [i.Length, j.Length, Math.Abs(grid.Thickness(cell))];
                ReadOnlySpan<int> indices = [cell % grid.Nx, row % grid.Ny, row / grid.Ny];
                for (int axis = 0; axis < 3; axis++)
                {
                    sums[axis][indices[axis]] += sizes[axis];
                    counts[axis][indices[axis]]++;
                }

                total++;
            }
        }

        int handedness = turn < 0 ? -1 : 1;
        double skew = Math.Atan2(handedness * alongI.Dot(alongJ), Math.Abs(alongI.Cross(alongJ).Z));
        double scatter = Math.Sqrt(Math.Max(0, 2 - ((alongI.Length + alongJ.Length) / total)));
        return total == 0 ? null : new(
            handedness, double.RadiansToDegrees(Math.Atan2(alongJ.X, alongJ.Y)),
            Math.Clamp(double.RadiansToDegrees(skew), -MostSkew, MostSkew), double.RadiansToDegrees(scatter),
            [.. sums.Select((own, axis) => own.Select((sum, n) => sum / counts[axis][n]).ToArray())]);
    }
}
