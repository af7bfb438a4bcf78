using MathNet.Numerics.Statistics;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>The errors of production data: correlated along each curve, and now and then far larger than σ.</summary>
[Bridged]
internal sealed class MeasurementErrors(ProductionData data)
{
    // In standard deviations: beyond this a measurement is an outlier. One sound measurement in 16,000 is.
    private const double Limit = 4;

    // The median of the absolute value of a standard normal number.
    private const double MedianSize = 0.6745;

    // An ensemble whose variance is below this share of the error's says nothing of how well it fits.
    private const double LeastVariance = 0.01;

    // A correlation is estimated for curves of so many measurements, at most so many days apart. One below the least
    // between neighbours is within chance, and one that lasts longer than a month cannot be told from the signal.
    private const int FewestToEstimate = 60;
    private const double LongestGap = 7, LeastCorrelation = 0.5, LongestEstimate = 30;

    /// <summary>Each curve's measurements, in order of time.</summary>
    private readonly int[][] curves = [.. Enumerable.Range(0, data.Count)
        .GroupBy(row => data.Curves[row]).Select(rows => rows.OrderBy(row => data.Times[row]).ToArray())];

    /// <summary>For each measurement, the correlation time that the smoothness of its curve suggests, or 0.</summary>
    public double[] CorrelationTimes()
    {
        double[] times = new double[data.Count];
        foreach (int[] rows in curves.Where(rows => rows.Length >= FewestToEstimate))
        {
            double gap = rows.Skip(1).Select((row, n) => data.Times[row] - data.Times[rows[n]]).Median();
            double bend = rows[1..^1].Select((row, n) =>
                Math.Abs(data.Values[rows[n]] - (2 * data.Values[row]) + data.Values[rows[n + 2]]) / data.Sigmas[row])
                .Median() / MedianSize;

            // The second difference of errors whose neighbours correlate by φ has the variance 6 - 8φ + 2φ².
            double correlation = 2 - Math.Sqrt(1 + (bend * bend / 2));
            if (gap <= LongestGap && correlation > LeastCorrelation)
            {
                Array.ForEach(rows, row => times[row] = Math.Min(LongestEstimate, gap / Math.Log(1 / correlation)));
            }
        }

        return times;
    }

    /// <summary>How far each measurement lies from an ensemble, in standard deviations of that and its error.</summary>
    /// <param name="residuals">By realization, then measurement, in units of σ.</param>
    public double[] Distances(double[] residuals) =>
        [.. Moments(residuals).Select(own => own.Mean / Math.Sqrt(1 + own.Variance))];

    /// <summary>
    /// The factor on each measurement's error variance: over 1 for an outlier, whose pull then falls as it grows. An
    /// outlier lies far from the ensemble while most data do not, or jumps from both its neighbours as no model does.
    /// </summary>
    public double[] Inflations(double[] residuals)
    {
        (double Mean, double Variance)[] moments = Moments(residuals);
        double usual = moments.Where(own => own.Variance > LeastVariance)
            .Select(own => Math.Abs(own.Mean) / Math.Sqrt(1 + own.Variance)).DefaultIfEmpty().Median() / MedianSize;
        double limit = Limit * Math.Max(1, usual);
        double[] spikes = Spikes(residuals);
        return [.. moments.Select((own, row) =>
            Math.Max(Math.Max(1, Math.Pow(own.Mean / limit, 2) - own.Variance), Math.Pow(spikes[row] / limit, 2)))];
    }

    /// <summary>How far each residual jumps from both its neighbours on one side, in standard deviations.</summary>
    public double[] Spikes(double[] residuals)
    {
        double Jump(int row, int other)
        {
            (double mean, double variance) = Column(residuals, row)
                .Zip(Column(residuals, other), (a, b) => a - b).MeanVariance();
            return mean / Math.Sqrt(2 + variance);
        }

        double[] spikes = new double[data.Count];
        foreach (int[] rows in curves)
        {
            double[] jumps = [.. rows.Skip(1).Select((row, n) => Jump(row, rows[n]))];
            for (int n = 1; n < jumps.Length; n++)
            {
                spikes[rows[n]] = jumps[n - 1] * jumps[n] < 0 ? Math.Abs(Math.MinMagnitude(jumps[n - 1], jumps[n])) : 0;
            }
        }

        return spikes;
    }

    /// <summary>
    /// Residuals whose errors are independent, and of variance 1: of each, only what the one before it does not
    /// foretell. An outlier is scaled down, and foretells nothing.
    /// </summary>
    /// <param name="correlationTimes">Of each measurement: errors so far apart correlate by 1 / e.</param>
    public double[] Independent(double[] residuals, double[] inflations, double[] correlationTimes)
    {
        double[] independent = new double[residuals.Length];
        foreach (int[] rows in curves)
        {
            int last = -1;
            foreach (int row in rows)
            {
                bool isOutlier = inflations[row] > 1;
                double correlation = last < 0 || isOutlier ? 0
                    : Math.Exp((data.Times[last] - data.Times[row]) / correlationTimes[row]);
                double error = Math.Sqrt(inflations[row] * Math.Max(1e-12, 1 - (correlation * correlation)));
                for (int run = 0; run < residuals.Length; run += data.Count)
                {
                    independent[run + row] =
                        (residuals[run + row] - (correlation * residuals[run + Math.Max(last, 0)])) / error;
                }

                last = isOutlier ? last : row;
            }
        }

        return independent;
    }

    private (double Mean, double Variance)[] Moments(double[] residuals) =>
        [.. Enumerable.Range(0, data.Count).Select(row => Column(residuals, row).MeanVariance())];

    private IEnumerable<double> Column(double[] residuals, int row) =>
        Enumerable.Range(0, residuals.Length / data.Count).Select(run => residuals[(run * data.Count) + row]);
}
