using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The linear update of a window of layers, which for each lateral cosine of each mode is that of one number.
/// </summary>
internal sealed class SpectralUpdate
{
    private readonly BayesianProblem problem;
    private readonly TraceModes modes;
    private readonly LateralCosines cosines;
    private readonly Progress progress;
    private readonly ModeSpectra spectra;
    private readonly DeadSamples dead;
    private readonly int firstSample;
    private readonly float[] variances, analysis, withMargin, eigenmodes, whitening, records, gains;

    // These wait for PrepareDraws, as the mean needs none of them.
    private float[] traceResolution = [], byPhase = [], colours = [], transfers = [];
    private float[] deviations = [], marginDeviations = [];
    private WellUpdate? wells;

    /// <param name="variances">The prior's, from <see cref="ModeSpectra.PriorVariances"/>.</param>
    /// <param name="misfit">The whole seismic less that of the prior mean, NaN where it is dead.</param>
    public SpectralUpdate(
        BayesianProblem problem, TraceModes modes, LateralCosines cosines, float[] variances,
        ReadOnlyMemory<float> misfit, int firstSample, Progress progress)
    {
        (this.problem, this.variances, this.progress) = (problem, variances, progress);
        (this.modes, this.cosines, this.firstSample) = (modes, cosines, firstSample);
        analysis = TraceModes.Floats(modes.Analysis);
        withMargin = TraceModes.Floats(modes.Analysis.Append(modes.Unknown));
        (eigenmodes, whitening) = (TraceModes.Floats(modes.Eigenmodes), TraceModes.Floats(modes.Whitening));
        ReadOnlyMemory<float> own = InWindow(misfit);
        double live = 1;
        records = Records(own);
        if (TensorPrimitives.IsNaNAny<float>(own.Span))
        {
            live = Math.Max(1, MemoryMarshal.ToEnumerable<float>(own).Count(float.IsFinite)) / (double)own.Length;
            ModeSpectra textbook = new(problem, modes, cosines, variances, new(modes, cosines));
            new DeadSamples(own, modes, textbook, cosines, progress).Fill(records);
        }

        spectra = new(problem, modes, cosines, variances, new(problem, modes, cosines, records, live));
        if (problem.Adapt)
        {
            spectra.FitContinuity(records, live);
        }

        dead = new(own, modes, spectra, cosines, progress);
        gains = spectra.Tabulate(cosine => cosine.Gain, modes.Samples);
        dead.Fill(records);
    }

    public WellUpdate Wells => wells!;

    public void PrepareDraws()
    {
        colours = spectra.Tabulate(cosine => Vector.SquareRoot(cosine.Factor), 1);
        transfers = spectra.Tabulate(cosine => cosine.Strength / (float)modes.Strengths[0], 1);
        deviations = spectra.Tabulate(cosine => Vector.SquareRoot(cosine.Noise), modes.Samples);
        marginDeviations = MarginDeviations();
        traceResolution = TraceModes.Floats(modes.Filter([.. modes.Strengths.Select((strength, mode) =>
            strength * strength / (spectra.Noise.OfTrace(mode) + (strength * strength)))]));
        wells = new(problem, modes, firstSample * problem.Survey.Forward.LayersPerSample, spectra, cosines, progress);
        byPhase = new float[records.Length];
        Likeliest(byPhase);
        cosines.Vertical(TraceModes.Floats(modes.Quadrature), byPhase, byPhase);
    }

    /// <summary>Writes the posterior mean given the seismic alone.</summary>
    public void Mean(Memory<float> model)
    {
        Likeliest(model);
        ToLayers(model[..records.Length], model);
    }

    /// <summary>Writes the part of a cube that the seismic resolves.</summary>
    /// <param name="byTrace">Whether each trace has only its own seismic, which is quicker and rougher.</param>
    public void Resolve(Memory<float> cube, Memory<float> part, bool byTrace)
    {
        if (byTrace)
        {
            cosines.Vertical(traceResolution, cube, part);
            return;
        }

        Memory<float> seen = part[..records.Length];
        cosines.Vertical(analysis, cube, seen);
        cosines.Forward(seen);
        cosines.InRuns(seen.Length, (run, mode, place) =>
        {
            Span<Vector<float>> own = Vectors(seen.Span[run]), gain = Vectors(gains.AsSpan(run));
            Span<Vector<float>> transfer = Vectors(transfers.AsSpan(place));
            Vector<float> strength = new((float)modes.Strengths[mode]);
            for (int n = 0; n < own.Length; n++)
            {
                own[n] *= gain[n] * strength * transfer[n];
            }
        });
        ToLayers(seen, part);
    }

    /// <summary>Updates a prior model towards the seismic plus noise of its own.</summary>
    public void Apply(Memory<float> model, Memory<float> updated, Draw draw, Workspace space)
    {
        Seed seed = firstSample == 0 ? draw.Seed : draw.Seed.For(firstSample);
        Memory<float> own = space.Modes.AsMemory(0, updated.Length), residual = updated[..records.Length];
        float[]? discrepancy = draw.Discrepancy is null ? null : Records(InWindow(draw.Discrepancy));

        // The margin's own randomness follows the model's layers, as it does in the matrix that sees both.
        cosines.InRuns(space.Modes.Length, (run, layer, place) =>
        {
            Span<float> cells = space.Modes.AsSpan(run);
            if (layer < modes.Layers)
            {
                model.Span[run].CopyTo(cells);
                return;
            }

            Normals(seed.For("margin"), run.Start.Value - own.Length, cells);
            TensorPrimitives.Multiply<float>(cells, marginDeviations.AsSpan(place, cells.Length), cells);
        });
        cosines.Forward(own);
        cosines.Vertical(withMargin, space.Modes, residual);
        cosines.InRuns(residual.Length, (run, mode, place) =>
        {
            Misfit(residual.Span[run], run, mode, place, seed, draw);
            if (discrepancy is not null)
            {
                TensorPrimitives.Add<float>(residual.Span[run], discrepancy.AsSpan(run), residual.Span[run]);
            }
        });
        dead.Fill(residual.Span);
        cosines.InRuns(residual.Length, (run, _, _) =>
            TensorPrimitives.Multiply<float>(residual.Span[run], gains.AsSpan(run), residual.Span[run]));
        cosines.Vertical(eigenmodes, residual, updated, modes.Count);
        cosines.InRuns(updated.Length, (run, _, place) =>
        {
            Span<float> cells = updated.Span[run];
            TensorPrimitives.MultiplyAdd<float>(own.Span[run], colours.AsSpan(place, cells.Length), cells, cells);
        });
        cosines.Inverse(updated);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Vector<float>> Vectors(Span<float> values) => MemoryMarshal.Cast<float, Vector<float>>(values);

    /// <param name="first">The number of the first value among all of the seed's.</param>
    private static void Normals(Seed seed, int first, Span<float> values)
    {
        Span<ulong> pairs = MemoryMarshal.Cast<float, ulong>(values);
        for (int n = 0; n < pairs.Length; n++)
        {
            pairs[n] = seed.Bits((first / 2) + n);
        }

        foreach (ref Vector<float> bits in Vectors(values))
        {
            bits = Lanes.Normal(Vector.AsVectorUInt32(bits));
        }
    }

    /// <summary>Turns a run of a prior model's modes into the records plus noise, less the model's own.</summary>
    [SkipLocalsInit]
    private void Misfit(Span<float> seen, Range run, int mode, int place, Seed seed, Draw draw)
    {
        // The transforms are orthogonal, so the whitened noise is independent among the cosines too.
        Span<float> normals = stackalloc float[seen.Length];
        Normals(seed, run.Start.Value, normals);
        Span<Vector<float>> own = Vectors(seen), noise = Vectors(normals), record = Vectors(records.AsSpan(run));
        Span<Vector<float>> gain = Vectors(gains.AsSpan(run)), deviation = Vectors(deviations.AsSpan(run));
        Span<Vector<float>> transfer = Vectors(transfers.AsSpan(place)), colour = Vectors(colours.AsSpan(place));
        Span<Vector<float>> quadrature = Vectors(byPhase.AsSpan(run));
        Vector<float> strength = new((float)modes.Strengths[mode]);
        Vector<float> amplitude = new(draw.Amplitude), phase = new(draw.Phase);
        for (int n = 0; n < own.Length; n++)
        {
            // A wavelet that is a little wrong adds a little of the likeliest model's records, and of their quadrature.
            Vector<float> wrong = (amplitude * strength * gain[n] * record[n]) + (phase * quadrature[n]);
            own[n] = record[n] + (noise[n] * deviation[n]) + (transfer[n] * (wrong - (strength * colour[n] * own[n])));
        }
    }

    /// <summary>Writes the recorded modes of the posterior mean.</summary>
    private void Likeliest(Memory<float> seen) => cosines.InRuns(records.Length, (run, _, _) =>
        TensorPrimitives.Multiply<float>(records.AsSpan(run), gains.AsSpan(run), seen.Span[run]));

    /// <summary>The margin's own randomness has the lateral spectrum of the recorded modes that it enters.</summary>
    private float[] MarginDeviations()
    {
        float[] shares =
            [.. modes.Unknown.EnumerateRows().Take(modes.Samples).Select(row => (float)row.Sum(x => x * x))];
        float[] map = new float[cosines.Map];
        cosines.Vertical(shares, variances.AsMemory(0, records.Length), map);
        float total = shares.Sum() + float.Epsilon;
        return Array.ConvertAll(map, variance => MathF.Sqrt(variance / total));
    }

    private void ToLayers(Memory<float> seen, Memory<float> cube)
    {
        cosines.Vertical(eigenmodes, seen, cube, modes.Count);
        cosines.Inverse(cube);
    }

    private ReadOnlyMemory<float> InWindow(ReadOnlyMemory<float> seismic) =>
        seismic.Slice(firstSample * problem.Grid.Columns, modes.Samples * problem.Grid.Columns);

    /// <summary>The cosine coefficients of a window of seismic, whitened.</summary>
    private float[] Records(ReadOnlyMemory<float> seismic)
    {
        float[] cube = GC.AllocateUninitializedArray<float>(modes.Samples * cosines.Map);
        cosines.Pad(seismic, cube);
        cosines.InRuns(cube.Length, (run, _, _) =>
        {
            foreach (ref Vector<float> sample in Vectors(cube.AsSpan(run)))
            {
                sample = Vector.AndNot(sample, Vector.IsNaN(sample));
            }
        });
        cosines.Vertical(whitening, cube, cube);
        cosines.Forward(cube);
        return cube;
    }
}
