using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>The sum over samples of a weight times their covariance with each cell, which is dual kriging.</summary>
internal static class DualSpread
{
    private const int RowsPerTask = 16;

    // Weights this large, in standard deviations, cancel too finely for single precision.
    private const double LargestForSingle = 1000;

    // The FFT costs as much as so many samples' covariances with all cells.
    private const int FewestForFft = 16;

    /// <param name="deviation">That of the samples' values.</param>
    public static void Into(
        Memory<float> cube, Grid grid, Variogram variogram, Point[] places, double[] weights, double deviation,
        Progress progress)
    {
        int[] cells = Array.ConvertAll(places, grid.CellAt);
        double close = 1e-7 * Math.Min(grid.Dx, Math.Min(grid.Dy, grid.Dz));
        bool onCentres =
            cells.Zip(places).All(at => at.First >= 0 && (grid.Centre(at.First) - at.Second).Length < close);
        double size = TensorPrimitives.Norm<double>(weights) * variogram.Sill;
        if (onCentres && cells.Length >= FewestForFft && size < LargestForSingle * deviation
            && variogram.Structures.Count > 0)
        {
            var structured = new Variogram(0, [.. variogram.Structures]);
            var spectrum = new CovarianceSpectrum(new(grid, structured, forDraws: false), structured, progress);
            using NativeBuffer<ComplexLanes> field = spectrum.NewField();
            float[] scaled = Array.ConvertAll(weights, weight => (float)(weight * structured.Sill));
            spectrum.Spread(new(spectrum.Torus, cells), scaled, field, add: false, progress);
            spectrum.Write(field, cube, add: false);
        }
        else
        {
            ByRows(cube, grid, variogram, places, weights, progress);
        }
    }

    private static void ByRows(
        Memory<float> cube, Grid grid, Variogram variogram, Point[] places, double[] weights, Progress progress)
    {
        const double Negligible = 1e-14;
        Point[] steps = [grid.Offset(1, 0, 0), grid.Offset(0, 1, 0), grid.Offset(0, 0, 1)];
        var covariances = new RowCovariances(variogram, steps[0], Negligible);
        Point reach = variogram.Extent(steps, _ => Negligible);
        Point[] units = Array.ConvertAll(places, place => grid.ToCellUnits(place) - new Point(0.5, 0.5, 0.5));
        Threads.ForRanges(grid.Ny * grid.Nz, RowsPerTask, (start, end) =>
        {
            double[] sums = new double[grid.Nx + RowCovariances.Spare];
            for (int row = start; row < end; row++)
            {
                (int k, int j) = Math.DivRem(row, grid.Ny);
                Point first = grid.Centre(row * grid.Nx);
                Array.Clear(sums);
                for (int n = 0; n < places.Length; n++)
                {
                    if (Math.Abs(units[n].Z - k) <= reach.Z && Math.Abs(units[n].Y - j) <= reach.Y)
                    {
                        covariances.Add(first - places[n], weights[n], sums);
                    }
                }

                Span<float> cells = cube.Span[(row * grid.Nx)..];
                TensorPrimitives.ConvertTruncating<double, float>(sums.AsSpan(0, grid.Nx), cells);
                progress.Advance(1.0 / grid.Ny / grid.Nz);
            }
        });
    }
}
