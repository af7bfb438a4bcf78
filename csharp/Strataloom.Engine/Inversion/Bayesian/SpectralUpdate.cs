using System.Numerics;
using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The linear update of a whole cube, which for each lateral cosine of each mode is that of one number.
/// </summary>
internal sealed class SpectralUpdate : ILinearUpdate
{
    private readonly Survey survey;
    private readonly LateralCosines cosines;
    private readonly DeadSamples dead;
    private readonly float[] records, colours, gains, strengths, deviations, analysis, eigenmodes, whitening;
    private readonly float[] resolved, traceResolution;

    public SpectralUpdate(BayesianProblem problem, TraceModes modes, LateralCosines cosines, Progress progress)
    {
        (survey, this.cosines) = (problem.Survey, cosines);
        (analysis, eigenmodes) = (TraceModes.Floats(modes.Analysis), TraceModes.Floats(modes.Eigenmodes));
        whitening = TraceModes.Floats(modes.Whitening);
        strengths = Array.ConvertAll(modes.Strengths, value => (float)value);

        var spectra = new ModeSpectra(problem, modes, cosines);
        records = Misfit(problem.Background(progress));
        new DeadSamples(survey, modes, spectra, cosines, progress).Fill(records);
        spectra.FitNoise(records, survey.LiveShare);
        if (problem.Adapt)
        {
            spectra.FitContinuity(records, survey.LiveShare);
        }

        colours = spectra.Tabulate(cosine => Math.Sqrt(cosine.Factor));
        gains = spectra.Tabulate(cosine => cosine.Gain);
        deviations = spectra.Tabulate(cosine => Math.Sqrt(cosine.Noise));
        dead = new(survey, modes, spectra, cosines, progress);
        Wells = new(problem, modes, spectra, cosines, progress);
        resolved = spectra.Tabulate(cosine => cosine.Gain * cosine.Strength);
        static double Resolution(double strength, double noise) => 1 - (noise / (noise + (strength * strength)));
        traceResolution = TraceModes.Floats(modes.Filter([.. modes.Strengths.Zip(spectra.Noise, Resolution)]));
    }

    public WellUpdate Wells { get; }

    /// <summary>Writes the part of a cube that the seismic resolves, and uses the cube as scratch.</summary>
    /// <param name="byTrace">Whether each trace has only its own seismic, which is quicker and rougher.</param>
    public void Resolve(float[] cube, float[] part, bool byTrace)
    {
        cosines.Vertical(byTrace ? traceResolution : analysis, cube, part);
        if (!byTrace)
        {
            cosines.Forward(part);
            TensorPrimitives.Multiply<float>(part, resolved, cube);
            cosines.Inverse(cube);
            cosines.Vertical(eigenmodes, cube, part);
        }
    }

    public void Apply(float[] model, Seed seed, ReadOnlySpan<float> synthetic, float[] scratch, float[] spare)
    {
        float[] modes = scratch;
        cosines.Vertical(analysis, model, modes);
        cosines.Forward(modes);
        Span<float> residual = spare.AsSpan(0, records.Length), seen = modes.AsSpan(0, records.Length);
        Residual(modes, seed, synthetic.IsEmpty ? null : Misfit(synthetic), spare);
        dead.Fill(residual);
        TensorPrimitives.Multiply<float>(modes, colours, modes);
        TensorPrimitives.MultiplyAdd(residual, gains.AsSpan(0, seen.Length), seen, seen);
        cosines.Inverse(modes);
        cosines.Vertical(eigenmodes, modes, model);
        Wells.Apply(model, scratch, spare);
    }

    /// <summary>The cosine coefficients of the whitened difference between the seismic and a synthetic.</summary>
    private float[] Misfit(ReadOnlySpan<float> synthetic)
    {
        float[] difference = new float[synthetic.Length], padded = new float[survey.Forward.Samples * cosines.Map];
        TensorPrimitives.Subtract(survey.Observed.Span, synthetic, difference);
        cosines.Pad(Array.ConvertAll(difference, value => float.IsNaN(value) ? 0 : value), padded);
        float[] misfit = new float[padded.Length];
        cosines.Vertical(whitening, padded, misfit);
        cosines.Forward(misfit);
        return misfit;
    }

    /// <summary>The records plus fresh noise, less those of the model once it has the fitted spectrum.</summary>
    private void Residual(float[] modes, Seed seed, float[]? misfit, float[] residual)
    {
        Span<ulong> bits = stackalloc ulong[Vector<ulong>.Count];
        for (int n = 0; n < records.Length; n += Vector<float>.Count)
        {
            for (int pair = 0; pair < bits.Length; pair++)
            {
                bits[pair] = seed.Bits((n / 2) + pair);
            }

            // The transforms are orthogonal, so the whitened noise is white among the cosines too.
            Vector<float> noise = Lanes.Normal(Vector.AsVectorUInt32(new Vector<ulong>(bits)));
            noise *= new Vector<float>(deviations, n);
            Vector<float> signal = new Vector<float>(modes, n) * strengths[n / cosines.Map];
            Vector<float> recorded = misfit is null ? new(records, n) : new Vector<float>(misfit, n) + signal;
            (recorded + noise - (signal * new Vector<float>(colours, n))).CopyTo(residual, n);
        }
    }
}
