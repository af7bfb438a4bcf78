using System.Numerics.Tensors;
using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;

namespace Strataloom.Engine.Inversion;

/// <summary>A prior of impedance as a Gaussian one of its logarithm, in which seismic is nearly linear.</summary>
public sealed class LogPrior
{
    private readonly double[] residuals;
    private readonly int samples;
    private readonly Lazy<float[]> mean;

    /// <param name="distribution">That of the residuals from the trend; null for the standard normal.</param>
    public LogPrior(Conditioning conditioning, Distribution? distribution)
    {
        (Conditioning, samples) = (conditioning, distribution?.Count ?? 0);
        residuals = distribution?.Quantiles(Shares) ?? Array.ConvertAll(Shares, Gaussian.Quantile);
        Trend = conditioning.Trend is null ? null : Carried(conditioning.Trend, conditioning.Grid);
        double level = Trend?.Average(value => (double)value) ?? 0;
        double[] logs = Array.ConvertAll(residuals, residual => Math.Log(level + residual));
        (double middle, Variance) = (logs.Average(), logs.PopulationVariance());
        Histogram = Array.ConvertAll(logs, log => log - middle);
        float centre = (float)(Math.Exp(middle) - level);
        mean = new(() =>
        {
            float[] cube = new float[conditioning.Grid.Cells];
            TensorPrimitives.Add<float>(Trend ?? cube, centre, cube);
            return cube;
        });
    }

    /// <summary>The same prior on a part of its grid.</summary>
    internal LogPrior(LogPrior whole, Conditioning part, float[] mean)
    {
        (Conditioning, Trend, this.mean) = (part, part.Trend, new(mean));
        (residuals, samples, Variance, Histogram) = (whole.residuals, whole.samples, whole.Variance, whole.Histogram);
    }

    /// <summary>The trend in every cell, active or not; null if there is none.</summary>
    public float[]? Trend { get; }

    /// <summary>Whether the residuals pass Lilliefors's test at 1%, with its limit held from 0.02 to 0.05.</summary>
    public bool IsGaussian
    {
        get
        {
            (double mean, double deviation) = (residuals.Average(), residuals.PopulationStandardDeviation());
            double distance = residuals.Zip(Shares, (value, share) =>
                Math.Abs(Gaussian.Probability((value - mean) / deviation) - share)).Max();
            return distance < Math.Clamp(1.03 / Math.Sqrt(samples), 0.02, 0.05);
        }
    }

    /// <summary>The probabilities at which <see cref="Histogram"/> is held: the middles of equal shares.</summary>
    internal static double[] Shares { get; } = [.. Enumerable.Range(0, 1000).Select(n => (n + 0.5) / 1000)];

    internal Conditioning Conditioning { get; }

    /// <summary>The geometric mean of impedance in every cell.</summary>
    internal float[] Mean => mean.Value;

    /// <summary>Quantiles of the logarithm of impedance over its mean.</summary>
    internal double[] Histogram { get; }

    /// <summary>The wells' cells, and the logarithm of their impedance over the mean.</summary>
    internal IEnumerable<(int Cell, double Value)> Logs =>
        Conditioning.Data.Cells.Zip(Conditioning.Data.Values, (cell, value) => (cell, Math.Log(value / Mean[cell])));

    internal double Variance { get; }

    /// <summary>
    /// The standard error of the histogram's mean, in its standard deviations. Its samples are taken to lie along
    /// wells, a layer apart, so that those within the vertical range count as fewer.
    /// </summary>
    internal double ErrorOfMean => samples == 0 ? 0 : Math.Min(1, Math.Sqrt(
        Enumerable.Range(1 - Conditioning.Grid.Nz, (2 * Conditioning.Grid.Nz) - 1)
            .Sum(lag => Math.Max(0, Covariance(Conditioning.Grid.Offset(0, 0, lag)))) / Variance / samples));

    internal double Covariance(Point lag) =>
        Variance * Conditioning.Variogram.Covariance(lag) / Conditioning.Variogram.Sill;

    /// <summary>Carries a trend along each trace into inactive cells, so that their edge does not reflect.</summary>
    private static float[] Carried(float[] trend, Grid grid)
    {
        float[] carried = new float[trend.Length];
        float usual = (float)trend.Where((_, cell) => grid.IsActive(cell)).Average(value => (double)value);
        for (int column = 0; column < grid.Columns; column++)
        {
            int top = column;
            while (top < grid.Cells && !grid.IsActive(top))
            {
                top += grid.Columns;
            }

            float value = top < grid.Cells ? trend[top] : usual;
            for (int cell = column; cell < grid.Cells; cell += grid.Columns)
            {
                carried[cell] = value = grid.IsActive(cell) ? trend[cell] : value;
            }
        }

        return carried;
    }
}
