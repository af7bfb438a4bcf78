using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Seismic;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The part of the seismic that rock above and below a model most likely made, from each trace alone. Methods that
/// judge models by their own synthetics match the rest.
/// </summary>
public static class OutsideRock
{
    // The noise is taken to be at least this share of the power, and this much of it to be white.
    private const double LeastNoise = 0.05, White = 0.02;

    /// <param name="impedance">A realization of the prior, for its vertical covariance; NaN where inactive.</param>
    /// <param name="noise">As a share of the signal.</param>
    public static float[] Seismic(Survey survey, Wavelet wavelet, float[] impedance, double noise)
    {
        ConvolutionModel forward = survey.Forward;
        (int traces, int ratio, int reach) = (survey.Traces, forward.LayersPerSample, forward.Reach);
        int window = Math.Min(forward.Samples, 4 * reach);
        double[] covariance = Covariance(impedance, traces, (window + (2 * reach)) * ratio);
        (int First, int Count) Active(int trace)
        {
            bool Is(int sample) => !float.IsNaN(impedance[((((sample + 1) * ratio) - 1) * traces) + trace]);
            int first = Enumerable.Range(0, forward.Samples).FirstOrDefault(Is, forward.Samples);
            return (first, Enumerable.Range(0, forward.Samples).LastOrDefault(Is, first - 1) + 1 - first);
        }

        (int First, int Count)[] spans = [.. Enumerable.Range(0, traces).Select(Active)];
        var filters = spans.Select(span => Math.Min(span.Count, window)).Distinct().Where(count => count > 0)
            .ToDictionary(count => count, count => Filters(forward, wavelet, covariance, count, noise));
        float[] outside = new float[survey.Observed.Length];
        Threads.ForRanges(traces, 1024, (start, end) =>
        {
            for (int trace = start; trace < end; trace++)
            {
                (int first, int count) = spans[trace];
                if (filters.TryGetValue(Math.Min(count, window), out var filter))
                {
                    Add(filter.Above, survey, (first * traces) + trace, outside);
                    Add(filter.Below, survey, ((first + count - filter.Below.Length) * traces) + trace, outside);
                }
            }
        });
        return outside;
    }

    private static void Add(double[][] filter, Survey survey, int top, float[] outside)
    {
        Span<double> trace = stackalloc double[filter.Length];
        for (int k = 0; k < trace.Length; k++)
        {
            trace[k] = survey.Observed.Span[top + (k * survey.Traces)] is var value and not float.NaN ? value : 0;
        }

        for (int k = 0; k < trace.Length; k++)
        {
            outside[top + (k * survey.Traces)] += (float)TensorPrimitives.Dot<double>(filter[k], trace);
        }
    }

    /// <summary>Wiener's filters from a window of a trace to what the rock above, and that below, add.</summary>
    private static (double[][] Above, double[][] Below) Filters(
        ConvolutionModel forward, Wavelet wavelet, double[] covariance, int samples, double noise)
    {
        (int ratio, int reach) = (forward.LayersPerSample, forward.Reach);
        (int top, int layers) = (reach * ratio, (samples + (2 * reach)) * ratio);
        ConvolutionModel tall = forward.Over(layers);
        Matrix<double> Operator(int from, int to) => CreateMatrix.Dense(samples, layers, (sample, layer) =>
        {
            double Response(int at) => at >= from && at < to ? tall.Response(sample + reach, at) : 0;
            return Response(layer - 1) - Response(layer);
        });
        Matrix<double> whole = Operator(0, layers);
        Matrix<double> cross =
            CreateMatrix.Dense(layers, layers, (a, b) => covariance[Math.Abs(a - b)]).TransposeAndMultiply(whole);
        Matrix<double> signal = whole * cross;
        double level = (Math.Max(LeastNoise, noise * noise) * signal.Trace() / samples) + 1e-200;
        double[] band = wavelet.Autocorrelation(samples);
        Matrix<double> inverse = (signal + CreateMatrix.Dense(samples, samples, (a, b) =>
            level * (band[Math.Abs(a - b)] + (a == b ? White : 0)))).Inverse();
        return ((Operator(0, top) * cross * inverse).ToRowArrays(),
            (Operator(layers - top - 1, layers) * cross * inverse).ToRowArrays());
    }

    /// <summary>An exponential covariance of log impedance by lag, with the realization's steps at lag 1.</summary>
    private static double[] Covariance(float[] impedance, int traces, int lags)
    {
        (double count, double sum, double squares, double steps) = (0, 0, 0, 0);
        for (int cell = traces; cell < impedance.Length; cell += (impedance.Length / 100_000) + 1)
        {
            (double log, double above) = (Math.Log(impedance[cell]), Math.Log(impedance[cell - traces]));
            if (double.IsFinite(log + above))
            {
                (count, sum, squares) = (count + 1, sum + log, squares + (log * log));
                steps += (log - above) * (log - above) / 2;
            }
        }

        double correlation = 1 - (steps / (squares - (sum * sum / count)));
        correlation = double.IsFinite(correlation) ? Math.Clamp(correlation, 0, 0.99) : 0;
        return [.. Enumerable.Range(0, lags).Select(lag => Math.Pow(correlation, lag))];
    }
}
