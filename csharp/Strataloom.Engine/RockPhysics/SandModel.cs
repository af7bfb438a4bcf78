using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;

namespace Strataloom.Engine.RockPhysics;

/// <summary>
/// The soft- and stiff-sand models (Dvorkin and Nur, 1996): Hertz and Mindlin's pack of spheres at the critical
/// porosity, joined to the mineral by the lower or the upper Hashin-Shtrikman bound, and saturated by Gassmann.
/// </summary>
/// <param name="Fluids">Brine, oil and gas.</param>
/// <param name="Pressure">The effective one, in bar.</param>
/// <param name="Friction">The share of the contacts that do not slip.</param>
/// <param name="Patchiness">From fluids mixed finely, at 0, to Voigt's bound on patches, at 1.</param>
[Bridged]
internal sealed record SandModel(
    bool IsStiff, Medium Mineral, Medium Clay, Medium[] Fluids, double CriticalPorosity, double Coordination,
    double Pressure, double Friction, double Patchiness)
{
    // In bar. Pore pressure that reaches the load would leave the pack no stiffness at all.
    private const double LeastPressure = 1;
    private const int MostEvaluations = 1500;

    /// <summary>Vp, Vs and density.</summary>
    /// <param name="columns">Porosity, clay, water and gas saturations, and the rise of pore pressure in bar.</param>
    public double[] Velocities(ReadOnlyMemory<double>[] columns) => RockColumns.Each(columns, row =>
    {
        Medium rock = At(row);
        return (rock.Vp, rock.Vs, rock.Density);
    });

    /// <summary>
    /// The numbers, in the order of <see cref="With"/>, that give the least squares of the logarithms' errors.
    /// </summary>
    /// <param name="rows">Those of <see cref="Velocities"/>, and then the logged Vp, Vs and density.</param>
    /// <param name="start">A number is held if its <paramref name="low"/> equals its <paramref name="high"/>.</param>
    public double[] Fit(double[] rows, double[] start, double[] low, double[] high)
    {
        double[][] logs = [.. rows.Chunk(8)];
        int[] free = [.. Enumerable.Range(0, start.Length).Where(n => low[n] < high[n])];
        (double[] best, double least) = (start, double.PositiveInfinity);
        double Misfit(Vector<double> angles)
        {
            double[] numbers = [.. start];
            foreach ((int at, int n) in free.Index())
            {
                numbers[n] = double.Lerp(low[n], high[n], (1 + Math.Sin(angles[at])) / 2);
            }

            SandModel model = With(numbers);
            double sum = logs.Average(row => model.At(row) is var rock
                ? Square(rock.Vp / row[5]) + Square(rock.Vs / row[6]) + Square(rock.Density / row[7]) : 0);
            (best, least) = sum < least ? (numbers, sum) : (best, least);
            return Math.Log(sum + 1e-12);
        }

        try
        {
            Vector<double> first = CreateVector.Dense(free.Length, at => Math.Asin(
                Math.Clamp((2 * (start[free[at]] - low[free[at]]) / (high[free[at]] - low[free[at]])) - 1, -1, 1)));
            NelderMeadSimplex.Minimum(
                ObjectiveFunction.Value(Misfit), first, CreateVector.Dense(free.Length, -0.3), 1e-7, MostEvaluations);
        }
        catch (MaximumIterationsException)
        {
            // Along a flat valley the best so far is as good as any.
        }

        return best;

        static double Square(double ratio) => Math.Pow(Math.Log(ratio), 2);
    }

    private SandModel With(double[] n) => this with
    {
        Mineral = new(n[0], n[1], n[2]),
        Clay = new(n[3], n[4], n[5]),
        CriticalPorosity = n[6],
        Coordination = n[7],
        Friction = n[8],
    };

    private Medium At(ReadOnlySpan<double> row)
    {
        (double porosity, double packed) = (row[0], row[0] / CriticalPorosity);
        Medium solid = Mixing.Of([Mineral, Clay], [1 - row[1], row[1]], MixingRule.Hill);
        Medium pack = Pack(solid, Math.Max(LeastPressure, Pressure - row[4]));
        Medium frame = Mixing.Bound([pack, solid], [packed, 1 - packed], IsStiff ? solid : pack);
        ReadOnlySpan<double> saturations = [row[2], Math.Max(0, 1 - row[2] - row[3]), row[3]];
        Medium fluid = Mixing.Voigt(
            [Mixing.Bound(Fluids, saturations, default), Mixing.Voigt(Fluids, saturations)],
            [1 - Patchiness, Patchiness]);
        return frame.Saturated(porosity, solid.Bulk, fluid);
    }

    private Medium Pack(Medium solid, double bar)
    {
        const double GigapascalsPerBar = 1e-4;
        (double poisson, double filled) = (solid.Poisson, 1 - CriticalPorosity);
        double contact = Coordination * filled * solid.Shear / (Math.PI * (1 - poisson));
        double bulk = Math.Cbrt(contact * contact * bar * GigapascalsPerBar / 18);
        double shear = 3 * bulk * (2 + (3 * Friction) - (poisson * (1 + (3 * Friction)))) / (5 * (2 - poisson));
        return new(bulk, shear, filled * solid.Density);
    }
}
