using System.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// Statistics of each cell over an ensemble's realizations. A cell that is NaN in any of them is NaN.
/// </summary>
public static class EnsembleStatistics
{
    private const int Run = 256;

    private delegate Vector<float> Statistic(ReadOnlySpan<Vector<float>> members, int cell, int output);

    /// <summary>The mean, and then the sample standard deviation.</summary>
    public static float[][] Moments(Ensemble<float> ensemble, Progress progress) =>
        Map(ensemble, 2, sorted: false, progress, (members, _, output) =>
        {
            Vector<float> shift = default, squares = default;
            foreach (Vector<float> member in members)
            {
                shift += member - members[0];
            }

            Vector<float> mean = members[0] + (shift / members.Length);
            for (int n = 0; output == 1 && n < members.Length; n++)
            {
                squares += (members[n] - mean) * (members[n] - mean);
            }

            return output == 0 ? mean : Vector.SquareRoot(squares / Math.Max(1, members.Length - 1));
        });

    /// <summary>The root mean square, over the columns, of the standard deviation of each column's sum.</summary>
    public static double SpreadOfColumns(Ensemble<float> ensemble, int columns)
    {
        double[][] sums = new double[ensemble.Count][];
        Threads.For(ensemble.Count, n =>
        {
            ReadOnlySpan<float> cube = ensemble[n].Span;
            double[] sum = sums[n] = new double[columns];
            for (int cell = 0; cell < cube.Length; cell++)
            {
                sum[cell % columns] += float.IsNaN(cube[cell]) ? 0 : cube[cell];
            }
        });
        return Math.Sqrt(Enumerable.Range(0, columns).Average(column =>
            MathNet.Numerics.Statistics.ArrayStatistics.Variance(Array.ConvertAll(sums, sum => sum[column]))));
    }

    public static float[][] Quantiles(Ensemble<float> ensemble, double[] probabilities, Progress progress) =>
        Map(ensemble, probabilities.Length, sorted: true, progress, (members, _, output) =>
            Quantile(members, probabilities[output]));

    /// <summary>The share of realizations above a threshold: one number, or one for each cell.</summary>
    public static float[] Exceedance(Ensemble<float> ensemble, float[] threshold, Progress progress)
    {
        float[] limits = [.. threshold, .. new float[Lanes.Widest]];
        return Map(ensemble, 1, sorted: false, progress, (members, cell, _) =>
        {
            Vector<float> limit = threshold.Length == 1 ? new(threshold[0]) : new(limits, cell), above = limit * 0;
            foreach (Vector<float> member in members)
            {
                above += (member * 0) + (Vector.GreaterThan<float>(member, limit) & Vector<float>.One);
            }

            return above / members.Length;
        })[0];
    }

    /// <summary>
    /// For each cell, the continuous ranked probability score (Gneiting and Raftery, 2007), and then the probability
    /// of the narrowest central interval that holds the truth: above 1 if none does.
    /// </summary>
    public static float[][] Scores(Ensemble<float> ensemble, ReadOnlyMemory<float> truth, Progress progress)
    {
        InputException.ThrowIfNotCells("truth", truth.Length, ensemble.Cells);
        float[] truths = [.. truth.Span, .. new float[Lanes.Widest]];
        return Map(ensemble, 2, sorted: true, progress, (members, cell, output) =>
            output == 0 ? Crps(members, new(truths, cell)) : Interval(members, new(truths, cell)));
    }

    /// <summary>The root mean square difference of each pair of realizations, over the cells that both have.</summary>
    public static double[] Distances(Ensemble<float> ensemble, Progress progress)
    {
        int count = ensemble.Count;
        double[] distances = new double[count * count];
        Threads.For(count, a =>
        {
            for (int b = 0; b < a; b++)
            {
                ReadOnlySpan<float> first = ensemble[a].Span, second = ensemble[b].Span;
                (double sum, int cells) = (0, 0);
                for (int cell = 0; cell < first.Length; cell++)
                {
                    double step = first[cell] - second[cell];
                    (sum, cells) = double.IsNaN(step) ? (sum, cells) : (sum + (step * step), cells + 1);
                }

                distances[(a * count) + b] = distances[(b * count) + a] = Math.Sqrt(sum / Math.Max(1, cells));
                progress.Advance(2.0 / count / (count - 1));
            }
        });
        return distances;
    }

    private static Vector<float> Quantile(ReadOnlySpan<Vector<float>> sorted, double probability)
    {
        double rank = probability * (sorted.Length - 1);
        Vector<float> low = sorted[(int)rank], high = sorted[Math.Min((int)rank + 1, sorted.Length - 1)];
        return low + ((high - low) * (float)(rank - (int)rank));
    }

    private static Vector<float> Crps(ReadOnlySpan<Vector<float>> sorted, Vector<float> truth)
    {
        Vector<float> sum = default;
        for (int n = 0; n < sorted.Length; n++)
        {
            sum += Vector.Abs(sorted[n] - truth) - ((sorted[n] - truth) * ((((2f * n) + 1) / sorted.Length) - 1));
        }

        return sum / sorted.Length;
    }

    private static Vector<float> Interval(ReadOnlySpan<Vector<float>> sorted, Vector<float> truth)
    {
        // The first and the last rank at which the quantiles equal the truth. They differ where members tie with it.
        Vector<float> first = default, last = default;
        for (int n = 1; n < sorted.Length; n++)
        {
            Vector<float> part = Lanes.Clamp(
                (truth - sorted[n - 1]) / Vector.Max(sorted[n] - sorted[n - 1], Lanes.Of(1e-37f)), 0, 1);
            first += part;
            last += Vector.ConditionalSelect(Vector.GreaterThanOrEqual(truth, sorted[n]), Vector<float>.One, part);
        }

        Vector<float> middle = new(Math.Max(1, sorted.Length - 1) / 2f);
        Vector<float> width = Vector.Max(Vector.Max(first - middle, middle - last), Vector<float>.Zero) / middle;
        Vector<int> outside = Vector.LessThan(truth, sorted[0]) | Vector.GreaterThan(truth, sorted[^1]);
        return Vector.ConditionalSelect(outside, Lanes.Of(2), width) + ((truth + sorted[0]) * 0);
    }

    private static float[][] Map(
        Ensemble<float> ensemble, int outputs, bool sorted, Progress progress, Statistic statistic)
    {
        (int count, int width, int runs) = (ensemble.Count, Vector<float>.Count, (ensemble.Cells + Run - 1) / Run);
        float[][] cubes = [.. Enumerable.Range(0, outputs).Select(_ => new float[ensemble.Cells])];
        (int, int)[] network = sorted ? [.. SortingNetwork(count)] : [];
        Threads.For(runs, () => (Rows: new float[count * Run], Members: new Vector<float>[count]), (run, scratch) =>
        {
            (int start, Vector<float>[] members) = (run * Run, scratch.Members);
            int length = Math.Min(Run, ensemble.Cells - start);
            for (int n = 0; n < count; n++)
            {
                ensemble[n].Span.Slice(start, length).CopyTo(scratch.Rows.AsSpan(n * Run));
            }

            Span<float> lanes = stackalloc float[width];
            for (int at = 0; at < length; at += width)
            {
                for (int n = 0; n < count; n++)
                {
                    members[n] = new(scratch.Rows, (n * Run) + at);
                }

                // Min and Max pass NaN on, so one NaN reaches every member.
                foreach ((int a, int b) in network)
                {
                    (members[a], members[b]) = (Vector.Min(members[a], members[b]), Vector.Max(members[a], members[b]));
                }

                for (int output = 0; output < outputs; output++)
                {
                    statistic(members, start + at, output).CopyTo(lanes);
                    lanes[..Math.Min(width, length - at)].CopyTo(cubes[output].AsSpan(start + at));
                }
            }

            progress.Advance(1.0 / runs);
        });
        return cubes;
    }

    /// <summary>The exchanges of Batcher's odd-even merge sort, which sorts every lane at once.</summary>
    private static IEnumerable<(int, int)> SortingNetwork(int count)
    {
        for (int merged = 1; merged < count; merged *= 2)
        {
            for (int gap = merged; gap > 0; gap /= 2)
            {
                for (int a = gap % merged; a + gap < count; a++)
                {
                    if ((a - (gap % merged)) / gap % 2 == 0 && a / (2 * merged) == (a + gap) / (2 * merged))
                    {
                        yield return (a, a + gap);
                    }
                }
            }
        }
    }
}
