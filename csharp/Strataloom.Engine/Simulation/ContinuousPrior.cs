using System.Numerics;
using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>Sequential simulation and co-simulation of a continuous property.</summary>
/// <param name="distribution">That of the residuals from the trend; null for the standard normal.</param>
/// <param name="field">Gaussian simulation by default; a <see cref="DirectField"/> makes it direct.</param>
/// <param name="coupling">How a secondary is followed; a <see cref="JointCoupling"/> keeps a cross-plot.</param>
public sealed class ContinuousPrior(
    Conditioning conditioning, Distribution? distribution = null, GaussianField? field = null, Coupling? coupling = null)
{
    private const int CellsPerRun = 256, RunsPerTask = 64;
    private readonly GaussianField field = field ?? new();
    private readonly Coupling coupling = coupling ?? new();
    private readonly double[] dataScores = distribution?.Scores(conditioning.Residuals) ?? conditioning.Residuals;

    public Conditioning Conditioning => conditioning;

    /// <summary>The back-transform of normal scores; null for the standard normal.</summary>
    public ScoreTable? Histogram { get; } = distribution is null ? null : new(distribution);

    /// <summary>Fills an ensemble with realizations <paramref name="first"/>, <paramref name="first"/> + 1, ...</summary>
    /// <param name="secondary">If it has several cubes, they go with the ensemble's, in order.</param>
    /// <param name="independentPaths">Whether each realization has a path of its own, and so its own weights.</param>
    public void Simulate(
        Ensemble<float> ensemble, int first, Seed seed, Progress progress, Secondary? secondary = null,
        bool independentPaths = false)
    {
        InputException.ThrowIfNotCells("a realization", ensemble.Cells, conditioning.Grid.Cells);
        void Draw(int start, int count, Seed path) => Walk(
            ensemble.Slice(start, count), first + start, seed, path, secondary?.Slice(start, count),
            progress.Part((double)count / ensemble.Count));

        if (independentPaths)
        {
            Threads.For(ensemble.Count, n => Draw(n, 1, seed.For("path").For(first + n)));
            return;
        }

        for (int start = 0, most = LaneEnsemble.MostAtOnce(ensemble.Cells); start < ensemble.Count; start += most)
        {
            Draw(start, Math.Min(most, ensemble.Count - start), seed.For("path"));
        }
    }

    private void Walk(Ensemble<float> ensemble, int first, Seed seed, Seed path, Secondary? secondary, Progress progress)
    {
        using var lanes = new LaneEnsemble(ensemble.Cells, first, ensemble.Count, seed);
        Threads.For(lanes.Groups.Length, group => PlaceData(lanes.Groups[group], secondary));
        conditioning.Kriging.Walk(path, tile => Array.ForEach(lanes.Groups, group => field.Draw(tile, group)), progress.Part(0.85));
        Threads.ForRanges(ensemble.Cells, CellsPerRun * RunsPerTask, (start, end) =>
        {
            Array.ForEach(lanes.Groups, group => Unload(group, start, end, secondary, ensemble));
            progress.Advance(0.15 * (end - start) / ensemble.Cells);
        });
        Threads.For(ensemble.Count, realization => conditioning.Impose(ensemble[realization].Span));
    }

    private void PlaceData(in LaneGroup group, Secondary? secondary)
    {
        float score = 0, correlation = 0;
        foreach ((int datum, int cell) in conditioning.Data.Cells.Index())
        {
            for (int lane = 0; lane < group.Count; lane++)
            {
                secondary?.Read(group.First + lane, cell, new(ref score), new(ref correlation));
                group[cell, lane] = field.FromScore(
                    secondary is null ? (float)dataScores[datum] : coupling.Remainder(dataScores[datum], score, correlation));
            }
        }
    }

    /// <summary>Turns the lanes into the property, in runs of cells short enough to stay in cache for all lanes.</summary>
    private void Unload(in LaneGroup group, int from, int to, Secondary? secondary, Ensemble<float> ensemble)
    {
        Span<float> run = stackalloc float[CellsPerRun], scores = stackalloc float[CellsPerRun], correlations = stackalloc float[CellsPerRun];
        for (int start = from; start < to; start += CellsPerRun)
        {
            int length = Math.Min(CellsPerRun, to - start);
            for (int lane = 0; lane < group.Count; lane++)
            {
                Span<float> values = run[..length], cube = ensemble[group.First + lane].Span.Slice(start, length);
                group.Read(lane, start, values);
                field.ToScores(values);
                secondary?.Read(group.First + lane, start, scores[..length], correlations);
                for (int n = 0; secondary is not null && n < length; n += Vector<float>.Count)
                {
                    coupling.Score(new(run[n..]), new(scores[n..]), new(correlations[n..])).CopyTo(run[n..]);
                }

                Histogram?.ToValues(values, values);
                if (conditioning.Trend is { } trend)
                {
                    TensorPrimitives.Add(values, trend.AsSpan(start, length), values);
                }

                values.CopyTo(cube);
            }
        }
    }
}
