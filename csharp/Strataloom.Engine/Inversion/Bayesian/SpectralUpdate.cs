using System.Numerics;
using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The linear update of a window of layers, which for each lateral cosine of each mode is that of one number.
/// </summary>
internal sealed class SpectralUpdate
{
    private readonly TraceModes modes;
    private readonly LateralCosines cosines;
    private readonly DeadSamples dead;
    private readonly Lazy<WellUpdate> wells;
    private readonly int firstSample;
    private readonly float[] analysis, unknown, eigenmodes, whitening, traceResolution;
    private readonly float[] records, likeliest, byAmplitude, byPhase;
    private readonly float[] colours, gains, strengths, deviations, resolved, marginDeviations;

    /// <param name="variances">The prior's, from <see cref="ModeSpectra.PriorVariances"/>.</param>
    /// <param name="misfit">The whole seismic less that of the prior mean, NaN where it is dead.</param>
    public SpectralUpdate(
        BayesianProblem problem, TraceModes modes, LateralCosines cosines, float[] variances, float[] misfit,
        int firstSample, Progress progress)
    {
        (this.modes, this.cosines, this.firstSample) = (modes, cosines, firstSample);
        (analysis, unknown) = (TraceModes.Floats(modes.Analysis), TraceModes.Floats(modes.Unknown));
        (eigenmodes, whitening) = (TraceModes.Floats(modes.Eigenmodes), TraceModes.Floats(modes.Whitening));
        int samples = modes.Samples, traces = problem.Grid.Columns;
        float[] own = misfit[(firstSample * traces)..((firstSample + samples) * traces)];
        double live = Math.Max(1, own.Count(float.IsFinite)) / (double)own.Length;

        records = Records(misfit);
        ModeSpectra spectra = new(problem, modes, cosines, variances, new(modes, cosines));
        new DeadSamples(own, modes, spectra, cosines, progress).Fill(records);
        spectra = new(problem, modes, cosines, variances, new(problem, modes, cosines, records, live));
        if (problem.Adapt)
        {
            spectra.FitContinuity(records, live);
        }

        dead = new(own, modes, spectra, cosines, progress);
        colours = spectra.Tabulate(cosine => Math.Sqrt(cosine.Factor), 1);
        gains = spectra.Tabulate(cosine => cosine.Gain, samples);
        strengths = spectra.Tabulate(cosine => cosine.Strength, samples);
        deviations = spectra.Tabulate(cosine => Math.Sqrt(cosine.Noise), samples);
        resolved = spectra.Tabulate(cosine => cosine.Gain * cosine.Strength, samples);
        marginDeviations = MarginDeviations(variances);
        traceResolution = TraceModes.Floats(modes.Filter([.. modes.Strengths.Select((strength, mode) =>
            strength * strength / (spectra.Noise.OfTrace(mode) + (strength * strength)))]));
        int top = firstSample * problem.Survey.Forward.LayersPerSample;
        wells = new(() => new(problem, modes, top, spectra, cosines, progress));

        // A wavelet that is a little wrong adds to the records a little of the likeliest model's, and of their
        // quadrature.
        likeliest = new float[records.Length];
        (byAmplitude, byPhase) = (new float[records.Length], new float[records.Length]);
        dead.Fill(records);
        TensorPrimitives.Multiply<float>(records, gains, likeliest);
        TensorPrimitives.Multiply<float>(likeliest, strengths, byAmplitude);
        cosines.Vertical(TraceModes.Floats(modes.Quadrature), likeliest, byPhase);
        for (int at = 0; at < byPhase.Length; at++)
        {
            byPhase[at] *= strengths[at % cosines.Map] / (float)modes.Strengths[0];
        }
    }

    public WellUpdate Wells => wells.Value;

    /// <summary>Writes the posterior mean given the seismic alone.</summary>
    public void Mean(Span<float> model) => ToLayers(likeliest, model);

    /// <summary>Writes the part of a cube that the seismic resolves.</summary>
    /// <param name="byTrace">Whether each trace has only its own seismic, which is quicker and rougher.</param>
    public void Resolve(ReadOnlySpan<float> cube, Span<float> part, bool byTrace, Workspace space)
    {
        if (byTrace)
        {
            cosines.Vertical(traceResolution, cube, part);
            return;
        }

        Span<float> seen = space.Modes.AsSpan(0, records.Length);
        cosines.Vertical(analysis, cube, seen);
        cosines.Forward(seen);
        TensorPrimitives.Multiply(seen, resolved, seen);
        ToLayers(seen, part);
    }

    /// <summary>Updates a prior model towards the seismic plus noise of its own.</summary>
    public void Apply(ReadOnlySpan<float> model, Span<float> updated, Draw draw, Workspace space)
    {
        Seed seed = firstSample == 0 ? draw.Seed : draw.Seed.For(firstSample);
        Span<float> seen = space.Modes.AsSpan(0, records.Length), residual = space.Spare.AsSpan(0, records.Length);
        model.CopyTo(updated);
        cosines.Forward(updated);
        cosines.Vertical(analysis, updated, seen);
        if (unknown.Length > 0)
        {
            Span<float> margin = space.Margin;
            Normals(seed.For("margin"), margin);
            Scale(margin, marginDeviations);
            cosines.Vertical(unknown, margin, residual);
            TensorPrimitives.Add(seen, residual, seen);
        }

        // The transforms are orthogonal, so the whitened noise is independent among the cosines too.
        Normals(seed, residual);
        TensorPrimitives.MultiplyAdd(residual, deviations, records, residual);
        TensorPrimitives.MultiplyAdd(byAmplitude, draw.Amplitude, residual, residual);
        TensorPrimitives.MultiplyAdd(byPhase, draw.Phase, residual, residual);
        if (draw.Discrepancy is not null)
        {
            TensorPrimitives.Add(residual, Records(draw.Discrepancy), residual);
        }

        Scale(seen, colours);
        TensorPrimitives.Multiply(seen, strengths, seen);
        TensorPrimitives.Subtract(residual, seen, residual);
        dead.Fill(residual);
        TensorPrimitives.Multiply(residual, gains, residual);

        Span<float> change = space.Modes.AsSpan(0, updated.Length);
        cosines.Vertical(eigenmodes, residual, change, modes.Count);
        Scale(updated, colours);
        TensorPrimitives.Add(updated, change, updated);
        cosines.Inverse(updated);
    }

    private static void Normals(Seed seed, Span<float> values)
    {
        Span<ulong> bits = stackalloc ulong[Vector<ulong>.Count];
        for (int n = 0; n < values.Length; n += Vector<float>.Count)
        {
            for (int pair = 0; pair < bits.Length; pair++)
            {
                bits[pair] = seed.Bits((n / 2) + pair);
            }

            Lanes.Normal(Vector.AsVectorUInt32(new Vector<ulong>(bits))).CopyTo(values[n..]);
        }
    }

    /// <summary>Multiplies each map of a cube by one map.</summary>
    private static void Scale(Span<float> cube, float[] map)
    {
        for (int start = 0; start < cube.Length; start += map.Length)
        {
            TensorPrimitives.Multiply(cube.Slice(start, map.Length), map, cube.Slice(start, map.Length));
        }
    }

    /// <summary>The margin's own randomness has the lateral spectrum of the recorded modes that it enters.</summary>
    private float[] MarginDeviations(float[] variances)
    {
        float[] shares =
            [.. modes.Unknown.EnumerateRows().Take(modes.Samples).Select(row => (float)row.Sum(x => x * x))];
        float[] map = new float[cosines.Map];
        cosines.Vertical(shares, variances.AsSpan(0, records.Length), map);
        float total = shares.Sum() + float.Epsilon;
        return Array.ConvertAll(map, variance => MathF.Sqrt(variance / total));
    }

    private void ToLayers(ReadOnlySpan<float> seen, Span<float> cube)
    {
        cosines.Vertical(eigenmodes, seen, cube, modes.Count);
        cosines.Inverse(cube);
    }

    /// <summary>The cosine coefficients of this window of some seismic, whitened.</summary>
    private float[] Records(float[] seismic)
    {
        float[] padded = new float[modes.Samples * cosines.Map], whitened = new float[padded.Length];
        int traces = cosines.Nx * cosines.Ny;
        cosines.Pad(seismic.AsSpan(firstSample * traces, modes.Samples * traces), padded);
        cosines.Vertical(whitening, Array.ConvertAll(padded, value => float.IsNaN(value) ? 0 : value), whitened);
        cosines.Forward(whitened);
        return whitened;
    }
}
