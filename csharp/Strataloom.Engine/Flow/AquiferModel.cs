using MathNet.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>
/// Water beyond the grid, which some cells share by their weights. Volumes are at the surface, as in OPM Flow.
/// </summary>
/// <param name="depth">At which its pressure holds; NaN for its cells' mean.</param>
/// <param name="pressure">At the start, in bar; NaN if it is in equilibrium with its cells.</param>
[Bridged]
internal abstract class AquiferModel(int[] cells, double[] weights, double depth, double pressure)
{
    internal int[] Cells { get; } = cells;

    internal double Depth { get; } = depth;

    internal double Pressure { get; } = pressure;

    /// <summary>
    /// Over a step it gives Rate + Index × (its first pressure − Depletion − the cells' pressure), in m³/day.
    /// </summary>
    /// <param name="given">Its influx so far, in m³.</param>
    /// <param name="viscosity">Of its water, in cP.</param>
    internal abstract (double Rate, double Index, double Depletion) Response(
        double day, double days, double given, double viscosity);

    /// <summary>The weight of one of its cells, by number.</summary>
    internal virtual double Weight(int number, CellRock rock) => weights[number];
}

/// <summary>A constant rate in m³/day, which the cells also share by their permeability along an axis.</summary>
[Bridged]
internal sealed class SteadyAquifer(int[] cells, double[] weights, double rate, int axis)
    : AquiferModel(cells, weights, double.NaN, double.NaN)
{
    internal override (double, double, double) Response(double day, double days, double given, double viscosity) =>
        (rate, 0, 0);

    internal override double Weight(int number, CellRock rock) =>
        base.Weight(number, rock) * (axis == 0 ? rock.Kx : axis == 1 ? rock.Ky : rock.Kz).Span[Cells[number]];
}

/// <summary>A tank behind a constant productivity index (Fetkovich, 1971).</summary>
/// <param name="capacity">Its volume times its total compressibility, in m³/bar.</param>
/// <param name="productivity">In m³/day/bar.</param>
[Bridged]
internal sealed class TankAquifer(
    int[] cells, double[] weights, double depth, double pressure, double capacity, double productivity)
    : AquiferModel(cells, weights, depth, pressure)
{
    internal override (double, double, double) Response(double day, double days, double given, double viscosity) =>
        (0, -SpecialFunctions.Expm1(-productivity * days / capacity) * capacity / days, given / capacity);
}

/// <summary>A radial aquifer, by the recurrence of Carter and Tracy (1960).</summary>
/// <param name="capacity">
/// 2π × its share of the circle × thickness × porosity × compressibility × radius², in m³/bar.
/// </param>
/// <param name="diffusivity">Permeability / (porosity × compressibility × radius²), in mD bar/m².</param>
/// <param name="times">
/// Dimensionless, with the <paramref name="drops"/> of pressure at a constant rate; none if it has no end.
/// </param>
[Bridged]
internal sealed class RadialAquifer(
    int[] cells, double[] weights, double depth, double pressure, double capacity, double diffusivity, double[] times,
    double[] drops)
    : AquiferModel(cells, weights, depth, pressure)
{
    /// <summary>The even number of terms in Stehfest's inversion, which gives about five digits.</summary>
    private const int Terms = 10;

    private static readonly double[] Stehfest = [.. Enumerable.Range(1, Terms).Select(StehfestWeight)];

    internal override (double, double, double) Response(double day, double days, double given, double viscosity)
    {
        double perDay = FlowGeometry.Darcy * diffusivity / viscosity;
        (double drop, double slope) =
            times.Length == 0 ? Endless((day + days) * perDay) : Tabled((day + days) * perDay);
        return (0, capacity * perDay / Math.Max(drop - (day * perDay * slope), 1e-9 * drop), given * slope / capacity);
    }

    private static double StehfestWeight(int n)
    {
        const int Half = Terms / 2;
        double sum = 0;
        for (int k = (n + 1) / 2; k <= Math.Min(n, Half); k++)
        {
            sum += Math.Pow(k, Half + 1) * SpecialFunctions.Binomial(Half, k) * SpecialFunctions.Binomial(2 * k, k)
                * SpecialFunctions.Binomial(k, n - k);
        }

        return Math.Pow(-1, n + Half) * sum / SpecialFunctions.Factorial(Half);
    }

    /// <summary>Van Everdingen and Hurst's (1949) solution, from its Laplace transform.</summary>
    private static (double Drop, double Slope) Endless(double time)
    {
        double drop = 0, slope = 0, unit = Math.Log(2) / time;
        foreach ((int n, double weight) in Stehfest.Index())
        {
            double s = (n + 1) * unit, root = Math.Sqrt(s);
            double term = weight * unit * SpecialFunctions.BesselKScaled(0, root)
                / (root * SpecialFunctions.BesselKScaled(1, root));
            (drop, slope) = (drop + (term / s), slope + term);
        }

        return (drop, slope);
    }

    private (double Drop, double Slope) Tabled(double time)
    {
        int n = Math.Clamp(Array.FindLastIndex(times, each => each <= time), 0, times.Length - 2);
        double slope = (drops[n + 1] - drops[n]) / (times[n + 1] - times[n]);
        return (drops[n] + (slope * (time - times[n])), slope);
    }
}
