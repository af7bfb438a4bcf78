using System.Numerics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Sequential indicator simulation along one path, which every facies' kriging shares. The lanes hold
/// each indicator less its local proportion; the last facies needs none, as these residuals sum to 0.
/// </summary>
/// <param name="servo">How hard proportions are steered to their targets, from 0 to below 1.</param>
public sealed class SequentialIndicator(
    Grid grid, Variogram variogram, FaciesTargets targets, CellData<short> wells, int neighbours = 24,
    double servo = 0.5)
{
    private const int CellsPerTask = 4096;
    private SequentialKriging kriging = new(grid, variogram, wells.Cells, neighbours);

    /// <summary>The same, with its variogram turned clockwise by a map or a cube of degrees.</summary>
    public SequentialIndicator Turned(float[] turns) => new(grid, variogram, targets, wells, neighbours, servo)
    {
        kriging = new(grid, variogram, wells.Cells, new WalkSearch(neighbours, Turns: turns)),
    };

    /// <summary>The same, with a variogram for each facies. Its own then only ranks the neighbours.</summary>
    /// <param name="turns">As <see cref="Turned"/> takes them, or null.</param>
    public SequentialIndicator ByFacies(Variogram[] variograms, float[]? turns) => variograms.Length != targets.Count
        ? throw new InputException($"there are {variograms.Length} variograms for {targets.Count} facies")
        : new(grid, variogram, targets, wells, neighbours, servo)
        {
            kriging = new(grid, variogram, wells.Cells, new WalkSearch(neighbours, Turns: turns)) { Each = variograms },
        };

    /// <summary>Fills an ensemble with the realizations from number <paramref name="first"/> on.</summary>
    /// <param name="probabilities">Soft data: a cube for each facies, weighed by <paramref name="tau"/>.</param>
    public void Simulate(
        Ensemble<short> ensemble, int first, Seed seed, Progress progress, Ensemble<float>? probabilities = null,
        double tau = 1)
    {
        InputException.ThrowIfNotCells("a realization", ensemble.Cells, grid.Cells);
        TauModel? soft = probabilities is null ? null : new(probabilities, targets.Global.Span, tau);
        int most = Math.Max(1, LaneEnsemble.MostAtOnce(grid.Cells) / LaneGroup.Width / targets.Count) * LaneGroup.Width;
        for (int start = 0; start < ensemble.Count; start += most)
        {
            Ensemble<short> part = ensemble.Slice(start, Math.Min(most, ensemble.Count - start));
            Walk(part, first + start, seed, soft, progress.Part((double)part.Count / ensemble.Count));
        }
    }

    private void Walk(Ensemble<short> ensemble, int first, Seed seed, TauModel? soft, Progress progress)
    {
        LaneEnsemble[] lanes = [.. Enumerable.Range(0, Math.Max(1, targets.Count - 1))
            .Select(_ => new LaneEnsemble(grid.Cells, first, ensemble.Count, seed))];
        try
        {
            LaneGroup[][] groups =
                [.. lanes[0].Groups.Select((_, group) => Array.ConvertAll(lanes, facies => facies.Groups[group]))];
            float[] owed = PlaceWells(groups, soft);
            IndicatorDraws[] draws = Array.ConvertAll(
                groups, group => new IndicatorDraws(group, targets, soft, new(grid, targets, servo, owed)));
            kriging.Walk(
                seed.For("path"),
                tile => Array.ForEach(draws, group => group.Draw(tile)),
                progress.Part(0.9),
                () => Array.ForEach(draws, group => group.Servo.Settle()));
            Threads.ForRanges(grid.Cells, CellsPerTask, (start, end) =>
            {
                Array.ForEach(groups, group => Unload(group, start, end, ensemble));
                progress.Advance(0.1 * (end - start) / grid.Cells);
            });
        }
        finally
        {
            Array.ForEach(lanes, facies => facies.Dispose());
        }
    }

    /// <summary>Returns each facies' surplus in the wells, shared among the other cells.</summary>
    private float[] PlaceWells(LaneGroup[][] groups, TauModel? soft)
    {
        float[] surplus = new float[targets.Count], aim = new float[targets.Count];
        int active = grid.AllActive ? grid.Cells : Enumerable.Range(0, grid.Cells).Count(grid.IsActive);
        int free = Math.Max(1, active - wells.Count);
        foreach ((int cell, short code) in wells.Cells.Zip(wells.Values))
        {
            targets.At(cell).CopyTo(aim);
            soft?.Update(cell, aim);
            for (int f = 0, seen = targets.IndexOf(code); f < targets.Count; f++)
            {
                float indicator = f == seen ? 1 : 0;
                surplus[f] += (indicator - aim[f]) / free;
                Vector<float> residual = new(indicator - targets.At(cell)[f]);
                foreach (LaneGroup[] group in f < groups[0].Length ? groups : [])
                {
                    group[f].Store(cell, residual, residual);
                }
            }
        }

        return surplus;
    }

    private void Unload(LaneGroup[] group, int start, int end, Ensemble<short> ensemble)
    {
        Span<float> residuals = stackalloc float[end - start], halves = stackalloc float[end - start];
        for (int f = 0; f < group.Length; f++)
        {
            for (int cell = start; cell < end; cell++)
            {
                halves[cell - start] = grid.IsActive(cell) ? 0.5f - targets.At(cell)[f] : float.NaN;
            }

            (short code, short last) = (targets.Codes.Span[f], targets.Codes.Span[^1]);
            for (int lane = 0; lane < group[f].Count; lane++)
            {
                group[f].Read(lane, start, residuals);
                Span<short> cube = ensemble[group[f].First + lane].Span[start..end];
                for (int n = 0; n < cube.Length; n++)
                {
                    short otherwise = f > 0 ? cube[n] : float.IsNaN(halves[n]) ? (short)-1 : last;
                    cube[n] = residuals[n] > halves[n] ? code : otherwise;
                }
            }
        }
    }
}
