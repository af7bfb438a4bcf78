using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>Observed production, an entry for each measurement.</summary>
/// <param name="Curves">Which simulated curve, that is which quantity of which well, each one measures.</param>
/// <param name="Wells">The well of each, numbered from 0.</param>
public sealed record ProductionData(double[] Times, double[] Values, double[] Sigmas, int[] Curves, int[] Wells)
{
    public int Count => Values.Length;

    public int WellCount => Wells.Max() + 1;

    /// <summary>Measurements of any kind, of which only the residuals and each one's group are to be known.</summary>
    public static ProductionData Grouped(int[] groups)
    {
        double[] zeros = new double[groups.Length];
        return new(zeros, zeros, Array.ConvertAll(groups, _ => 1.0), groups, groups);
    }

    public ProductionData AsOneWell() => this with { Wells = new int[Count] };

    /// <summary>
    /// (simulated - observed) / σ for each run and measurement, linear between the simulator's times.
    /// </summary>
    /// <param name="curves">By run, then curve, then time.</param>
    public double[] Residuals(double[] times, double[] curves, int runs)
    {
        double[] residuals = new double[runs * Count];
        for (int n = 0; n < residuals.Length; n++)
        {
            (int run, int row) = Math.DivRem(n, Count);
            ReadOnlySpan<double> curve =
                curves.AsSpan((run * (curves.Length / runs)) + (Curves[row] * times.Length), times.Length);
            residuals[n] = (Piecewise.Linear(times, curve, Times[row]) - Values[row]) / Sigmas[row];
        }

        return residuals;
    }

    /// <summary>Σ (observed - simulated)² / 2σ², for each run and well.</summary>
    public double[] Misfits(double[] residuals) => SumByWell(residuals, residual => residual * residual / 2);

    /// <summary>Σ (simulated - observed) / σ, for each run and well.</summary>
    public double[] Deviations(double[] residuals) => SumByWell(residuals, residual => residual);

    /// <summary>The measurements of one well.</summary>
    internal int[] RowsOf(int well) => [.. Enumerable.Range(0, Count).Where(row => Wells[row] == well)];

    private double[] SumByWell(double[] residuals, Func<double, double> term)
    {
        int wells = WellCount;
        double[] sums = new double[residuals.Length / Count * wells];
        for (int n = 0; n < residuals.Length; n++)
        {
            sums[(n / Count * wells) + Wells[n % Count]] += term(residuals[n]);
        }

        return sums;
    }
}
