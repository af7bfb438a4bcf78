using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Logs;

/// <summary>Trends within one zone, along its layers.</summary>
[Bridged]
internal static class ZoneTrend
{
    /// <summary>
    /// Each layer's mean, smoothed by a Gaussian over layers. When smoothing, the zone's own mean counts as one more
    /// well, so that a few wells make no layer certain. A layer with no data has the zone's mean.
    /// </summary>
    /// <param name="weights">Those of one well in one layer sum to 1.</param>
    /// <param name="smoothing">The Gaussian's standard deviation, in layers.</param>
    public static double[] Profile(int count, int[] layers, double[] values, double[] weights, double smoothing)
    {
        double[] sums = new double[count], totals = new double[count];
        for (int n = 0; n < values.Length; n++)
        {
            sums[layers[n]] += weights[n] * values[n];
            totals[layers[n]] += weights[n];
        }

        double mean = sums.Sum() / totals.Sum();
        return [.. Enumerable.Range(0, count).Select(k =>
        {
            if (smoothing == 0)
            {
                return totals[k] > 0 ? sums[k] / totals[k] : mean;
            }

            double Smoothed(double[] own) =>
                own.Select((value, other) => value * Math.Exp(-0.5 * Math.Pow((other - k) / smoothing, 2))).Sum();
            return (Smoothed(sums) + mean) / (Smoothed(totals) + 1);
        })];
    }

    /// <summary>As <see cref="WellTrend.Fill"/>, for columns at any places.</summary>
    public static void Fill(
        double[] east, double[] north, double[][] logs, double[][] x, double[][] y, double wavelength,
        Memory<float> cube, Progress progress) =>
        WellTrend.Spread(east, north, logs, x, y, wavelength, cube, progress);
}
