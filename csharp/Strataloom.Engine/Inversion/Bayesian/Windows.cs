using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The linear update of a whole cube. A long trace is cut into overlapping windows, each with a margin, whose results
/// are blended. So the cost is linear in its length.
/// </summary>
internal sealed class Windows : ILinearUpdate
{
    // In samples. Near a cut a window knows less than its neighbour, so the blend is the middle of their overlap.
    private const int Longest = 128, LeastOverlap = 24, Blend = 6;
    private readonly LateralCosines cosines;
    private readonly TraceModes modes;
    private readonly (SpectralUpdate Update, int Top, float[] Weights)[] windows;

    public Windows(BayesianProblem problem, LateralCosines cosines, Progress progress)
    {
        (int samples, int ratio) = (problem.Survey.Forward.Samples, problem.Survey.Forward.LayersPerSample);
        int reach = problem.Survey.Forward.Reach, overlap = Math.Clamp(2 * reach, LeastOverlap, Longest / 2);
        int count = samples <= Longest ? 1 : (samples - overlap - 1) / (Longest - overlap) + 1;
        int length = (samples + ((count - 1) * overlap) + count - 1) / count;
        int[] starts = [.. Enumerable.Range(0, count).Select(n => n * (samples - length) / Math.Max(1, count - 1))];

        Matrix<double> noise = problem.Noise.Covariance(problem.NoiseShare, length);
        (this.cosines, modes) = (cosines, new(problem, noise, problem.Errors.Margin || count > 1 ? reach : 0));
        float[] variances = ModeSpectra.PriorVariances(problem, modes, cosines);
        ReadOnlyMemory<float> misfit = problem.Misfit(progress);

        // The weight that has passed from the windows before n to the rest, at a layer.
        float Passed(int n, int layer) => n == 0 ? 1 : n == count ? 0 : Math.Clamp(
            0.5f + ((((layer + 0.5f) / ratio) - ((starts[n - 1] + length + starts[n]) / 2f)) / Blend), 0, 1);
        windows = new (SpectralUpdate, int, float[])[count];
        Threads.Abreast(count, 0, () => 0, (n, _) => windows[n] = (
            new(problem, modes, cosines, variances, misfit, starts[n], progress), starts[n] * ratio,
            [.. Enumerable.Range(starts[n] * ratio, modes.Layers).Select(k => Passed(n, k) - Passed(n + 1, k))]));
    }

    private delegate void Step(SpectralUpdate update, Memory<float> from, Memory<float> to);

    public long WorkspaceBytes(int layers) => ((4L * layers) + (2 * modes.Count)) * cosines.Map * sizeof(float);

    public Workspace NewWorkspace(int layers) => new(layers, modes, cosines.Map);

    /// <summary>Does the set-up that only realizations need, now and with all the threads.</summary>
    public void PrepareDraws() =>
        Threads.Abreast(windows.Length, 0, () => 0, (n, _) => windows[n].Update.PrepareDraws());

    public void Apply(float[] model, Draw draw, Workspace space)
    {
        Each(model, space.Change, space, (update, from, to) => update.Apply(from, to, draw, space));
        Each(space.Change, model, space, (update, from, to) => update.Wells.Apply(from, to, draw, space));
    }

    public void ThroughWells(float[] model, float[] result, Draw draw, Workspace space) =>
        Each(model, result, space, (update, from, to) => update.Wells.Apply(from, to, draw, space));

    /// <inheritdoc cref="SpectralUpdate.Resolve"/>
    public void Resolve(float[] cube, float[] part, bool byTrace, Workspace space) =>
        Each(cube, part, space, (update, from, to) => update.Resolve(from, to, byTrace));

    /// <inheritdoc cref="SpectralUpdate.Mean"/>
    public void Mean(float[] model, Workspace space) =>
        Each(model, model, space, (update, _, to) => update.Mean(to));

    private void Each(float[] cube, float[] result, Workspace space, Step step)
    {
        if (windows.Length == 1)
        {
            step(windows[0].Update, cube, result);
            return;
        }

        cosines.InRuns(result.Length, (run, _, _) => result.AsSpan(run).Clear());
        int map = cosines.Map;
        foreach ((SpectralUpdate update, int top, float[] weights) in windows)
        {
            step(update, cube.AsMemory(top * map, weights.Length * map), space.Window);
            cosines.InRuns(space.Window.Length, (run, k, _) =>
            {
                Span<float> sum = result.AsSpan(top * map)[run];
                TensorPrimitives.MultiplyAdd(space.Window.AsSpan(run), weights[k], sum, sum);
            });
        }
    }
}
