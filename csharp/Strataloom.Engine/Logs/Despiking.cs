using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Logs;

/// <summary>Hampel's filter: a sample far from its neighbours' median, for their spread, takes that median.</summary>
public static class Despiking
{
    // A normal distribution's standard deviation, over its median absolute deviation.
    private const double SigmaPerDeviation = 1.4826;

    // Few enough that a task with the widest window soon hears that it is cancelled.
    private const int SamplesPerTask = 256;

    /// <param name="half">The neighbours to each side. NaN is no neighbour, and stays NaN.</param>
    /// <param name="threshold">In standard deviations.</param>
    public static double[] Filter(double[] log, int half, double threshold) =>
        Filter(log, half, threshold, new Progress());

    /// <summary>The same filter, which can be watched and stopped.</summary>
    public static double[] Filter(double[] log, int half, double threshold, Progress progress)
    {
        double[] filtered = [.. log];
        Threads.ForRanges(log.Length, SamplesPerTask, (start, end) =>
        {
            double[] window = new double[(2 * half) + 1];
            for (int at = start; at < end; at++)
            {
                int count = 0;
                foreach (double value in log.AsSpan(Math.Max(0, at - half)..Math.Min(log.Length, at + half + 1)))
                {
                    window[count] = value;
                    count += double.IsNaN(value) ? 0 : 1;
                }

                Span<double> known = window.AsSpan(0, count);
                double median = Median(known);
                for (int n = 0; n < count; n++)
                {
                    known[n] = Math.Abs(known[n] - median);
                }

                double limit = threshold * SigmaPerDeviation * Median(known);
                filtered[at] = Math.Abs(log[at] - median) > limit ? median : log[at];
            }

            progress.Advance((double)(end - start) / log.Length);
        });
        return filtered;
    }

    private static double Median(Span<double> values)
    {
        values.Sort();
        return values.IsEmpty ? double.NaN : (values[values.Length / 2] + values[(values.Length - 1) / 2]) / 2;
    }
}
