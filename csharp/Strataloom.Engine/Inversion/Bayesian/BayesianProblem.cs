using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>The prior and the data of a Bayesian inversion for impedance.</summary>
/// <param name="Mean">The prior mean of impedance in every cell, active or not.</param>
/// <param name="Variance">That of the logarithm of impedance.</param>
/// <param name="NoiseShare">The noise's standard deviation as a share of the signal's.</param>
/// <param name="Adapt">Whether to add the lateral variability that the seismic shows and the variogram lacks.</param>
/// <param name="Histogram">
/// Evenly spaced quantiles of the logarithm of impedance over its mean; null leaves the update linear.
/// </param>
public sealed record BayesianProblem(
    Conditioning Conditioning, float[] Mean, double Variance, Survey Survey, SeismicNoise Noise, double NoiseShare,
    bool Adapt, double[]? Histogram)
{
    /// <summary>The wells' cells, and the logarithm of their impedance over the prior mean.</summary>
    internal IEnumerable<(int Cell, double Value)> Logs =>
        Conditioning.Data.Cells.Zip(Conditioning.Data.Values, (cell, value) => (cell, Math.Log(value / Mean[cell])));

    /// <summary>Of the logarithm of impedance.</summary>
    internal double Covariance(Point lag) =>
        Variance * Conditioning.Variogram.Covariance(lag) / Conditioning.Variogram.Sill;

    /// <summary>The seismic of the prior mean.</summary>
    internal float[] Background(Progress progress)
    {
        float[] seismic = new float[Survey.Observed.Length];
        Survey.Forward.Synthesize(new Ensemble<float>(Mean), new Ensemble<float>(seismic), progress.Part(0));
        return seismic;
    }
}
