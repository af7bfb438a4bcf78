using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// The distributions that direct simulation draws from: the global one's back-transforms of Gaussians N(μ, s²).
/// μ is tabulated so that the draw has the kriging mean. s is tabulated so that it has the kriging variance on
/// average over the field, which is all that the variogram asks; the variance then follows the mean, as the
/// histogram asks, being small within a peak or near a bound. Values here are standardised.
/// </summary>
internal sealed unsafe class LocalDistributions
{
    // Spreads and means are both spaced by their square roots, to resolve small spreads and a skewed sample's low end.
    private const int Spreads = 47, Means = 511, Deviations = 255;
    private const int Margin = ScoreTable.Intervals / 3;
    private readonly ScoreTable table;
    private readonly float mean, perDeviation, low, high;
    private readonly (float Spread, int Row)[] spreads = new (float, int)[Deviations + 1];
    private readonly float[] centres = GC.AllocateArray<float>((Spreads + 1) * (Means + 1), pinned: true);

    public LocalDistributions(Distribution distribution)
    {
        table = new ScoreTable(distribution);
        double[] values = Array.ConvertAll(table.Values.ToArray(), value => (double)value);
        double[] density = Bell(ScoreTable.Intervals / 2.0, values.Length, 1);
        double mean = values.Zip(density, (value, share) => value * share).Sum();
        double deviation = Math.Sqrt(values.Zip(density, (value, share) => Math.Pow(value - mean, 2) * share).Sum());
        (this.mean, perDeviation) = ((float)mean, (float)(1 / deviation));
        values = Array.ConvertAll(values, value => (value - mean) / deviation);
        (low, high) = ((float)values[0], (float)values[^1]);

        double[] spread = [.. Enumerable.Range(0, Spreads + 1).Select(row => Math.Pow((double)row / Spreads, 2))];
        double[] reached = new double[spread.Length];
        Threads.For(spread.Length, row => reached[row] = Tabulate(row, spread[row], values));
        for (int knot = 1; knot <= Deviations; knot++)
        {
            double needed = Piecewise.Linear(reached, spread, Math.Pow((double)knot / Deviations, 2));
            spreads[knot] = ((float)needed, (int)Math.Round(Math.Sqrt(needed) * Spreads));
        }
    }

    /// <summary>A draw with this kriging mean. Beyond the distribution's ends, it keeps the mean's excess.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Draw(Vector<float> kriged, float krigingDeviation, Vector<float> normal)
    {
        (float spread, int row) =
            spreads[Math.Min(Deviations, (int)((MathF.Sqrt(krigingDeviation) * Deviations) + 0.5f))];
        Vector<float> inside = Lanes.Clamp(kriged, low, high);
        Vector<float> position = Vector.SquareRoot((inside - Lanes.Of(low)) * Lanes.Of(Means * Means / (high - low)));
        Vector<float> centre =
            Lanes.Interpolate(Lanes.Address(centres) + (row * (Means + 1)), default, position, Means);
        return ((table.Value(centre + (spread * normal)) - Lanes.Of(mean)) * Lanes.Of(perDeviation))
            + (kriged - inside);
    }

    /// <summary>Gaussian weights on the table's knots, of a standard deviation in scores, that sum to 1.</summary>
    private static double[] Bell(double centre, int knots, double deviation)
    {
        double width = Math.Max(deviation * ScoreTable.PerScore, 0.1);
        double[] weights =
            [.. Enumerable.Range(0, knots).Select(knot => Math.Exp(-Math.Pow((knot - centre) / width, 2) / 2))];
        TensorPrimitives.Divide(weights, weights.Sum(), weights);
        return weights;
    }

    /// <summary>Fills the row of one s, and returns the standard deviation that it gives on average.</summary>
    private double Tabulate(int row, double spread, double[] values)
    {
        int half = (int)Math.Ceiling(4.5 * spread * ScoreTable.PerScore), count = values.Length + (2 * Margin);
        double[] kernel = Bell(half, (2 * half) + 1, spread), means = new double[count], scores = new double[count];
        double[] padded = [.. Enumerable.Range(-Margin - half, count + (2 * half))
            .Select(knot => values[Math.Clamp(knot, 0, values.Length - 1)])];
        double[] squares = Array.ConvertAll(padded, value => value * value);
        double[] density = Bell(Margin + (ScoreTable.Intervals / 2.0), count, Math.Sqrt(1 - (spread * spread)));
        double variance = 0;
        for (int knot = 0; knot < count; knot++)
        {
            double local = TensorPrimitives.Dot<double>(kernel, padded.AsSpan(knot, kernel.Length));
            variance += density[knot]
                * (TensorPrimitives.Dot<double>(kernel, squares.AsSpan(knot, kernel.Length)) - (local * local));
            means[knot] = Math.Max(local, knot > 0 ? means[knot - 1] : local);
            scores[knot] = ((knot - Margin) / (double)ScoreTable.PerScore) - ScoreTable.Reach;
        }

        for (int knot = 0; knot <= Means; knot++)
        {
            // The bounds themselves are reached only as μ runs off to infinity, so the end knots stop just short.
            double share = Math.Pow(Math.Clamp(knot, 0.25, Means - 0.25) / Means, 2);
            centres[(row * (Means + 1)) + knot] =
                (float)Piecewise.Linear(means, scores, values[0] + (share * (values[^1] - values[0])));
        }

        return Math.Sqrt(Math.Max(variance, 0));
    }
}
