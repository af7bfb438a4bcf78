using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// The random part of a property in one body: a shift of the whole, and a quadratic spline through white noise, which
/// can be read at any one point. Logs are kriged into both, so they are felt in their own body alone, and along it.
/// </summary>
internal sealed class BodyResiduals(ObjectProperty model, Seed seed, bool isBody)
{
    private const int Knots = 27, MostIterations = 300;

    // A quadratic B-spline's autocorrelation falls to 0.05 at this many knots.
    private const double KnotsPerRange = 1.74;

    /// <summary>
    /// The share of the variance that logs may have between knots. Less makes the spline overshoot them.
    /// </summary>
    private const double Nugget = 0.02;

    private readonly Dictionary<long, double> kriged = [];
    private double shift = isBody ? model.Between * seed.Normal(-1) : 0;

    public double Shift => shift;

    /// <summary>The spline, at a place in the body's own coordinates.</summary>
    public double At(Point place)
    {
        if (model.Residual == 0)
        {
            return 0;
        }

        Span<(long Knot, double Weight)> around = stackalloc (long, double)[Knots];
        Around(place, around);
        (double sum, double correction) = (0, 0);
        foreach ((long knot, double weight) in around)
        {
            // The sum of four uniform numbers is close to normal before the spline averages it further.
            ulong bits = seed.Bits(knot);
            double white = (bits & 0xFFFF) + ((bits >> 16) & 0xFFFF) + ((bits >> 32) & 0xFFFF) + (bits >> 48);
            sum += weight * ((white / 0xFFFF) - 2);
            correction += kriged.Count > 0 ? weight * kriged.GetValueOrDefault(knot) : 0;
        }

        return (model.Residual * (Math.Sqrt(3) * sum)) + correction;
    }

    /// <summary>Adds the simple kriging of what the logs have beyond the values drawn there.</summary>
    public void Condition(Point[] places, double[] misfits)
    {
        double between = isBody ? model.Between * model.Between : 0;
        double total = between + (model.Residual * model.Residual);
        double scale = misfits.Max(Math.Abs);
        if (total == 0 || scale == 0)
        {
            return;
        }

        var terms = new (long Knot, double Weight)[places.Length * Knots];
        for (int log = 0; log < places.Length; log++)
        {
            Around(places[log], terms.AsSpan(log * Knots, Knots));
        }

        Dictionary<long, int> numbers = [];
        Array.ForEach(terms, term => numbers.TryAdd(term.Knot, numbers.Count));
        int[] knots = Array.ConvertAll(terms, term => numbers[term.Knot]);
        double[] Spread(float[] weights)
        {
            double[] spread = new double[numbers.Count];
            for (int term = 0; term < terms.Length; term++)
            {
                spread[knots[term]] += (1 - (between / total)) * terms[term].Weight * weights[term / Knots];
            }

            return spread;
        }

        void Multiply(float[] weights, float[] product)
        {
            (double[] spread, double shared) =
                (Spread(weights), between / total * weights.Sum(weight => (double)weight));
            for (int log = 0; log < weights.Length; log++)
            {
                double sum = shared + (Nugget * weights[log]);
                for (int term = log * Knots; term < (log + 1) * Knots; term++)
                {
                    sum += terms[term].Weight * spread[knots[term]];
                }

                product[log] = (float)sum;
            }
        }

        float[] solution = new float[places.Length], wanted = [.. misfits.Select(misfit => (float)(misfit / scale))];
        ConjugateGradients.Improve(solution, wanted, Multiply, (from, to) => from.CopyTo(to, 0), 1e-4, MostIterations);
        double[] atKnots = Spread(solution);
        shift += scale * between / total * solution.Sum(weight => (double)weight);
        foreach ((long knot, int number) in numbers)
        {
            kriged[knot] = scale * atKnots[number];
        }
    }

    private static long Weights(double knots, Span<double> weights)
    {
        double first = Math.Floor(knots), t = knots - first;
        (weights[0], weights[2]) = ((1 - t) * (1 - t) / 2, t * t / 2);
        weights[1] = 1 - weights[0] - weights[2];
        double norm = Math.Sqrt((weights[0] * weights[0]) + (weights[1] * weights[1]) + (weights[2] * weights[2]));
        foreach (ref double weight in weights)
        {
            weight /= norm;
        }

        return (long)first;
    }

    /// <summary>The knots around a place, with weights whose squares sum to 1.</summary>
    private void Around(Point place, Span<(long Knot, double Weight)> around)
    {
        Point ranges = model.Ranges;
        Span<double> x = stackalloc double[3], y = stackalloc double[3], z = stackalloc double[3];
        long i = Weights(KnotsPerRange * place.X / ranges.X, x), j = Weights(KnotsPerRange * place.Y / ranges.Y, y);
        long k = Weights(KnotsPerRange * place.Z / ranges.Z, z);
        for (int knot = 0; knot < Knots; knot++)
        {
            (int a, int b, int c) = (knot % 3, knot / 3 % 3, knot / 9);
            around[knot] = (i + a + ((j + b) << 21) + ((k + c) << 42), x[a] * y[b] * z[c]);
        }
    }
}
