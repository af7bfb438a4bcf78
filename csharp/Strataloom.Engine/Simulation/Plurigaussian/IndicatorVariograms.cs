using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Simulation.Plurigaussian;

/// <summary>The variograms of the facies' indicators that latent fields give, and the fields that give some.</summary>
[Bridged]
internal sealed class IndicatorVariograms
{
    private const int Steps = 512;

    // Holds a range that no point bears on, and the ratio of two that no point tells apart.
    private const double Anchor = 1e-3;
    private readonly float[] shares;

    // By facies and field: the chance that two values both lie in the facies' interval, by the arcsine of their
    // correlation from -π/2 to π/2.
    private readonly double[][][] both;

    public IndicatorVariograms(TruncationRule rule, float[] shares)
    {
        (this.shares, float[] thresholds) = (shares, rule.Thresholds(shares));
        both = [.. Enumerable.Range(0, rule.Facies).Select(facies => Enumerable.Range(0, rule.Fields)
            .Select(field => Tabulated(rule.Interval(facies, field, thresholds))).ToArray())];
    }

    /// <summary>A facies' semivariances, given each field's correlations at the same lags.</summary>
    public double[] Semivariances(int facies, double[][] correlations) =>
        [.. correlations[0].Select((_, lag) => Semivariance(facies, field => correlations[field][lag]))];

    /// <summary>
    /// For each field, the factors on its major, minor and vertical ranges with which the indicators' variograms come
    /// nearest to some points, by weighted least squares.
    /// </summary>
    /// <param name="points">Their semivariances are shares of the sill. An azimuth of NaN stands for all.</param>
    /// <param name="facies">That of each point.</param>
    public double[] Fit(Variogram[] fields, VariogramPoint[] points, int[] facies, Progress progress)
    {
        double total = points.Sum(point => point.Weight);
        Vector<double> Residuals(Vector<double> logs, Vector<double> _)
        {
            progress.ThrowIfCancelled();
            Variogram[] scaled =
                [.. fields.Select((field, n) => Scaled(field, logs.SubVector(3 * n, 3).PointwiseExp()))];
            IEnumerable<double> misses = points.Zip(facies, (point, f) => Math.Sqrt(point.Weight / total) * (
                Lags(point).Average(lag => Semivariance(f, n => scaled[n].Covariance(lag) / scaled[n].Sill))
                / (shares[f] * (1 - shares[f])) - point.Gamma));
            return Vector<double>.Build.DenseOfEnumerable(misses.Concat(Anchor * logs));
        }

        Vector<double> zeros = Vector<double>.Build.Dense(points.Length + (3 * fields.Length));
        Vector<double> Solved(double start) => new LevenbergMarquardtMinimizer(maximumIterations: 100).FindMinimum(
            ObjectiveFunction.NonlinearModel(Residuals, zeros, zeros),
            Vector<double>.Build.Dense(3 * fields.Length, start)).MinimizingPoint;

        // Ranges far shorter than the first lag give no slope to follow, so longer ones are tried too.
        double[] starts = [0.01, 2, 4];
        return [.. starts.Select(Solved).MinBy(logs => Residuals(logs, zeros).L2Norm())!.PointwiseExp()];
    }

    private static Variogram Scaled(Variogram variogram, Vector<double> factors) => new(
        variogram.Nugget,
        [
            .. variogram.Structures.Select(part => part with
            {
                Anisotropy = new(
                    1 / factors[0] * part.Anisotropy.Major,
                    1 / factors[1] * part.Anisotropy.Minor,
                    1 / factors[2] * part.Anisotropy.Vertical),
            }),
        ]);

    private static IEnumerable<Point> Lags(VariogramPoint point) =>
        (double.IsNaN(point.Azimuth) ? [0, 45, 90, 135] : new[] { point.Azimuth })
        .Select(azimuth => point.Distance * Anisotropy.Of(new(1, 1, 1), azimuth, point.Dip).Major);

    /// <summary>The bivariate normal probability grows with the correlation by the density at the corners.</summary>
    private static double[] Tabulated((float Low, float High) interval)
    {
        static double Density(double x, double y, double angle) => !double.IsFinite(x + y) ? 0
            : Math.Exp(((2 * x * y * Math.Sin(angle)) - (x * x) - (y * y)) / (2 * Math.Pow(Math.Cos(angle), 2)));
        (double low, double high) = interval;
        double[] table = new double[Steps + 1];
        table[Steps] = Gaussian.Probability(high) - Gaussian.Probability(low);
        for (int step = Steps - 1; step >= 0; step--)
        {
            double angle = Math.PI * (((step + 0.5) / Steps) - 0.5);
            double corners = Density(low, low, angle) + Density(high, high, angle) - (2 * Density(low, high, angle));
            table[step] = table[step + 1] - (corners / (2 * Steps));
        }

        return table;
    }

    private double Semivariance(int facies, Func<int, double> correlation)
    {
        double chance = 1;
        foreach ((int field, double[] table) in both[facies].Index())
        {
            double place = Steps * ((Math.Asin(Math.Clamp(correlation(field), -1, 1)) / Math.PI) + 0.5);
            int step = Math.Min((int)place, Steps - 1);
            chance *= double.Lerp(table[step], table[step + 1], place - step);
        }

        return Math.Max(0, shares[facies] - chance);
    }
}
