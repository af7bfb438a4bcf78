using System.Numerics;
using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Kriging;

/// <summary>
/// Groups targets by their set of nearest samples. A run of targets that lie close together shares one search for
/// candidates, and each then exchanges a few samples of the last one's set. It is one thread's scratch memory.
/// </summary>
/// <param name="samples">Their places in the search's metric, as in the index.</param>
internal sealed class Neighbourhoods(SpatialIndex index, Point[] samples, int size)
{
    // Beyond so many candidates for each neighbour, a search of the tree for each target is quicker.
    private const int Run = 64, MostCandidates = 24;
    private readonly (double Squared, int Row)[] nearest = new (double, int)[size];
    private readonly Dictionary<ulong, int> groupsByKey = [];
    private readonly List<int> sets = [], lastTargets = [], earlierTargets = [], candidates = [];

    // The set is padded to whole vectors, and the other candidates follow it.
    private readonly int others = Whole(size);
    private double[] xs = [], ys = [], zs = [], squares = [];
    private int[] rows = [];
    private int end;
    private ulong key;

    public int Count => lastTargets.Count;

    public ReadOnlySpan<int> Set(int group) => CollectionsMarshal.AsSpan(sets).Slice(group * size, size);

    /// <summary>Writes a group's targets, and returns how many there are.</summary>
    public int Targets(int group, Span<int> targets)
    {
        int count = 0;
        for (int target = lastTargets[group]; target >= 0; target = earlierTargets[target])
        {
            targets[count++] = target;
        }

        return count;
    }

    /// <param name="targets">In the search's metric.</param>
    public void Find(ReadOnlySpan<Point> targets)
    {
        groupsByKey.Clear();
        sets.Clear();
        lastTargets.Clear();
        earlierTargets.Clear();
        for (int first = 0, group = 0; first < targets.Length; first += Run)
        {
            ReadOnlySpan<Point> run = targets.Slice(first, Math.Min(Run, targets.Length - first));
            bool isShared = Gather(run);
            for (int n = 0; n < run.Length; n++)
            {
                if (!isShared)
                {
                    Search(run[n]);
                }

                group = (isShared && Exchange(run[n])) || !isShared || n == 0 ? Group() : group;
                earlierTargets.Add(lastTargets[group]);
                lastTargets[group] = first + n;
            }
        }
    }

    private static int Whole(int count) => (count + Vector<double>.Count - 1) & -Vector<double>.Count;

    // Sums of these tell sets apart, but for one chance in 2^64.
    private static ulong Key(int row) => default(Seed).Bits(row);

    private int Group()
    {
        ref int group = ref CollectionsMarshal.GetValueRefOrAddDefault(groupsByKey, key, out bool exists);
        if (!exists)
        {
            group = lastTargets.Count;
            lastTargets.Add(-1);
            sets.AddRange(rows.AsSpan(0, size));
        }

        return group;
    }

    private void Search(Point target)
    {
        if (rows.Length == 0)
        {
            int room = others + Lanes.RoundUp(Math.Min(samples.Length, MostCandidates * size) + 1);
            (xs, ys, zs, squares) = (new double[room], new double[room], new double[room], new double[room]);
            rows = new int[room];
        }

        index.Nearest(target, nearest);
        key = 0;
        for (int slot = 0; slot < size; slot++)
        {
            key += Key(rows[slot] = nearest[slot].Row);
        }
    }

    /// <summary>Lists the samples that may be among a run's nearest; false if they are too many.</summary>
    private bool Gather(ReadOnlySpan<Point> run)
    {
        (Point centre, double spread) = (default, 0);
        foreach (Point target in run)
        {
            centre += 1.0 / run.Length * target;
        }

        foreach (Point target in run)
        {
            double square = (target - centre).Dot(target - centre);
            spread = square > spread ? square : spread;
        }

        Search(centre);
        double radius = (1 + 1e-9) * (Math.Sqrt(nearest[^1].Squared) + (2 * Math.Sqrt(spread)));
        if (!index.Within(centre, nearest[^1], radius * radius, candidates, MostCandidates * size))
        {
            return false;
        }

        // The set's padding is no number, and the others' is infinitely far.
        end = others + Whole(candidates.Count + 1);
        candidates.CopyTo(rows, others);
        for (int slot = 0; slot < end; slot++)
        {
            (xs[slot], ys[slot], zs[slot]) = slot >= others + candidates.Count ? new(double.PositiveInfinity, 0, 0)
                : slot >= size && slot < others ? new(double.NaN, 0, 0) : samples[rows[slot]];
        }

        return true;
    }

    /// <summary>Makes the set a target's, and returns whether it changed. In a tie the first sample wins.</summary>
    private unsafe bool Exchange(Point target)
    {
        int width = Vector<double>.Count;
        Vector<double> x = new(target.X), y = new(target.Y), z = new(target.Z);
        fixed (double* xAt = xs, yAt = ys, zAt = zs, all = squares)
        {
            for (nint slot = 0, last = end; slot < last; slot += width)
            {
                Vector<double> dx = Vector.Load(xAt + slot) - x, dy = Vector.Load(yAt + slot) - y;
                Vector<double> dz = Vector.Load(zAt + slot) - z;
                ((dx * dx) + (dy * dy) + (dz * dz)).Store(all + slot);
            }

            for (bool changed = false; ; changed = true)
            {
                (double furthest, double closest) = Extremes(all);
                if (furthest < closest)
                {
                    return changed;
                }

                (int worst, int best) = (Slot(furthest, 0, size, 1), Slot(closest, others, end, -1));
                if (furthest == closest && rows[worst] < rows[best])
                {
                    return changed;
                }

                key += Key(rows[best]) - Key(rows[worst]);
                (rows[worst], rows[best]) = (rows[best], rows[worst]);
                (all[worst], all[best]) = (all[best], all[worst]);
                (xAt[worst], xAt[best]) = (xAt[best], xAt[worst]);
                (yAt[worst], yAt[best]) = (yAt[best], yAt[worst]);
                (zAt[worst], zAt[best]) = (zAt[best], zAt[worst]);
            }
        }
    }

    /// <summary>The greatest squared distance in the set, and the least among the other candidates.</summary>
    private unsafe (double Furthest, double Closest) Extremes(double* all)
    {
        Vector<double> most = default, least = new(double.PositiveInfinity);
        Vector<double>* at = (Vector<double>*)all;
        for (void* last = all + others; at < last; at++)
        {
            most = Vector.ConditionalSelect(Vector.GreaterThan(*at, most), *at, most);
        }

        for (void* last = all + end; at < last; at++)
        {
            least = Vector.MinNative(least, *at);
        }

        (double furthest, double closest) = (0, double.PositiveInfinity);
        for (int lane = 0; lane < Vector<double>.Count; lane++)
        {
            (furthest, closest) = (double.MaxNative(furthest, most[lane]), double.MinNative(closest, least[lane]));
        }

        return (furthest, closest);
    }

    /// <summary>Of the slots at a squared distance, that of the last sample, or for a sign of -1 the first.</summary>
    private int Slot(double square, int from, int to, int sign)
    {
        ReadOnlySpan<long> bits = MemoryMarshal.Cast<double, long>(squares.AsSpan(0, to));
        long wanted = BitConverter.DoubleToInt64Bits(square);
        int slot = from + bits[from..].IndexOf(wanted);
        for (int at = slot + 1, next; (next = bits[at..].IndexOf(wanted)) >= 0; at += next + 1)
        {
            slot = sign * (rows[at + next] - rows[slot]) > 0 ? at + next : slot;
        }

        return slot;
    }
}
