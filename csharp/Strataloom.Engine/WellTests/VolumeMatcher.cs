using MathNet.Numerics.LinearAlgebra;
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
    private const double LongestStep = 2, Damping = 1e-6;
    private const int MostHalvings = 8;
    private readonly Grid grid;
    private readonly Population[] populations;
    private readonly TestedVolume[] volumes;
    private readonly Footprints footprints;
    private readonly Patch[] patches;
    private readonly Patch reached;

    // Tests whose changes touch each other's volumes are solved together.
    private readonly int[][] clusters;

    /// <param name="correlation">The secondary's, for all cells or for each; 1 where there is no secondary.</param>
    public VolumeMatcher(Population[] populations, TestedVolume[] volumes, float[] correlation)
    {
        Conditioning richest = populations.Select(part => part.Conditioning).MaxBy(part => part.Data.Count)!;
        (grid, this.populations, this.volumes) = (richest.Grid, populations, volumes);
        footprints = new(grid, richest.Variogram, [.. populations.SelectMany(part => part.Conditioning.Data.Cells)], correlation);
        var shapes = new CellData<float>[Tests];
        Threads.For(Tests, test => shapes[test] = footprints.Of(volumes[test]));
        patches = Array.ConvertAll(volumes, volume => new Patch(volume.Cells, shapes));
        reached = new([.. shapes.SelectMany(shape => shape.Cells).Distinct().Order()], shapes);

        int[] labels = [.. Enumerable.Range(0, Tests)];
        foreach ((int test, int other) in patches.SelectMany((patch, test) => patch.Parts.Select(part => (test, part.Test))))
        {
            labels.AsSpan().Replace(labels[other], labels[test]);
        }

        clusters = [.. Enumerable.Range(0, Tests).GroupBy(test => labels[test]).Select(cluster => cluster.ToArray())];
    }

    public int Tests => volumes.Length;

    /// <summary>For each test, the standard deviation of its mean normal score, with no data and no secondary.</summary>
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
        float[] Extreme(Func<Distribution, double> end, Func<IEnumerable<double>, double> pick) => Array.ConvertAll(volumes[test].Cells, cell =>
        {
            double[] data = [.. from part in populations
                                let row = Array.BinarySearch(part.Conditioning.Data.Cells, cell)
                                where row >= 0
                                select part.Conditioning.Data.Values[row]];
            return (float)pick(data.Length > 0 ? data : populations.Select(part => end(part.Distribution) + (part.Conditioning.Trend?[cell] ?? 0)));
        });

        float[] lowest = Extreme(histogram => histogram.Low, Enumerable.Min);
        return (lowest.Min(), volumes[test].Average(lowest), volumes[test].Average(Extreme(histogram => histogram.High, Enumerable.Max)));
    }

    /// <summary>One Newton step for each realization that misses a target by more than the relative tolerance.</summary>
    /// <param name="ensemble">The realizations before any shift.</param>
    /// <param name="facies">Theirs, if each facies is a population of its own.</param>
    public (double[] Shifts, double[] Before, double[] After) Step(
        Ensemble<float> ensemble, Ensemble<short>? facies, double[] targets, double[] shifts, double tolerance, Progress progress)
    {
        double[] next = [.. shifts], before = new double[shifts.Length], after = new double[shifts.Length];
        Threads.For(ensemble.Count, realization =>
        {
            ArraySegment<double> Row(double[] table) => new(table, realization * Tests, Tests);
            foreach (int[] cluster in clusters)
            {
                ScoredPatch[] scored = Array.ConvertAll(cluster, test => Score(patches[test], ensemble, facies, realization));
                Improve(cluster, scored, Row(targets), Row(next), Row(before), Row(after), tolerance);
                progress.Advance((double)cluster.Length / shifts.Length);
            }
        });
        return (next, before, after);
    }

    /// <summary>Shifts the realizations, in place.</summary>
    public void Apply(Ensemble<float> ensemble, Ensemble<short>? facies, double[] shifts, Progress progress) =>
        Threads.For(ensemble.Count, realization =>
        {
            float[] values = Score(reached, ensemble, facies, realization).Values(reached.Change(shifts.AsSpan(realization * Tests)));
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
        double[] Means(bool ofSecondary)
        {
            (int Test, double Mean)[][] effects = Array.ConvertAll(patches, patch => Array.ConvertAll(patch.Parts, part => (
                part.Test,
                part.Slots.Zip(part.Weights, (slot, weight) => weight / (ofSecondary ? footprints.Correlation(patch.Cells[slot]) : 1.0))
                    .Sum() / patch.Cells.Length)));
            return [.. shifts.Chunk(Tests).SelectMany(row => effects.Select(parts => parts.Sum(part => part.Mean * row[part.Test])))];
        }

        return (Means(false), Means(true));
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

    /// <summary>Takes Newton's step for a cluster of tests, or the first half of a half of it that fits no worse.</summary>
    private void Improve(
        int[] cluster, ScoredPatch[] scored, ArraySegment<double> targets, ArraySegment<double> shifts,
        ArraySegment<double> before, ArraySegment<double> after, double tolerance)
    {
        double[] Averages(double[] at) => [.. cluster.Select((test, n) => volumes[test].Average(scored[n].Values(patches[test].Change(at))))];
        Vector<double> Misfits(double[] averages) =>
            Vector<double>.Build.Dense(cluster.Length, n => Misfit(averages[n], targets[cluster[n]]));

        double[] start = [.. shifts], first = Averages(start), last = first;
        if (cluster.Index().Any(test => Math.Abs(first[test.Index] - targets[test.Item]) > tolerance * Math.Abs(targets[test.Item])))
        {
            Vector<double> misfits = Misfits(first), step = NewtonStep(Jacobian(cluster, scored, start, first, targets), misfits);
            for (int halvings = 0; halvings <= MostHalvings && last == first; halvings++, step /= 2)
            {
                double[] trial = [.. start];
                Array.ForEach(cluster, test => trial[test] += step[Array.IndexOf(cluster, test)]);
                if (Averages(trial) is var averages && Misfits(averages).L2Norm() <= misfits.L2Norm())
                {
                    last = averages;
                    trial.CopyTo(shifts.AsSpan());
                }
            }
        }

        foreach ((int n, int test) in cluster.Index())
        {
            (before[test], after[test]) = (first[n], last[n]);
        }
    }

    /// <summary>Like the logarithm of their ratio, which skewed properties follow best, but defined through 0.</summary>
    private static double Misfit(double average, double target) =>
        Math.Asinh(average / Floor(target)) - Math.Asinh(target / Floor(target));

    private static double Floor(double target) => Math.Abs(target) / 100;

    /// <summary>The derivative of each test's misfit with respect to each shift.</summary>
    private Matrix<double> Jacobian(int[] cluster, ScoredPatch[] scored, double[] shifts, double[] averages, ArraySegment<double> targets)
    {
        Matrix<double> jacobian = Matrix<double>.Build.Dense(cluster.Length, cluster.Length);
        foreach ((int row, int test) in cluster.Index())
        {
            float[] change = patches[test].Change(shifts), values = scored[row].Values(change), slopes = scored[row].Slopes(change);
            foreach ((int other, int[] slots, float[] weights) in patches[test].Parts)
            {
                double sum = 0;
                for (int n = 0; n < slots.Length; n++)
                {
                    sum += weights[n] * slopes[slots[n]] * volumes[test].Sensitivity(values[slots[n]], averages[row]);
                }

                jacobian[row, Array.IndexOf(cluster, other)] = sum / double.Hypot(averages[row], Floor(targets[test]));
            }

            // A volume whose cells all lie on a plateau of the histogram still has a way to go.
            jacobian[row, row] = Math.Max(jacobian[row, row], 1e-4);
        }

        return jacobian;
    }

    /// <summary>Damped, so that tests which say the same thing share the shift, and no longer than is safe.</summary>
    private static Vector<double> NewtonStep(Matrix<double> jacobian, Vector<double> misfits)
    {
        Matrix<double> normal = jacobian.TransposeThisAndMultiply(jacobian);
        normal.SetDiagonal(normal.Diagonal() * (1 + Damping));
        Vector<double> step = normal.Solve(jacobian.TransposeThisAndMultiply(-misfits));
        return step * Math.Min(1, LongestStep / step.InfinityNorm());
    }
}
