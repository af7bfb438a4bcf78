using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>A property inside bodies: linear trends and a residual, both in their own coordinates.</summary>
/// <param name="Along">The rise from a body's upstream end to its downstream end.</param>
/// <param name="Across">The rise from its centre line to its margins.</param>
/// <param name="Up">The rise from its base to its top.</param>
/// <param name="Between">The standard deviation of a shift that each body has as a whole.</param>
/// <param name="Ranges">The residual's ranges along, across and up; in the background, along x, y and z.</param>
public sealed record ObjectProperty(
    double Mean, double Along, double Across, double Up, double Residual, double Between, Point Ranges)
{
    // A quadratic B-spline's autocorrelation falls to 0.05 at this many knots.
    private const double KnotsPerRange = 1.74;

    internal double At(Body? body, Point place, Seed seed)
    {
        double value = Mean;
        seed = seed.For(body?.Id ?? 0);
        if (body is not null)
        {
            (double along, double aside) = body.Axis.Project(place.X, place.Y);
            (double across, double offset, double top, double bottom) = body.Pierce(along, aside);
            value += (Along * along / body.Placement.Length) + (Across * (Math.Abs(across) - 0.5))
                + (Up * (((bottom - place.Z) / (bottom - top)) - 0.5)) + (Between * seed.Normal(-1));
            place = new(along, offset, place.Z - double.Lerp(top, bottom, body.Shape.Doming));
        }

        return Residual > 0 ? value + (Residual * Noise(place, seed)) : value;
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

    /// <summary>A field of unit variance that can be read at any one point: a spline through white noise.</summary>
    private double Noise(Point place, Seed seed)
    {
        Span<double> x = stackalloc double[3], y = stackalloc double[3], z = stackalloc double[3];
        long i = Weights(KnotsPerRange * place.X / Ranges.X, x), j = Weights(KnotsPerRange * place.Y / Ranges.Y, y);
        long k = Weights(KnotsPerRange * place.Z / Ranges.Z, z);
        double sum = 0;
        for (int knot = 0; knot < 27; knot++)
        {
            (int a, int b, int c) = (knot % 3, knot / 3 % 3, knot / 9);
            ulong bits = seed.Bits(i + a + ((j + b) << 21) + ((k + c) << 42));

            // The sum of four uniform numbers is close to normal before the spline averages it further.
            double white = (bits & 0xFFFF) + ((bits >> 16) & 0xFFFF) + ((bits >> 32) & 0xFFFF) + (bits >> 48);
            sum += x[a] * y[b] * z[c] * ((white / 0xFFFF) - 2);
        }

        return Math.Sqrt(3) * sum;
    }
}
