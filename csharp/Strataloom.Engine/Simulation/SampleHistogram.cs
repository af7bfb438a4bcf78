using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// A prior's histogram, from a few of its realizations. Their cells may be far from independent: if each realization
/// is uniform, there are only as many values as realizations. So it is the realizations that tell whether a tie is
/// real, and how far the tails go on.
/// </summary>
internal static class SampleHistogram
{
    // With so many, a tail has a knot at least every quarter of a normal score.
    private const int TailKnots = 16;

    // Extremes that would reach less than this share of the range further have found a bound of the prior.
    private const double LeastExtension = 0.02;

    /// <param name="pooled">Value n is from realization n modulo their count.</param>
    /// <param name="extremes">Each realization's least and greatest value.</param>
    /// <param name="bounds">What the tails may not pass. With null they end at the extremes.</param>
    public static Distribution Of(
        double[] pooled, (double Low, double High)[] extremes, (double Low, double High)? bounds)
    {
        List<(double Value, double Weight)> knots = [];
        foreach (IGrouping<double, int> tie in Enumerable.Range(0, pooled.Length).GroupBy(n => pooled[n]))
        {
            // A value that only one realization has is one draw of a continuum, however many cells hold it.
            bool recurs = tie.Any(n => (n - tie.First()) % extremes.Length != 0);
            knots.AddRange(recurs ? tie.Select(_ => (tie.Key, 1.0)) : [(tie.Key, tie.Count())]);
        }

        double[] lows = [.. extremes.Select(pair => pair.Low).Order()];
        double[] highs = [.. extremes.Select(pair => pair.High).OrderDescending()];
        if (bounds is (double low, double high) && extremes.Length > 1)
        {
            knots.AddRange(Tail(pooled, lows, highs[0], low));
            knots.AddRange(Tail(pooled, highs, lows[0], high));
        }

        return new([.. knots.Select(knot => knot.Value)], [.. knots.Select(knot => knot.Weight)], lows[0], highs[0]);
    }

    /// <summary>
    /// Carries on the normal probability plot of the outer quarter of the extremes, in logarithms if all values are
    /// positive.
    /// </summary>
    /// <param name="extremes">The realizations', the outermost first.</param>
    /// <param name="opposite">The other end of the sample.</param>
    private static IEnumerable<(double Value, double Weight)> Tail(
        double[] pooled, double[] extremes, double opposite, double bound)
    {
        bool positive = Math.Min(extremes[0], opposite) > 0;
        double Scaled(double value) => positive ? Math.Log(value) : value;
        double Score(int rank) => -Gaussian.Quantile((rank + 1.0) / (extremes.Length + 1));

        int inner = Math.Max(1, extremes.Length / 4);
        double end = Scaled(extremes[0]), range = end - Scaled(opposite);
        double extension = (end - Scaled(extremes[inner])) / (Score(0) - Score(inner)) * (ScoreTable.Reach - Score(0));
        if (extremes[0] == extremes[1] || extension / range < LeastExtension)
        {
            yield break;
        }

        // Each of the outer realizations added so many values beyond the others', and one more would add as many.
        // Half of that lies beyond the extreme already, as a value stands at the middle of its share.
        double added = Math.Max(1, pooled.Count(value => (value - extremes[inner]) * range > 0) / (double)inner);
        double start = -Gaussian.Quantile(added / 2 / pooled.Length);
        double Beyond(double knot) => Gaussian.Probability(-double.Lerp(start, ScoreTable.Reach, knot / TailKnots));
        for (int knot = 0; knot < TailKnots; knot++)
        {
            double scaled = end + (extension * (knot + 1) / TailKnots), value = positive ? Math.Exp(scaled) : scaled;
            double weight = (Beyond(knot) - Beyond(knot + 1)) * pooled.Length;
            yield return (range > 0 ? Math.Min(value, bound) : Math.Max(value, bound), weight);
        }
    }
}
