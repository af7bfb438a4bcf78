using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// The distribution of a weighted sample. Each value stands at the middle of its share of probability, with
/// straight lines between values and out to the tails' ends.
/// </summary>
public sealed class Distribution
{
    private readonly double[] values, probabilities;

    /// <param name="low">The end of the lower tail; by default the least value.</param>
    /// <param name="high">The end of the upper tail; by default the greatest value.</param>
    public Distribution(double[] sample, double[]? weights = null, double? low = null, double? high = null)
    {
        double[] sorted = weights is null ? [.. sample] : [.. sample.Where((_, row) => weights[row] > 0)];
        double[]? shares = weights?.Where(weight => weight > 0).ToArray();
        if (sorted.Length == 0)
        {
            throw new InputException("a distribution needs at least one value with a positive weight");
        }

        Array.Sort(sorted, shares);
        values = [Math.Min(low ?? sorted[0], sorted[0]), .. sorted, Math.Max(high ?? sorted[^1], sorted[^1])];
        probabilities = new double[values.Length];
        double below = 0, total = shares?.Sum() ?? sorted.Length;
        for (int row = 0; row < sorted.Length; row++)
        {
            double share = (shares?[row] ?? 1) / total;
            probabilities[row + 1] = Math.Min(1, below + (share / 2));
            below += share;
        }

        probabilities[^1] = 1;
    }

    /// <summary>The size of the sample.</summary>
    public int Count => values.Length - 2;

    public double Low => values[0];

    public double High => values[^1];

    public double Quantile(double probability) => Piecewise.Linear(probabilities, values, probability);

    /// <summary>The probability of a lower value. Tied values all get the middle of their share.</summary>
    public double Probability(double value)
    {
        // A tail of no length is not a tie with the sample's last value.
        Range knots = (Low == values[1] ? 1 : 0)..^(High == values[^2] ? 1 : 0);
        return Piecewise.Linear(values.AsSpan(knots), probabilities.AsSpan(knots), value);
    }

    /// <summary>The normal score of a value, at most <see cref="ScoreTable.Reach"/> in size.</summary>
    public double Score(double value) =>
        Math.Clamp(Gaussian.Quantile(Probability(value)), -ScoreTable.Reach, ScoreTable.Reach);

    public double FromScore(double score) => Quantile(Gaussian.Probability(score));

    public double[] Quantiles(double[] probabilities) => Array.ConvertAll(probabilities, Quantile);

    public double[] Scores(double[] values) => Array.ConvertAll(values, Score);

    public double[] FromScores(double[] scores) => Array.ConvertAll(scores, FromScore);
}
