using MathNet.Numerics.RootFinding;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Variograms;

/// <summary>A spherical model of unit sill for some cubes, with a range along each of the grid's axes.</summary>
internal static class AxisVariogram
{
    // More cubes than this steady a range by little, and cost a pass each.
    private const int MostCubes = 8;

    // Lags count until the semivariance passes this share of the sill, beyond which it says little of the range.
    private const double Informative = 0.6;

    /// <param name="mean">What is taken from each cube first, if anything.</param>
    public static Variogram Fit(Grid grid, Ensemble<float> cubes, float[]? mean)
    {
        int[] counts = [grid.Nx, grid.Ny, grid.Nz], strides = [1, grid.Nx, grid.Columns];
        double[] ranges = [grid.Dx, grid.Dy, grid.Dz];
        Threads.For(3, axis =>
        {
            // A mean of each lag's own range, in logarithms, in which near lags count most.
            (double sum, double weights, double share) = (0, 0, 0);
            for (int lag = 1; lag < counts[axis] && share < Informative; lag *= 2)
            {
                share = ShareOfSill(grid, cubes, mean, strides[axis], counts[axis], lag);
                (sum, weights) = (sum + (Math.Log(lag / Reached(share)) / lag), weights + (1.0 / lag));
            }

            ranges[axis] *= weights > 0 ? Math.Min(Math.Exp(sum / weights), 2 * counts[axis]) : 1;
        });
        var axes = Anisotropy.Of(new Point(ranges[1], ranges[0], ranges[2]), grid.Rotation);
        return new(0, new Structure(Shape.Spherical, 1, axes));
    }

    /// <summary>The share of its range at which a spherical model reaches a share of its sill.</summary>
    private static double Reached(double share) => share < 0.99
        ? Brent.FindRoot(h => (1.5 * h) - (0.5 * h * h * h) - Math.Max(share, 1e-4), 0, 1)
        : 1;

    private static double ShareOfSill(Grid grid, Ensemble<float> cubes, float[]? mean, int stride, int count, int lag)
    {
        (double differences, double sum, double squares, double pairs) = (0, 0, 0, 0);
        for (int n = 0; n < Math.Min(cubes.Count, MostCubes); n++)
        {
            ReadOnlySpan<float> cube = cubes[n].Span;
            for (int tail = 0, head = lag * stride; head < cube.Length; tail++, head++)
            {
                if ((tail / stride % count) + lag < count && grid.IsActive(tail) && grid.IsActive(head))
                {
                    (double a, double b) = (cube[tail] - (mean?[tail] ?? 0), cube[head] - (mean?[head] ?? 0));
                    differences += (a - b) * (a - b);
                    (sum, squares, pairs) = (sum + a + b, squares + (a * a) + (b * b), pairs + 1);
                }
            }
        }

        double spread = squares - (sum * sum / (2 * pairs));
        return spread > 0 ? differences / spread : 1;
    }
}
