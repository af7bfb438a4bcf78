using System.Numerics;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// Water or dead oil. As in Eclipse and OPM Flow, shrinkage (surface over reservoir volume) and shrinkage over
/// viscosity are polynomials in pressure: one parabola, or a line between each two rows of a table.
/// </summary>
[Bridged]
internal sealed class Liquid
{
    private const double Gravity = 9.80665e-5, MetresPerStep = 100;

    /// <summary>A table's lines go on beyond its ends, but not to zero.</summary>
    private const double LeastValue = 1e-6;

    private readonly Piece[] pieces;

    /// <summary>Of constant compressibility, as PVTW and PVCDO give it.</summary>
    /// <param name="density">At the surface, in kg/m³.</param>
    /// <param name="pressure">At which the volume factor and the viscosity hold, in bar.</param>
    /// <param name="viscosibility">The relative rise of viscosity, per bar.</param>
    public Liquid(
        double density, double pressure, double volumeFactor, double compressibility, double viscosity,
        double viscosibility)
    {
        (double b, double c, double m, double y) =
            (1 / volumeFactor, compressibility, 1 / (volumeFactor * viscosity), compressibility - viscosibility);
        pieces = [new(pressure, b, b * c, b * c * c / 2, m, m * y, m * y * y / 2)];
        (Gradient, Compressibility, ViscosityVaries) = (density * Gravity, compressibility, viscosibility != 0);
        Stiffness = Math.Max(compressibility, Math.Abs(viscosibility));
    }

    /// <summary>From rows at rising pressures, as PVDO gives them.</summary>
    public Liquid(double density, double[] pressures, double[] volumeFactors, double[] viscosities)
    {
        pieces = [.. Enumerable.Range(0, pressures.Length - 1).Select(n =>
        {
            (double b, double next, double span) =
                (1 / volumeFactors[n], 1 / volumeFactors[n + 1], pressures[n + 1] - pressures[n]);
            double m = b / viscosities[n];
            return new Piece(pressures[n], b, (next - b) / span, 0, m, ((next / viscosities[n + 1]) - m) / span, 0);
        })];
        (Gradient, Compressibility, ViscosityVaries) = (density * Gravity, pieces.Max(each => each.B1 / each.B0), true);
        Stiffness =
            pieces.Max(each => Math.Max(each.B1 / each.B0, Math.Abs((each.M1 / each.M0) - (each.B1 / each.B0))));
    }

    /// <summary>The hydrostatic gradient at surface density, in bar/m.</summary>
    internal double Gradient { get; }

    /// <summary>The largest, per bar.</summary>
    internal double Compressibility { get; }

    /// <summary>The largest relative change of volume or viscosity, per bar.</summary>
    internal double Stiffness { get; }

    internal bool ViscosityVaries { get; }

    /// <summary>The exponential to second order, by which rock is compressed.</summary>
    [MethodImpl(Inline)]
    internal static Vector<double> Growth(Vector<double> x) => Vector<double>.One + x + (x * x * 0.5);

    /// <summary>The shrinkage, and its derivative by pressure.</summary>
    [MethodImpl(Inline)]
    internal Vector<double> Shrinkage(Vector<double> pressure, out Vector<double> slope)
    {
        Piece[] all = pieces;
        ref Piece first = ref all[0];
        Vector<double> x = pressure - new Vector<double>(first.From), bent = x * first.B2;
        Vector<double> mean = bent + new Vector<double>(first.B1), value = (mean * x) + new Vector<double>(first.B0);
        slope = mean + bent;
        for (int n = 1; n < all.Length; n++)
        {
            x = pressure - new Vector<double>(all[n].From);
            Vector<long> beyond = Vector.GreaterThan(x, Vector<double>.Zero);
            if (beyond == Vector<long>.Zero)
            {
                break;
            }

            value = Vector.ConditionalSelect(beyond, (x * all[n].B1) + new Vector<double>(all[n].B0), value);
            slope = Vector.ConditionalSelect(beyond, new Vector<double>(all[n].B1), slope);
        }

        return Vector.MaxNative(value, new Vector<double>(LeastValue));
    }

    /// <summary>One over the viscosity, in 1/cP.</summary>
    [MethodImpl(Inline)]
    internal Vector<float> Fluidity(Vector<float> pressure, Vector<float> shrinkage)
    {
        Vector<float> value = default;
        foreach (ref Piece piece in pieces.AsSpan())
        {
            Vector<float> x = pressure - All((float)piece.From);
            Vector<float> own = Fma(Fma(x, All((float)piece.M2), All((float)piece.M1)), x, All((float)piece.M0));
            value = Unsafe.AreSame(ref piece, ref pieces[0]) ? own : Upwind(x, own, value);
        }

        return Vector.MaxNative(value / shrinkage, All((float)(LeastValue * pieces[0].M0)));
    }

    internal double ShrinkageAt(double pressure) => Shrinkage(new(pressure), out _)[0];

    internal double ViscosityAt(double pressure) =>
        1 / Fluidity(All((float)pressure), All((float)ShrinkageAt(pressure)))[0];

    /// <summary>In bar/m.</summary>
    internal double GradientAt(double pressure) => Gradient * ShrinkageAt(pressure);

    /// <summary>The pressure so many metres down a column of this liquid, by the midpoint rule.</summary>
    internal double Below(double pressure, double metres)
    {
        int steps = (int)Math.Clamp(Math.Ceiling(Math.Abs(metres) / MetresPerStep), 1, 1000);
        for (int step = 0; step < steps; step++)
        {
            pressure += GradientAt(pressure + (GradientAt(pressure) * metres / steps / 2)) * metres / steps;
        }

        return pressure;
    }

    /// <summary>The coefficients of shrinkage, and of shrinkage over viscosity, in the pressure over From.</summary>
    private readonly record struct Piece(double From, double B0, double B1, double B2, double M0, double M1, double M2);
}
