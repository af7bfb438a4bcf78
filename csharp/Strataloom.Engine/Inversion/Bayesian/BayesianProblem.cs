using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Seismic;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>The prior and the data of a Bayesian inversion for impedance.</summary>
/// <param name="NoiseShare">The noise's standard deviation as a share of the signal's.</param>
/// <param name="Adapt">Whether to add the lateral variability that the seismic shows and the variogram lacks.</param>
/// <param name="KeepHistogram">Whether realizations get their histogram back, or the update stays linear.</param>
public sealed record BayesianProblem(
    LogPrior Prior, Survey Survey, SeismicNoise Noise, double NoiseShare, bool Adapt, bool KeepHistogram)
{
    /// <summary>By default there are none, but the noise.</summary>
    public SeismicErrors Errors { get; init; } = SeismicErrors.Textbook;

    internal Grid Grid => Prior.Conditioning.Grid;

    /// <summary>The forward model with its wavelet rotated by 90 degrees.</summary>
    internal ConvolutionModel Quadrature =>
        new(WaveletEstimation.Rotated(Noise.Wavelet, 90, 0), Grid.Nz, Survey.Forward.LayersPerSample);

    /// <summary>The same problem with these errors; null for none but perhaps a margin.</summary>
    public BayesianProblem With(SeismicErrors? errors, bool margin) =>
        this with { Errors = (errors ?? SeismicErrors.Textbook) with { Margin = margin } };

    /// <summary>The seismic less that of the prior mean, which reflects only if it has a trend.</summary>
    internal ReadOnlyMemory<float> Misfit(Progress progress)
    {
        if (Prior.Trend is null)
        {
            return Survey.Observed;
        }

        float[] seismic = new float[Survey.Observed.Length];
        Survey.Forward.Synthesize(new Ensemble<float>(Prior.Mean), new Ensemble<float>(seismic), progress.Part(0));
        TensorPrimitives.Subtract(Survey.Observed.Span, seismic, seismic);
        return seismic;
    }
}
