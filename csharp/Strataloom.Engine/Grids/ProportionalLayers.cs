using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Grids;

public enum TraceInterpolation
{
    Nearest,
    Linear,

    /// <summary>Lanczos's windowed sinc over 8 samples, which keeps a seismic trace's high frequencies.</summary>
    Sinc,
}

/// <summary>Layers that divide each column evenly between two horizons.</summary>
/// <param name="top">The z of the upper horizon in each column of <paramref name="grid"/>, or NaN.</param>
/// <param name="bottom">Likewise, of the lower.</param>
public sealed class ProportionalLayers(Grid grid, double[] top, double[] bottom, int layers)
{
    private const int Taps = 8, Steps = 1024;
    private static readonly float[][] SincWeights = [.. Enumerable.Range(0, Steps + 1).Select(Lanczos)];

    /// <summary>From the grid's cells into the layers.</summary>
    public void Flatten(Ensemble<float> cubes, Ensemble<float> flat, TraceInterpolation method, Progress progress) =>
        Resample(cubes, flat, method, progress, (column, layer) =>
            (top[column] + ((layer + 0.5) / layers * Thickness(column)) - grid.Origin.Z) / grid.Dz);

    /// <summary>From the layers into the grid's cells. Those outside the horizons are NaN.</summary>
    public void Restore(Ensemble<float> flat, Ensemble<float> cubes, TraceInterpolation method, Progress progress) =>
        Resample(flat, cubes, method, progress, (column, k) =>
            layers * (grid.Origin.Z + ((k + 0.5) * grid.Dz) - top[column]) / Thickness(column));

    /// <summary>How far down each place lies: 0 at the top and 1 at the base. NaN beside the grid.</summary>
    public double[] Shares(Point[] places) => Array.ConvertAll(places, place =>
        grid.CellAt(place with { Z = grid.Origin.Z }) is >= 0 and int column
            ? (place.Z - top[column]) / Thickness(column)
            : double.NaN);

    private double Thickness(int column) => bottom[column] > top[column] ? bottom[column] - top[column] : double.NaN;

    /// <param name="source">For a column and a layer of the result, its place in cells below the source's top.</param>
    private void Resample(
        Ensemble<float> from, Ensemble<float> to, TraceInterpolation method, Progress progress,
        Func<int, int, double> source)
    {
        int columns = grid.Columns, count = to.Cells / columns;
        Threads.For(to.Count * count, task =>
        {
            (int realization, int layer) = Math.DivRem(task, count);
            ReadOnlySpan<float> cube = from[realization].Span;
            Span<float> row = to[realization].Span.Slice(layer * columns, columns);
            for (int column = 0; column < columns; column++)
            {
                row[column] = Sample(cube[column..], columns, from.Cells / columns, source(column, layer), method);
            }

            progress.Advance(1.0 / (to.Count * count));
        });
    }

    /// <summary>Beside NaN each method falls back on the next simpler, so that gaps do not grow.</summary>
    private static float Sample(
        ReadOnlySpan<float> trace, int stride, int count, double place, TraceInterpolation method)
    {
        if (!(place >= 0 && place <= count))
        {
            return float.NaN;
        }

        int above = (int)Math.Floor(place - 0.5);
        double share = place - 0.5 - above;
        float value = float.NaN;
        if (method == TraceInterpolation.Sinc)
        {
            float[] weights = SincWeights[(int)((share * Steps) + 0.5)];
            value = 0;
            for (int tap = 0; tap < Taps; tap++)
            {
                value += weights[tap] * trace[Math.Clamp(above + tap + 1 - (Taps / 2), 0, count - 1) * stride];
            }
        }

        float upper = trace[Math.Max(above, 0) * stride], lower = trace[Math.Min(above + 1, count - 1) * stride];
        if (float.IsNaN(value) && method != TraceInterpolation.Nearest)
        {
            value = upper + ((float)share * (lower - upper));
        }

        return !float.IsNaN(value) ? value : share < 0.5 ? upper : lower;
    }

    private static float[] Lanczos(int step)
    {
        IEnumerable<double> lags = Enumerable.Range(1 - (Taps / 2), Taps).Select(tap => tap - ((double)step / Steps));
        double[] weights = [.. lags.Select(lag => Sinc.Of(lag) * Sinc.Of(2 * lag / Taps))];
        return Array.ConvertAll(weights, weight => (float)(weight / weights.Sum()));
    }
}
