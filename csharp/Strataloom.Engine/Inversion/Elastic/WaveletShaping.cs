using System.Collections.Concurrent;
using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Seismic;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Gives seismic another wavelet. What a factor alone cannot change is changed by Wiener's filter for each stretch of
/// live samples, which allows for the reflections beyond its ends.
/// </summary>
internal sealed class WaveletShaping
{
    // White noise, as a share of the seismic's power. It bounds how far a missing frequency is amplified.
    private const double White = 1e-3;

    // Wavelets that differ by less than this share of their energy count as alike.
    private const double Alike = 1e-6;

    // A longer stretch has the middle row of this filter, but near its ends.
    private const int Longest = 64;
    private readonly Wavelet own, wanted;
    private readonly double factor;
    private readonly ConcurrentDictionary<int, float[][]> filters = new();

    private WaveletShaping(Wavelet own, Wavelet wanted) =>
        (this.own, this.wanted, factor) = (own, wanted, Product(wanted, own, 0) / Product(own, own, 0));

    public static float[] Shaped(Survey survey, Wavelet own, Wavelet wanted, Progress progress)
    {
        var shaping = new WaveletShaping(own, wanted);
        (int samples, int traces) = (survey.Forward.Samples, survey.Traces);
        float[] shaped = new float[survey.Observed.Length];
        TensorPrimitives.Multiply(survey.Observed.Span, (float)shaping.factor, shaped);
        if (shaping.factor * Product(wanted, own, 0) > (1 - Alike) * Product(wanted, wanted, 0))
        {
            return shaped;
        }

        Threads.ForRanges(traces, 1024, (first, last) =>
        {
            progress.ThrowIfCancelled();
            ReadOnlySpan<float> seismic = survey.Observed.Span;
            float[] live = new float[samples];
            for (int trace = first; trace < last; trace++)
            {
                for (int k = 0, count = 0; k <= samples; k++)
                {
                    if (k < samples && !float.IsNaN(live[count] = seismic[(k * traces) + trace]))
                    {
                        count++;
                    }
                    else if (count > 0)
                    {
                        shaping.Add(live.AsSpan(0, count), shaped.AsSpan(((k - count) * traces) + trace), traces);
                        count = 0;
                    }
                }
            }
        });
        return shaped;
    }

    /// <summary>The covariance of white reflectivity's seismic by one wavelet, so much later, with another's.</summary>
    private static double Product(Wavelet later, Wavelet other, int lag) => other.Samples
        .Select((value, n) => value * later.Samples.ElementAtOrDefault(n - other.Zero + later.Zero + lag)).Sum();

    private void Add(ReadOnlySpan<float> live, Span<float> shaped, int stride)
    {
        float[][] filter = filters.GetOrAdd(Math.Min(live.Length, Longest), Filter);
        for (int k = 0; k < live.Length; k++)
        {
            int start = Math.Clamp(k - (filter.Length / 2), 0, live.Length - filter.Length);
            shaped[k * stride] += TensorPrimitives.Dot(filter[k - start], live.Slice(start, filter.Length));
        }
    }

    private float[][] Filter(int length)
    {
        double[] lags = [.. Enumerable.Range(0, length).Select(lag => Product(own, own, lag))];
        double[] rest = [.. Enumerable.Range(1 - length, (2 * length) - 1)
            .Select(lag => Product(wanted, own, lag) - (factor * lags[Math.Abs(lag)]))];
        lags[0] *= 1 + White;
        return CreateMatrix.Dense(length, length, (a, b) => lags[Math.Abs(a - b)]).Cholesky()
            .Solve(CreateMatrix.Dense(length, length, (from, to) => rest[to - from + length - 1]))
            .ToSingle().ToColumnArrays();
    }
}
