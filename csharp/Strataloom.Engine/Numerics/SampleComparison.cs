using MathNet.Numerics.Statistics;

namespace Strataloom.Engine.Numerics;

[Bridged]
internal static class SampleComparison
{
    public static double Pearson(double[] first, double[] second) => Correlation.Pearson(first, second);

    /// <summary>
    /// The Kolmogorov-Smirnov distance to a distribution's quantiles. Where values tie, the sample's distribution
    /// function takes every share from below them to above.
    /// </summary>
    public static double KolmogorovSmirnov(float[] sorted, float[] quantiles, double[] probabilities)
    {
        (int below, int through, double distance) = (0, 0, 0);
        foreach ((float quantile, double probability) in quantiles.Zip(probabilities))
        {
            while (below < sorted.Length && sorted[below] < quantile)
            {
                below++;
            }

            while (through < sorted.Length && sorted[through] <= quantile)
            {
                through++;
            }

            (double least, double most) = ((double)below / sorted.Length, (double)through / sorted.Length);
            distance = Math.Max(distance, Math.Max(least - probability, probability - most));
        }

        return distance;
    }
}
