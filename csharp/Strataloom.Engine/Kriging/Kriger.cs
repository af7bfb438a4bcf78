using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>Simple and ordinary kriging of scattered samples. Samples at one place are averaged.</summary>
public sealed class Kriger
{
    private const int TargetsPerTask = 256;
    private readonly Point[] places;
    private readonly double[] values;
    private readonly double? mean;
    private readonly int neighbours;
    private readonly Anisotropy metric;
    private readonly SpatialIndex index;

    /// <param name="mean">The known mean of simple kriging, or null for ordinary kriging.</param>
    /// <param name="euclidean">Whether to rank neighbours by plain distance, and not by the variogram's.</param>
    public Kriger(
        Variogram variogram, Point[] places, double[] values, double? mean = null, int neighbours = 24,
        bool euclidean = false)
    {
        IGrouping<Point, double>[] samples = [.. places.Zip(values).GroupBy(row => row.First, row => row.Second)];
        this.places = Array.ConvertAll(samples, sample => sample.Key);
        this.values = Array.ConvertAll(samples, sample => sample.Average());
        (this.mean, this.neighbours) = (mean, Math.Min(neighbours, samples.Length));
        if (this.neighbours < 1)
        {
            throw new InputException("kriging needs at least one sample and one neighbour");
        }

        metric = euclidean ? Anisotropy.None : variogram.SearchMetric;
        index = new SpatialIndex(this.places.Select(Searched));
        Variogram = Steadied(variogram);
    }

    /// <summary>The variogram in use: the one given, with a nugget if it was too smooth for the samples.</summary>
    public Variogram Variogram { get; }

    public (double[] Estimate, double[] Variance) AtPoints(Point[] targets, Progress progress)
    {
        double[] estimate = new double[targets.Length], variance = new double[targets.Length];
        Krige(targets.Length, row => targets[row], (row, at) => (estimate[row], variance[row]) = at, progress);
        return (estimate, variance);
    }

    /// <summary>Fills two cubes, with NaN in inactive cells.</summary>
    public void OnGrid(Grid grid, Memory<float> estimate, Memory<float> variance, Progress progress) => Krige(
        grid.Cells,
        cell => grid.IsActive(cell) ? grid.Centre(cell) : null,
        (cell, at) => (estimate.Span[cell], variance.Span[cell]) = ((float)at.Estimate, (float)at.Variance),
        progress);

    private void Krige(
        int count, Func<int, Point?> target, Action<int, (double Estimate, double Variance)> keep, Progress progress)
    {
        int tasks = (count + TargetsPerTask - 1) / TargetsPerTask;
        Threads.For(tasks, () => new KrigingSystem(Variogram, places, values, neighbours), (task, system) =>
        {
            var nearest = new (double Squared, int Row)[neighbours == places.Length ? 1 : neighbours];
            int[] rows = [.. Enumerable.Range(0, neighbours)];
            for (int row = task * TargetsPerTask; row < Math.Min(count, (task + 1L) * TargetsPerTask); row++)
            {
                Point? at = target(row);
                keep(row, at is { } place ? Krige(place, system, nearest, rows, progress) : (double.NaN, double.NaN));
                progress.ThrowIfCancelled();
            }

            progress.Advance(1.0 / tasks);
        });
    }

    private (double, double) Krige(
        Point place, KrigingSystem system, Span<(double Squared, int Row)> nearest, int[] rows, Progress progress)
    {
        Choose(place, nearest, rows);

        // Rounding in a rotated cell's centre must not hide that a sample lies on it.
        if ((places[nearest[0].Row] - place).Length <= 1e-14 * place.Length)
        {
            return (values[nearest[0].Row], 0);
        }

        system.Use(rows, progress);
        return system.Estimate(place, mean);
    }

    /// <summary>Finds the neighbours, in the data's order so that nearby targets share a factorisation.</summary>
    private void Choose(Point place, Span<(double Squared, int Row)> nearest, int[] rows)
    {
        index.Nearest(Searched(place), nearest);
        if (nearest.Length == rows.Length)
        {
            for (int slot = 0; slot < rows.Length; slot++)
            {
                rows[slot] = nearest[slot].Row;
            }

            Array.Sort(rows);
        }
    }

    private Point Searched(Point place) => metric.Apply(place - places[0]);

    /// <summary>
    /// A Gaussian structure forced through rough samples swings far beyond their range. This finds the least
    /// nugget, in steps of ten, with which the samples are no more than ten times rougher than the model.
    /// </summary>
    private Variogram Steadied(Variogram variogram)
    {
        double smooth = variogram.SmoothSill;
        double allowed = 10 * values.PopulationVariance() / variogram.Sill;
        int size = Math.Min(places.Length, 24), probes = Math.Min(places.Length, 200);
        var nearest = new (double, int)[size];
        int[] rows = new int[size];
        for (double nugget = 1e-9 * smooth; variogram.Nugget < 0.01 * smooth; nugget *= 10)
        {
            variogram = variogram.WithNuggetOfAtLeast(nugget);
            var system = new KrigingSystem(variogram, places, values, size);
            double roughness = Enumerable.Range(0, probes).Average(probe =>
            {
                Choose(places[(long)probe * places.Length / probes], nearest, rows);
                system.Use(rows, new Progress());
                return system.Roughness();
            });
            if (roughness <= allowed || allowed == 0)
            {
                break;
            }
        }

        return variogram;
    }
}
