using System.Collections.Concurrent;
using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics;
using MathNet.Numerics.RootFinding;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

/// <summary>
/// Matérn's correlation, scaled to be exp(-3) at one range as the exponential's is. A Bessel function is too slow for
/// each pair of places, so it is tabulated by the square root of the distance, which spreads out its cusp at 0.
/// </summary>
internal sealed class Matern
{
    public const double Roughest = 0.1, Smoothest = 20;
    private const int Intervals = 1 << 13, MostKept = 64;
    private static readonly ConcurrentDictionary<double, Matern> Kept = new();
    private readonly double[] table;
    private readonly float[] singles = GC.AllocateArray<float>(Intervals + 1, pinned: true);
    private readonly double knotsPerRoot;

    private Matern(double nu)
    {
        if (nu is not (>= Roughest and <= Smoothest))
        {
            throw new InputException($"smoothness is {nu}; expected from {Roughest} to {Smoothest}");
        }

        double scale = Math.Pow(2, 1 - nu) / SpecialFunctions.Gamma(nu);
        double Exact(double x) => x == 0 ? 1 : scale * Math.Pow(x, nu) * SpecialFunctions.BesselK(nu, x);
        double Where(double level) => Brent.FindRoot(x => Math.Log(Exact(x) / level), 0.01, 200, 1e-12);
        double end = Where(1e-14);
        knotsPerRoot = Intervals / Math.Sqrt(end / Where(Math.Exp(-3)));

        // One knot more before, and two after, serve the cubic at the ends.
        table = [.. Enumerable.Range(-1, Intervals + 4).Select(n => Exact(end * Math.Pow((double)n / Intervals, 2)))];
        for (int n = 0; n <= Intervals; n++)
        {
            singles[n] = table[n + 1] < 1e-7 ? 0 : (float)table[n + 1];
        }
    }

    public static Matern Of(double smoothness)
    {
        if (!Kept.ContainsKey(smoothness) && Kept.Count >= MostKept)
        {
            Kept.Clear();
        }

        return Kept.GetOrAdd(smoothness, nu => new(nu));
    }

    /// <param name="distance">In ranges.</param>
    public double At(double distance)
    {
        double position = Math.Sqrt(distance) * knotsPerRoot;
        if (!(position < Intervals))
        {
            return 0;
        }

        int knot = (int)position;
        (double t, double a, double b) = (position - knot, table[knot], table[knot + 1]);
        (double c, double d) = (table[knot + 2], table[knot + 3]);
        double bend = ((2 - t) * (a - (2 * b) + c)) + ((1 + t) * (b - (2 * c) + d));
        return b + (t * (c - b)) - (t * (1 - t) * bend / 6);
    }

    /// <summary>The same in each lane, within 2e-7.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public unsafe Vector<float> At(Vector<float> distance) => Lanes.Interpolate(
        Lanes.Address(singles), Vector<int>.Zero, Vector.SquareRoot(distance) * (float)knotsPerRoot, Intervals);

    /// <summary>Turns distances into correlations.</summary>
    public void Correlate(Span<double> distances)
    {
        foreach (ref double distance in distances)
        {
            distance = At(distance);
        }
    }

    public double Reach(double negligible) =>
        Math.Pow(Array.FindLastIndex(table, value => value > negligible) / knotsPerRoot, 2);
}
