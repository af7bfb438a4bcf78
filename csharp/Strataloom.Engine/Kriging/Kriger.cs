using System.Numerics.Tensors;
using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>
/// Kriging of scattered samples: simple, ordinary, or with a trend or drifts. Samples at one place are averaged.
/// </summary>
public sealed partial class Kriger
{
    private const int PointsPerTask = 512;
    private readonly Samples samples;
    private readonly KrigingTerms terms;
    private readonly Point[] block, searched;
    private readonly int neighbours;
    private readonly double varianceOfBlock;
    private readonly Anisotropy metric;
    private readonly SpatialIndex index;

    /// <param name="mean">The known mean of simple kriging, or null for ordinary kriging.</param>
    /// <param name="euclidean">Whether to rank neighbours by plain distance, and not by the variogram's.</param>
    public Kriger(
        Variogram variogram, Point[] places, double[] values, double? mean = null, int neighbours = 24,
        bool euclidean = false)
        : this(variogram, places, values, mean, neighbours, euclidean, new())
    {
    }

    public Kriger(
        Variogram variogram, Point[] places, double[] values, double? mean, int neighbours, bool euclidean,
        KrigingTerms terms)
    {
        (samples, this.terms, block) = (new(places, values, mean, terms), terms, terms.Block ?? [default]);
        this.neighbours = Math.Min(neighbours, samples.Places.Length);
        if (this.neighbours < 1)
        {
            throw new InputException("kriging needs at least one sample and one neighbour");
        }

        metric = euclidean ? Anisotropy.None : variogram.SearchMetric;
        searched = Array.ConvertAll(samples.Places, Searched);
        index = new SpatialIndex(searched);
        Variogram = variogram.SmoothSill > 0 ? Steadied(variogram) : variogram;

        // A nugget averages out over any volume.
        varianceOfBlock = terms.Block is null ? Variogram.Sill
            : block.Average(a => block.Average(b => Variogram.StructuredCovariance(a - b)));
    }

    private delegate void Keep(int target, double estimate, double variance);

    /// <summary>Writes a task's targets and their places, and returns how many there are.</summary>
    private delegate int Targets(int task, int[] numbers, Point[] places);

    /// <summary>The variogram in use: the one given, with a nugget if it was too smooth for the samples.</summary>
    public Variogram Variogram { get; }

    private bool IsGlobal => neighbours == samples.Places.Length;

    public (double[] Estimate, double[] Variance) AtPoints(Point[] targets, Progress progress)
    {
        (double[] estimate, double[] variance, _) = AtPoints(targets, null, true, progress);
        return (estimate, variance);
    }

    /// <param name="given">At the targets: each drift, or else the secondary and its correlation.</param>
    /// <param name="withVariance">Without it, kriging from all samples is far quicker.</param>
    /// <returns>Also how many targets had neighbours that could not tell all terms of the mean apart.</returns>
    public (double[] Estimate, double[] Variance, long Lacking) AtPoints(
        Point[] targets, Ensemble<float>? given, bool withVariance, Progress progress)
    {
        Check(given, targets.Length);
        double[] estimate = new double[targets.Length], variance = new double[targets.Length];
        int[] order =
            [.. IsGlobal ? Enumerable.Range(0, targets.Length) : new SpatialIndex(targets.Select(Searched)).Order];
        int Fill(int task, int[] numbers, Point[] places)
        {
            int count = Math.Min(PointsPerTask, order.Length - (task * PointsPerTask));
            for (int n = 0; n < count; n++)
            {
                places[n] = targets[numbers[n] = order[(task * PointsPerTask) + n]];
            }

            return count;
        }

        void Keep(int row, double value, double spread)
        {
            Span<(double Squared, int Row)> nearest = stackalloc (double, int)[1];
            index.Nearest(Searched(targets[row]), nearest);
            bool isSample = IsOn(nearest[0].Row, targets[row]);
            (estimate[row], variance[row]) = isSample ? (samples.Values[nearest[0].Row], 0) : (value, spread);
        }

        int tasks = (targets.Length + PointsPerTask - 1) / PointsPerTask;
        long lacking = Krige(tasks, Fill, given, withVariance, Keep, progress);
        return (estimate, withVariance ? variance : [], lacking);
    }

    /// <summary>Fills two cubes, with NaN in inactive cells.</summary>
    public void OnGrid(Grid grid, Memory<float> estimate, Memory<float> variance, Progress progress) =>
        OnGrid(grid, estimate, variance, null, progress);

    /// <param name="variance">It may be empty, and kriging from all samples is then far quicker.</param>
    /// <param name="given">Cubes of each drift, or else of the secondary and its correlation.</param>
    /// <returns>How many cells had neighbours that could not tell all terms of the mean apart.</returns>
    public long OnGrid(
        Grid grid, Memory<float> estimate, Memory<float> variance, Ensemble<float>? given, Progress progress)
    {
        Check(given, grid.Cells);
        void Keep(int cell, double value, double spread)
        {
            estimate.Span[cell] = (float)value;
            if (!variance.IsEmpty)
            {
                variance.Span[cell] = (float)spread;
            }
        }

        long lacking;
        if (IsGlobal && variance.IsEmpty && terms is { Block: null, Collocated: false })
        {
            lacking = SpreadDual(grid, estimate, given, progress) ? grid.Cells : 0;
        }
        else
        {
            var tiles = new GridTiles(grid, metric);
            lacking = Krige(tiles.Count, tiles.Fill, given, !variance.IsEmpty, Keep, progress);
        }

        foreach ((int row, int cell) in samples.Places.Select(grid.CellAt).Index())
        {
            if (cell >= 0 && IsOn(row, grid.Centre(cell)))
            {
                Keep(cell, samples.Values[row], 0);
            }
        }

        grid.Blank(estimate.Span, float.NaN);
        grid.Blank(variance.Span, float.NaN);
        return lacking;
    }

    /// <summary>Rounding in a rotated cell's centre must not hide that a sample lies on it.</summary>
    private bool IsOn(int sample, Point target) =>
        terms.Block is null && (samples.Places[sample] - target).Length <= 1e-14 * target.Length;

    private void Check(Ensemble<float>? given, int targets)
    {
        int wanted = samples.Drifts + (terms.Collocated ? 2 : 0);
        if ((given?.Count ?? 0) != wanted || (given?.Cells ?? targets) != targets)
        {
            throw new InputException($"kriging needs {wanted} values at each of its {targets} targets");
        }
    }

    private KrigingSystem OfAll(Progress progress)
    {
        var system = new KrigingSystem(Variogram, samples, neighbours);
        system.Use([.. Enumerable.Range(0, neighbours)], progress);
        return system;
    }

    private long Krige(
        int tasks, Targets targets, Ensemble<float>? given, bool withVariance, Keep keep, Progress progress)
    {
        KrigingSystem? all = IsGlobal ? OfAll(progress) : null;
        (double[], double[])? dual = withVariance || terms.Collocated ? null : all?.Dual();
        long lacking = 0;
        Threads.For(tasks, () => new Worker(this, all, dual, given, keep), (task, worker) =>
        {
            Interlocked.Add(ref lacking, worker.Krige(task, targets, progress));
            progress.Advance(1.0 / tasks);
        });
        return lacking;
    }

    /// <summary>Writes the estimate from all samples, and returns whether they lack one of the mean's terms.</summary>
    private bool SpreadDual(Grid grid, Memory<float> estimate, Ensemble<float>? given, Progress progress)
    {
        KrigingSystem system = OfAll(progress);
        (double[] coefficients, double[] weights) = system.Dual();
        double deviation = samples.Values.PopulationStandardDeviation();
        DualSpread.Into(estimate, grid, Variogram, samples.Places, weights, deviation, progress);
        Threads.ForRanges(grid.Cells, GridTiles.MostCells, (start, end) =>
        {
            Span<float> cells = estimate.Span[start..end];
            if (samples.Functions <= 1)
            {
                TensorPrimitives.Add(cells, (float)(samples.Mean + coefficients.Sum()), cells);
                return;
            }

            Span<float> drifts = stackalloc float[samples.Drifts];
            Span<double> functions = stackalloc double[samples.Functions];
            for (int cell = start; cell < end; cell++)
            {
                for (int n = 0; n < drifts.Length; n++)
                {
                    drifts[n] = given![n].Span[cell];
                }

                samples.AtTarget(grid.Centre(cell), block, drifts, system.Origin, functions);
                cells[cell - start] += (float)TensorPrimitives.Dot<double>(functions, coefficients);
            }
        });
        return system.LacksFunction;
    }

    private Point Searched(Point place) => metric.Apply(place - samples.Places[0]);

    /// <summary>
    /// A smooth structure forced through rough samples swings far beyond their range. This finds the least
    /// nugget, in steps of ten, with which the samples are no more than ten times rougher than the model.
    /// </summary>
    private Variogram Steadied(Variogram variogram)
    {
        (double smooth, int count) = (variogram.SmoothSill, searched.Length);
        double allowed = 10 * samples.Values.PopulationVariance() / variogram.Sill;
        int size = Math.Min(count, 24), probes = Math.Min(count, 200);
        var ordinary = new Samples(samples.Places, samples.Values, null, new());
        var nearest = new (double Squared, int Row)[size];
        for (double nugget = 1e-9 * smooth; variogram.Nugget < 0.01 * smooth; nugget *= 10)
        {
            variogram = variogram.WithNuggetOfAtLeast(nugget);
            var system = new KrigingSystem(variogram, ordinary, size);
            double roughness = Enumerable.Range(0, probes).Average(probe =>
            {
                index.Nearest(searched[(long)probe * count / probes], nearest);
                system.Use([.. nearest.Select(near => near.Row).Order()], new Progress());
                return system.Roughness;
            });
            if (roughness <= allowed || allowed == 0)
            {
                break;
            }
        }

        return variogram;
    }
}
