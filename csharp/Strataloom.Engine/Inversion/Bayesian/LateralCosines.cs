using System.Buffers;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The cosine transform of each map of a cube, in which a stationary covariance is nearly diagonal. Cubes here have
/// their rows padded with zeros to whole vectors.
/// </summary>
internal sealed class LateralCosines
{
    private const int RowsAtOnce = 64;
    private readonly (float[] X, float[] Y) forward, inverse;
    private readonly Progress progress;

    /// <param name="progress">Only asked whether to stop.</param>
    public LateralCosines(Grid grid, Progress progress)
    {
        (Nx, Ny, Row, this.progress) = (grid.Nx, grid.Ny, Lanes.RoundUp(grid.Nx), progress);
        Bands = new(this);
        forward = Tables(Cosine);
        inverse = Tables((count, cosine, place) => Cosine(count, place, cosine));
    }

    public int Nx { get; }

    public int Ny { get; }

    public int Row { get; }

    public LateralBands Bands { get; }

    /// <summary>The length of a padded map.</summary>
    public int Map => Ny * Row;

    /// <summary>Where a cell, or a trace's first, stands in a padded cube.</summary>
    public int Place(int cell) => (cell / Nx * Row) + (cell % Nx);

    public void Forward(Span<float> cube) => Apply(forward, cube);

    public void Inverse(Span<float> cube) => Apply(inverse, cube);

    /// <summary>Turns covariances by lag, summed over the lags' signs, into each cosine's exact variance.</summary>
    public void Variances(Span<float> covariances) => Apply(Tables(Autocorrelation), covariances);

    /// <summary>Applies a matrix to every trace.</summary>
    /// <param name="stride">The length of its rows, if only their first values are to be used.</param>
    public void Vertical(float[] matrix, ReadOnlySpan<float> cube, Span<float> result, int? stride = null)
    {
        progress.ThrowIfCancelled();
        MatrixProduct.Multiply(matrix, stride ?? cube.Length / Map, cube, result, cube.Length / Map, Map);
    }

    public void Pad(ReadOnlySpan<float> cube, Span<float> padded)
    {
        for (int row = 0; row < cube.Length / Nx; row++)
        {
            cube.Slice(row * Nx, Nx).CopyTo(padded[(row * Row)..]);
            padded.Slice((row * Row) + Nx, Row - Nx).Clear();
        }
    }

    public void Unpad(ReadOnlySpan<float> padded, Span<float> cube)
    {
        for (int row = 0; row < cube.Length / Nx; row++)
        {
            padded.Slice(row * Row, Nx).CopyTo(cube[(row * Nx)..]);
        }
    }

    private static double Cosine(int count, int cosine, int place) =>
        Math.Sqrt((cosine == 0 ? 1.0 : 2.0) / count) * double.CosPi(cosine * (place + 0.5) / count);

    /// <summary>The sum over places of a cosine times itself <paramref name="lag"/> places on.</summary>
    private static double Autocorrelation(int count, int cosine, int lag)
    {
        double angle = Math.PI * cosine / count;
        return (((count - lag) * Math.Cos(angle * lag)) - (cosine == 0 ? 0 : Math.Sin(angle * lag) / Math.Sin(angle)))
            / count;
    }

    /// <param name="weight">Of the axis's length, the index in the result and the index in the input.</param>
    private (float[] X, float[] Y) Tables(Func<int, int, int, double> weight)
    {
        float[] x = new float[Nx * Row];
        Threads.For(Nx, input =>
        {
            for (int result = 0; result < Nx; result++)
            {
                x[(input * Row) + result] = (float)weight(Nx, result, input);
            }
        });
        return (x, [.. Enumerable.Range(0, Ny * Ny).Select(n => (float)weight(Ny, n / Ny, n % Ny))]);
    }

    private void Apply((float[] X, float[] Y) tables, Span<float> cube)
    {
        // A line's maps are one row each, so several go through the table along x together.
        int run = Math.Max(1, RowsAtOnce / Ny) * Map;
        float[] half = ArrayPool<float>.Shared.Rent(run);
        for (int start = 0; start < cube.Length; start += run)
        {
            progress.ThrowIfCancelled();
            int length = Math.Min(run, cube.Length - start);
            MatrixProduct.Multiply(cube[start..], Row, tables.X, half.AsSpan(0, length), Nx, Row);
            for (int map = 0; map < length; map += Map)
            {
                MatrixProduct.Multiply(tables.Y, Ny, half.AsSpan(map), cube.Slice(start + map, Map), Ny, Row);
            }
        }

        ArrayPool<float>.Shared.Return(half);
    }
}
