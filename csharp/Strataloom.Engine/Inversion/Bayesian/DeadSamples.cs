using System.Buffers;
using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Gives a residual its likeliest values where the seismic is dead. An update from the whole cube is then the one
/// that the live samples alone would give.
/// </summary>
internal sealed class DeadSamples
{
    private const double Tolerance = 0.02;
    private const int MostIterations = 20, TracesPerTask = 256;
    private readonly LateralCosines cosines;
    private readonly float[] precisions, scales;
    private readonly (int[] Places, bool Whole, float[][] Basis)[] patterns;

    /// <param name="seismic">NaN where it is dead.</param>
    public DeadSamples(
        ReadOnlyMemory<float> seismic, TraceModes modes, ModeSpectra spectra, LateralCosines cosines, Progress progress)
    {
        (int samples, int traces) = (modes.Samples, cosines.Nx * cosines.Ny);
        this.cosines = cosines;
        if (!TensorPrimitives.IsNaNAny(seismic.Span))
        {
            (precisions, scales, patterns) = ([], [], []);
            return;
        }

        precisions = spectra.Tabulate(cosine => Lanes.Of(1) / cosine.Recorded, samples);
        scales = [.. Enumerable.Range(0, samples).Select(mode =>
            MathF.Sqrt(traces / TensorPrimitives.Sum<float>(precisions.AsSpan(mode * cosines.Map, cosines.Map))))];
        string Pattern(int trace) => string.Create(samples, trace, (marks, _) =>
        {
            ReadOnlySpan<float> cube = seismic.Span;
            for (int k = 0; k < samples; k++)
            {
                marks[k] = float.IsNaN(cube[(k * traces) + trace]) ? 'x' : '.';
            }
        });
        var groups = Enumerable.Range(0, traces).GroupBy(Pattern, cosines.Place)
            .Where(group => group.Key.Contains('x')).ToArray();
        patterns = new (int[], bool, float[][])[groups.Length];
        Threads.For(groups.Length, n =>
        {
            progress.ThrowIfCancelled();
            int[] dead = [.. Enumerable.Range(0, samples).Where(k => groups[n].Key[k] == 'x')];
            float[][] basis = dead.Length == samples ? [] :
                [.. CreateMatrix.Dense(samples, dead.Length, (mode, k) => modes.Whitening[mode, dead[k]] / scales[mode])
                    .QR().Q.ToSingle().ToColumnArrays()];
            patterns[n] = ([.. groups[n]], dead.Length == samples, basis);
        });
        patterns =
            [.. patterns.SelectMany(own => own.Places.Chunk(TracesPerTask), (own, run) => own with { Places = run })];
    }

    /// <param name="residual">The cosines of its records.</param>
    public void Fill(Span<float> residual)
    {
        if (patterns.Length == 0)
        {
            return;
        }

        // What stood in the gaps goes first: whitened, it may be far larger than the answer.
        float[] gradient = new float[residual.Length], filled = residual.ToArray();
        Project(filled, gradient, power: -1);
        TensorPrimitives.Subtract<float>(filled, gradient, filled);
        TensorPrimitives.Multiply<float>(filled, precisions, gradient);
        TensorPrimitives.Negate<float>(gradient, gradient);
        ConjugateGradients.Improve(
            filled, gradient, (from, to) => TensorPrimitives.Multiply<float>(from, precisions, to),
            (from, to) => Project(from, to, power: 1), Tolerance, MostIterations);
        filled.CopyTo(residual);
    }

    /// <summary>
    /// The part that dead samples can make: of a residual for a power of -1, and of a gradient for 1.
    /// </summary>
    private void Project(float[] from, float[] to, int power)
    {
        float[] maps = ArrayPool<float>.Shared.Rent(from.Length);
        from.CopyTo(maps, 0);
        cosines.Inverse(maps.AsMemory(0, from.Length));
        Array.Clear(to);
        Threads.For(patterns.Length, n =>
        {
            (int[] places, bool whole, float[][] basis) = patterns[n];
            float[] trace = new float[scales.Length], part = new float[scales.Length];
            foreach (int place in places)
            {
                for (int mode = 0; mode < trace.Length; mode++)
                {
                    trace[mode] = maps[(mode * cosines.Map) + place] * (power > 0 ? scales[mode] : 1 / scales[mode]);
                    part[mode] = whole ? trace[mode] : 0;
                }

                foreach (float[] direction in basis)
                {
                    TensorPrimitives.MultiplyAdd<float>(
                        direction, TensorPrimitives.Dot<float>(direction, trace), part, part);
                }

                for (int mode = 0; mode < trace.Length; mode++)
                {
                    to[(mode * cosines.Map) + place] = part[mode] * scales[mode];
                }
            }
        });

        ArrayPool<float>.Shared.Return(maps);
        cosines.Forward(to);
    }
}
