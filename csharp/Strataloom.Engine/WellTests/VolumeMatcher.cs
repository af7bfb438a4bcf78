using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.WellTests;

/// <summary>
/// Makes realizations hold the averages that well tests measured (Zhang, Cunha and Deutsch, 2007). A co-simulated
/// normal score is ρ S + √(1 - ρ²) R. With the random numbers fixed and the secondary S unchanged at the data, R
/// stays as it is, so shifting S by δ shifts the score by ρ δ and nothing has to be simulated again.
/// Targets, shifts and averages have a row for each realization and a column for each test.
/// </summary>
public sealed class VolumeMatcher
{
    private readonly Grid grid;
    private readonly Population[] populations;
    private readonly TestedVolume[] volumes;
    private readonly Footprints footprints;
    private readonly Patch[] patches;
    private readonly Patch reached;
    private readonly Give[] gives;

    // Tests whose changes touch each other's volumes are solved together.
    private readonly int[][] clusters;

    /// <param name="correlation">The secondary's, for all cells or for each; 1 where there is no secondary.</param>
    public VolumeMatcher(Population[] populations, TestedVolume[] volumes, float[] correlation)
        : this(populations, volumes, correlation, null, new Give[volumes.Length])
    {
    }

    /// <param name="shapes">How far a unit shift of each test moves each normal score; by default a taper.</param>
    internal VolumeMatcher(
        Population[] populations, TestedVolume[] volumes, float[] correlation, CellData<float>[]? shapes, Give[] gives)
    {
        this.gives = gives;
        Conditioning richest = populations.Select(part => part.Conditioning).MaxBy(part => part.Data.Count)!;
        Grid[] zones = [.. populations.Select(part => part.Conditioning.Grid).Distinct()];
        (grid, this.populations, this.volumes) = (richest.Grid.ActiveInAny(zones), populations, volumes);
        int[] dataCells = [.. populations.SelectMany(part => part.Conditioning.Data.Cells)];
        footprints = new(grid, richest.Variogram, dataCells, correlation);
        if (shapes is null)
        {
            shapes = new CellData<float>[Tests];
            Threads.For(Tests, test => shapes[test] = footprints.Of(volumes[test]));
        }

        patches = Array.ConvertAll(volumes, volume => new Patch(volume.Cells, shapes));
        reached = new([.. shapes.SelectMany(shape => shape.Cells).Distinct().Order()], shapes);

        int[] labels = [.. Enumerable.Range(0, Tests)];
        foreach ((int test, Patch patch) in patches.Index())
        {
            Array.ForEach(patch.Parts, part => labels.AsSpan().Replace(labels[part.Test], labels[test]));
        }

        clusters = [.. Enumerable.Range(0, Tests).GroupBy(test => labels[test]).Select(cluster => cluster.ToArray())];
    }

    public int Tests => volumes.Length;

    /// <summary>The standard deviation of each volume's mean normal score, with no data or secondary.</summary>
    public double[] Spreads => Array.ConvertAll(volumes, footprints.Spread);

    /// <summary>Gaussian targets around the tests' values, whose errors are relative standard deviations.</summary>
    public static double[] DrawTargets(double[] values, double[] errors, int count, Seed seed) =>
    [
        .. from realization in Enumerable.Range(0, count)
           from test in Enumerable.Range(0, values.Length)
           select values[test] * (1 + (errors[test] * seed.For("targets").For(realization).Normal(test))),
    ];

    /// <summary>The least value that any cell of a volume can take, and the least and greatest average.</summary>
    public (double Least, double Low, double High) Limits(int test)
    {
        int[] cells = volumes[test].Cells;
        float[] lowest = new float[cells.Length], highest = new float[cells.Length];
        Array.Fill(lowest, float.MaxValue);
        Array.Fill(highest, float.MinValue);
        foreach ((Conditioning conditioning, Distribution histogram, _) in populations)
        {
            for (int n = 0; n < cells.Length; n++)
            {
                if (!conditioning.Grid.IsActive(cells[n]))
                {
                    continue;
                }

                float trend = conditioning.Trend?[cells[n]] ?? 0;
                lowest[n] = Math.Min(lowest[n], trend + (float)histogram.Low);
                highest[n] = Math.Max(highest[n], trend + (float)histogram.High);
            }
        }

        foreach ((int[] dataCells, double[] values) in populations.Select(part => part.Conditioning.Data))
        {
            foreach ((int cell, double value) in dataCells.Zip(values))
            {
                if (Array.BinarySearch(cells, cell) is >= 0 and int n)
                {
                    lowest[n] = highest[n] = (float)value;
                }
            }
        }

        return (lowest.Min(), volumes[test].Average(lowest), volumes[test].Average(highest));
    }

    /// <summary>One Newton step for each realization that misses a target by more than a share of it.</summary>
    /// <param name="ensemble">The realizations before any shift.</param>
    /// <param name="facies">Theirs, if each facies is a population of its own.</param>
    public (double[] Shifts, double[] Before, double[] After) Step(
        Ensemble<float> ensemble, Ensemble<short>? facies, double[] targets, double[] shifts, double tolerance,
        Progress progress)
    {
        double[] next = [.. shifts], before = new double[shifts.Length], after = new double[shifts.Length];
        Threads.For(ensemble.Count, realization =>
        {
            int row = realization * Tests;
            foreach (int[] cluster in clusters)
            {
                var search = new ShiftSearch(Array.ConvertAll(cluster, test => new ShiftSearch.Goal(
                    test, volumes[test], patches[test], Score(patches[test], ensemble, facies, realization),
                    targets[row + test], gives[test])));
                (double[] first, double[] last) = search.Improve(next.AsSpan(row, Tests), tolerance);
                foreach ((int n, int test) in cluster.Index())
                {
                    (before[row + test], after[row + test]) = (first[n], last[n]);
                }

                progress.Advance((double)cluster.Length / shifts.Length);
            }
        });
        return (next, before, after);
    }

    /// <summary>What is left of the targets once uncertain tests have given way.</summary>
    public double[] Aims(double[] targets, double[] shifts) =>
        [.. targets.Select((target, n) => gives[n % Tests].From(target, shifts[n]))];

    /// <summary>Shifts the realizations, in place.</summary>
    public void Apply(Ensemble<float> ensemble, Ensemble<short>? facies, double[] shifts, Progress progress) =>
        Threads.For(ensemble.Count, realization =>
        {
            float[] change = reached.Change(shifts.AsSpan(realization * Tests));
            float[] values = Score(reached, ensemble, facies, realization).Values(change);
            Span<float> cube = ensemble[realization].Span;
            for (int n = 0; n < values.Length; n++)
            {
                cube[reached.Cells[n]] = values[n];
            }

            progress.Advance(1.0 / ensemble.Count);
        });

    /// <summary>Turns each realization's secondary, in place, into the one that explains its shifts.</summary>
    /// <param name="shared">Whether the cubes are all the same.</param>
    public void UpdateSecondary(Ensemble<float> secondary, bool shared, double[] shifts, Progress progress)
    {
        SecondaryScale? common = shared ? new(grid, secondary[0].Span) : null;
        Threads.For(secondary.Count, realization =>
        {
            Span<float> cube = secondary[realization].Span;
            float[] change = InSecondary(reached, reached.Change(shifts.AsSpan(realization * Tests)));
            (common ?? new(grid, cube)).Shift(cube, reached.Cells, change);
            progress.Advance(1.0 / secondary.Count);
        });
    }

    /// <summary>The mean change of normal scores in each volume: the property's, and the secondary's.</summary>
    public (double[] Property, double[] Secondary) MeanChanges(double[] shifts)
    {
        double[] property = new double[shifts.Length], secondary = new double[shifts.Length];
        Threads.For(shifts.Length, n =>
        {
            Patch patch = patches[n % Tests];
            float[] change = patch.Change(shifts.AsSpan(n / Tests * Tests));
            property[n] = change.Average();
            secondary[n] = InSecondary(patch, change).Average();
        });
        return (property, secondary);
    }

    /// <summary>The root mean square change of normal scores in each volume, for one row of shifts.</summary>
    public double[] RootMeanSquares(double[] shifts) =>
        Array.ConvertAll(patches, patch => Math.Sqrt(patch.Change(shifts).Average(change => change * change)));

    private float[] InSecondary(Patch patch, float[] change)
    {
        for (int n = 0; n < change.Length; n++)
        {
            change[n] = change[n] == 0 ? 0 : change[n] / footprints.Correlation(patch.Cells[n]);
        }

        return change;
    }

    private ScoredPatch Score(Patch patch, Ensemble<float> ensemble, Ensemble<short>? facies, int realization) =>
        new(patch, populations, ensemble[realization].Span, facies is null ? [] : facies[realization].Span);
}
