using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Makes a patchwork of best parts fit the seismic as a whole. Each part fitted in its own model, but their seams
/// reflect, and a quiet part of shale can lie inside a thick sand. So runs of cells down each trace are given to one
/// facies, or to those of the next trace, while that gains more in fit than it costs in unlikely contacts: Besag's
/// (1986) iterated conditional modes. What is left unexplained is taken for noise, so poor seismic changes little.
/// </summary>
[Bridged]
internal sealed class FaciesMending
{
    // Factors on the noise's variance. The first sweep follows the seismic, to get out of what the parts agree on, and
    // the last one drops what only fits noise. Chosen on channels and turbidites with noise of up to the signal's size.
    private const double FirstDoubt = 0.1, LastDoubt = 2;

    // A cell's four neighbours in its layer tell much the same, so each counts this much. More holds wrong bodies fast.
    private const float Lateral = 0.15f;

    // As a share of the seismic's power. No wavelet is known better.
    private const double LeastNoise = 0.01;

    // The scale that fits best is taken to this power of the correlation, as a poor fit would scale to the noise.
    private const double ScaleTrust = 4;
    private const int Sweeps = 6, LongestRun = 32, MostChangesInTrace = 8;
    private const float Rarest = 1e-6f, LeastGain = 1e-3f;

    private readonly Survey survey;
    private readonly Grid grid;
    private readonly FaciesTargets targets;
    private readonly Ensemble<float> impedance;
    private readonly FaciesContacts contacts;
    private readonly bool[] isHeld;

    // For each interface: the samples that hear it, and the overlap of its wavelet with those of the ones above it.
    private readonly (int First, float[] Weights)[] responses;
    private readonly float[][] overlaps;

    private FaciesMending(
        Survey survey, Grid grid, FaciesTargets targets, Ensemble<float> impedance, ReadOnlyMemory<short> example,
        bool[] isHeld)
    {
        (this.survey, this.grid, this.targets, this.impedance) = (survey, grid, targets, impedance);
        (contacts, this.isHeld) = (new(grid, Indices(example), targets.Count), isHeld);
        responses = [.. Enumerable.Range(0, grid.Nz).Select(ResponseTo)];
        overlaps = [.. Enumerable.Range(0, grid.Nz).Select(layer => Enumerable.Range(0, Math.Min(layer, LongestRun) + 1)
            .Select(lag => Overlap(responses[layer], responses[layer - lag])).ToArray())];
    }

    /// <param name="impedance">A cube for each facies.</param>
    /// <param name="example">The codes of a realization of the prior.</param>
    /// <param name="isHeld">Whether each cell must stay.</param>
    public static short[] Mend(
        ReadOnlyMemory<short> patchwork, Survey survey, Grid grid, FaciesTargets targets, Ensemble<float> impedance,
        ReadOnlyMemory<short> example, bool[] isHeld, Progress progress) =>
        new FaciesMending(survey, grid, targets, impedance, example, isHeld).Sweep(patchwork, progress);

    private short[] Sweep(ReadOnlyMemory<short> patchwork, Progress progress)
    {
        short[] facies = Indices(patchwork);
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            (float[] residual, double noise) = Unexplained(facies);
            double doubt = FirstDoubt * Math.Pow(LastDoubt / FirstDoubt, sweep / (Sweeps - 1.0));
            float precision = (float)(1 / (doubt * noise));

            // Traces of one colour of a chessboard do not touch, so their order does not matter.
            foreach (int colour in (int[])[0, 1])
            {
                Threads.For(grid.Ny, () => new Trace(this, facies, residual, precision), (j, trace) =>
                {
                    for (int i = (j + colour) % 2; i < grid.Nx; i += 2)
                    {
                        trace.Mend(i, j);
                    }

                    progress.Advance(0.5 / Sweeps / grid.Ny);
                });
            }
        }

        return Array.ConvertAll(facies, index => index < 0 ? (short)-1 : targets.Codes.Span[index]);
    }

    private static float Overlap((int First, float[] Weights) lower, (int First, float[] Weights) upper) =>
        lower.Weights.Select((weight, at) => weight * upper.Weights.ElementAtOrDefault(lower.First + at - upper.First))
            .Sum();

    private (int First, float[] Weights) ResponseTo(int layer)
    {
        float[] all = [.. Enumerable.Range(0, survey.Forward.Samples)
            .Select(sample => (float)survey.Forward.Response(sample, layer))];
        int first = Math.Max(0, Array.FindIndex(all, weight => weight != 0));
        return (first, all[first..(Array.FindLastIndex(all, weight => weight != 0) + 1)]);
    }

    private short[] Indices(ReadOnlyMemory<short> codes) =>
        Array.ConvertAll(codes.ToArray(), code => (short)Math.Max(-1, targets.Codes.Span.BinarySearch(code)));

    /// <summary>What the synthetic leaves of the seismic, 0 where that is dead, and its mean square.</summary>
    /// <remarks>The seismic is first brought to the synthetic's scale: a wavelet's is seldom exact.</remarks>
    private (float[] Residual, double Noise) Unexplained(short[] facies)
    {
        float[] rock = [.. facies.Select((own, cell) => own < 0 ? float.NaN : impedance[own].Span[cell])];
        float[] residual = new float[survey.Observed.Length];
        survey.Forward.Synthesize(new(rock), new(residual), new());
        ReadOnlySpan<float> observed = survey.Observed.Span;
        GlobalFit fit = GlobalFit.Of(residual, observed);
        float scale = fit.Ab > 0 ? (float)Math.Pow(fit.Aa / fit.Ab, Math.Pow(fit.Correlation, ScaleTrust)) : 1;
        for (int at = 0; at < residual.Length; at++)
        {
            residual[at] = (scale * observed[at]) - residual[at] is var left && float.IsNaN(left) ? 0 : left;
        }

        double noise = TensorPrimitives.SumOfSquares<float>(residual) / Math.Max(1, fit.Count);
        return (residual, Math.Max(noise, LeastNoise * scale * scale * survey.Power));
    }

    /// <summary>One thread's search, a trace at a time.</summary>
    private sealed class Trace(FaciesMending all, short[] cube, float[] residual, float precision)
    {
        private readonly int layers = all.grid.Nz, count = all.targets.Count, traces = all.grid.Columns;
        private readonly short[] own = new short[all.grid.Nz], source = new short[all.grid.Nz];
        private readonly short[] chosen = new short[all.grid.Nz];

        // By layer and facies: the impedance, and the cost of the facies there, given the traces around.
        private readonly float[] rock = new float[all.grid.Nz * all.targets.Count];
        private readonly float[] costs = new float[all.grid.Nz * all.targets.Count];

        // By interface: the residual as its wavelet hears it.
        private readonly float[] heard = new float[all.grid.Nz];
        private readonly (int Layer, float Size)[] changes = new (int, float)[LongestRun + 1];
        private (float Cost, int First, int End) best;
        private int trace;

        public void Mend(int i, int j)
        {
            (int nx, int ny) = (all.grid.Nx, all.grid.Ny);
            trace = (j * nx) + i;
            ReadOnlySpan<int> steps = [i > 0 ? -1 : 0, i + 1 < nx ? 1 : 0, j > 0 ? -nx : 0, j + 1 < ny ? nx : 0];
            if (!IsOpen())
            {
                return;
            }

            Load(steps);
            for (int change = 0; change < MostChangesInTrace; change++)
            {
                Listen();
                best = (-LeastGain, 0, 0);
                for (short facies = 0; facies < count; facies++)
                {
                    Array.Fill(source, facies);
                    TryRuns();
                }

                foreach (int step in steps)
                {
                    for (int layer = 0; layer < layers; layer++)
                    {
                        source[layer] = cube[(layer * traces) + trace + step];
                    }

                    TryRuns();
                }

                if (best.End == 0)
                {
                    return;
                }

                Take(best.First, best.End);
            }
        }

        /// <summary>Whether the trace has any seismic, and any cell that may change.</summary>
        private bool IsOpen()
        {
            (bool isLive, bool isFree) = (false, false);
            for (int cell = trace; cell < cube.Length && !(isLive && isFree); cell += traces)
            {
                isLive |= cell < residual.Length && !float.IsNaN(all.survey.Observed.Span[cell]);
                isFree |= !all.isHeld[cell];
            }

            return isLive && isFree;
        }

        private void Load(ReadOnlySpan<int> steps)
        {
            for (int layer = 0, cell = trace; layer < layers; layer++, cell += traces)
            {
                own[layer] = cube[cell];
                for (int facies = 0; facies < count; facies++)
                {
                    float cost = -MathF.Log(Math.Max(all.targets.At(cell)[facies], Rarest));
                    for (int side = 0; side < steps.Length; side++)
                    {
                        cost += steps[side] == 0 ? 0
                            : Lateral * all.contacts.Edge(side / 2, facies, cube[cell + steps[side]]);
                    }

                    costs[(layer * count) + facies] = cost;
                    rock[(layer * count) + facies] = all.impedance[facies].Span[cell];
                }
            }
        }

        private void Listen()
        {
            for (int layer = 0; layer < layers; layer++)
            {
                ((int first, float[] weights), float sum) = (all.responses[layer], 0);
                for (int at = 0; at < weights.Length; at++)
                {
                    sum += weights[at] * residual[((first + at) * traces) + trace];
                }

                heard[layer] = sum;
            }
        }

        /// <summary>Prices each run that could be taken from the source, and that differs at both its ends.</summary>
        private void TryRuns()
        {
            for (int first = 0; first < layers; first++)
            {
                (float cost, int changed) = (0, 0);
                for (int layer = first; layer < Math.Min(layers, first + LongestRun); layer++)
                {
                    int facies = source[layer];
                    bool differs = facies != own[layer];
                    if (differs ? !MayTake(layer, facies) : layer == first)
                    {
                        break;
                    }

                    cost += differs ? costs[(layer * count) + facies] - costs[(layer * count) + own[layer]] : 0;
                    if (layer > 0)
                    {
                        cost += Contact(layer - 1, (layer == first ? own : source)[layer - 1], facies, changed);
                        changed += changes[changed].Size != 0 ? 1 : 0;
                    }

                    if (differs && cost + (layer + 1 < layers ? Contact(layer, facies, own[layer + 1], changed) : 0)
                        is var total && total < best.Cost)
                    {
                        best = (total, first, layer + 1);
                        source.AsSpan(first..best.End).CopyTo(chosen.AsSpan(first));
                    }
                }
            }
        }

        private bool MayTake(int layer, int facies) => (layer * traces) + trace is var cell
            && facies >= 0 && own[layer] >= 0 && !all.isHeld[cell] && all.targets.At(cell)[facies] > 0;

        /// <summary>What new facies at an interface cost, after so many changed reflections above it.</summary>
        private float Contact(int layer, int above, int below, int changed)
        {
            float size = Reflection(layer, above, below) - Reflection(layer, own[layer], own[layer + 1]);
            changes[changed] = (layer, size);
            float[] overlaps = all.overlaps[layer];
            float misfit = (size * overlaps[0] / 2) - heard[layer];
            for (int other = 0; other < changed && size != 0; other++)
            {
                misfit += changes[other].Size * overlaps[layer - changes[other].Layer];
            }

            return (precision * size * misfit)
                + all.contacts.Cost(2, above, below) - all.contacts.Cost(2, own[layer], own[layer + 1]);
        }

        private float Reflection(int layer, int above, int below)
        {
            if (above < 0 || below < 0)
            {
                return 0;
            }

            (float upper, float lower) = (rock[(layer * count) + above], rock[((layer + 1) * count) + below]);
            return (lower - upper) / (lower + upper);
        }

        private void Take(int first, int end)
        {
            int Next(int layer) => layer >= first && layer < end ? chosen[layer] : own[layer];
            for (int layer = Math.Max(0, first - 1); layer < Math.Min(end, layers - 1); layer++)
            {
                float size =
                    Reflection(layer, Next(layer), Next(layer + 1)) - Reflection(layer, own[layer], own[layer + 1]);
                (int top, float[] weights) = all.responses[layer];
                for (int at = 0, sample = (top * traces) + trace; at < weights.Length; at++, sample += traces)
                {
                    residual[sample] -= float.IsNaN(all.survey.Observed.Span[sample]) ? 0 : size * weights[at];
                }
            }

            for (int layer = first; layer < end; layer++)
            {
                cube[(layer * traces) + trace] = own[layer] = chosen[layer];
            }
        }
    }
}
