using System.Numerics;
using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// One chain's search in one iteration. Each <i>probe</i> perturbs a patch of every unlocked region, and needs no
/// other's result. Changes that do not touch have about the sum of their effects on the residuals, so the sets of
/// them that promise most are then run as <i>joins</i>.
/// </summary>
/// <param name="residuals">Of the chain's model, in units of the errors; NaN if its run failed.</param>
/// <param name="shares">For each region, the usual share of it in a patch.</param>
[Bridged]
internal sealed class PatchSearch(SearchRegions regions, int[] unlocked, double[] residuals, double[] shares, Seed seed)
{
    // Patches are sized to move the residuals by this share of their length. Longer steps overshoot, and shorter
    // ones gain too little for a run. This and the other constants were chosen on Caers's cases, seeds 20 to 39.
    private const double StepLength = 0.6;

    // In logarithms: how much one probe changes the usual share, and how far its own lies from that.
    private const double Adaptation = 0.15, ShareScatter = 1;
    private const double SmallestShare = 0.004, LowestLevel = 0.4;

    // Effects do not quite add up, so a join's promise is docked by this share of each one's square.
    private const double Doubt = 0.1;

    // The probes that changed a cell are the bits of one word.
    private const int MostJoined = 64, MostStarts = 32;
    private readonly double[] adapted = [.. shares];
    private readonly List<Move> moves = [];
    private readonly ulong[] changedBy = new ulong[regions.Grid.Cells];

    /// <summary>The shares for the next iteration.</summary>
    public double[] Shares => adapted;

    /// <summary>The size of a probe's perturbation at each cell.</summary>
    public float[] Probe(int number)
    {
        float[] change = new float[regions.Grid.Cells];
        foreach (int region in unlocked)
        {
            Seed own = seed.For(number).For(region);
            double share = adapted[region] * Math.Exp(ShareScatter * ((2 * own.Uniform(0)) - 1));
            regions.AddPatch(region, residuals, share, Math.Min(1, LowestLevel + own.Uniform(1)), own.For(0), change);
        }

        return change;
    }

    /// <summary>Takes what a probe changed, and its residuals; NaN if its run failed.</summary>
    public void Tell(int probe, ReadOnlyMemory<byte> changed, double[] found)
    {
        double[] whole = [.. found.Zip(residuals, (now, before) => now - before)];
        if (!double.IsFinite(whole.Sum()))
        {
            return;
        }

        foreach (int region in unlocked)
        {
            double[] Own(double[] values) => unlocked.Length == 1 ? values
                : [.. values.Select((value, datum) => regions.RegionOf(datum) == region ? value : 0)];
            Move move = new(probe, region, Own(whole));
            bool isShort = Math.Sqrt(move.Square) < StepLength * TensorPrimitives.Norm<double>(Own(residuals));
            double share = adapted[region] * Math.Exp(isShort ? Adaptation : -Adaptation);
            adapted[region] = Math.Clamp(share, SmallestShare, 1);
            if (probe < MostJoined && move.Square > 0)
            {
                moves.Add(move);
            }
        }

        ReadOnlySpan<byte> flags = changed.Span;
        for (int cell = 0; cell < flags.Length && probe < MostJoined; cell++)
        {
            changedBy[cell] |= flags[cell] != 0 ? 1UL << probe : 0;
        }
    }

    /// <summary>
    /// The sets of changes that promise less misfit than <paramref name="toBeat"/>, best first. Each is given as
    /// the probe and the region of one change after another.
    /// </summary>
    public int[][] Joins(double toBeat)
    {
        HashSet<(int, int, int, int)> touching = Touching();
        bool Clash(Move a, Move b) => touching.Contains((a.Probe, a.Region, b.Probe, b.Region));
        List<(Move[] Set, double Misfit)> found = [];
        foreach (Move first in moves.OrderBy(move => Promise([move])).Take(MostStarts))
        {
            Move[] set = [first];
            while (moves.Where(move => !set.Any(own => own == move || Clash(own, move)))
                .Select(move => (Move[])[.. set, move]).MinBy(Promise) is { } larger && Promise(larger) < Promise(set))
            {
                set = larger;
            }

            bool isProbe = set.Length == unlocked.Length && set.All(move => move.Probe == first.Probe);
            if (!isProbe && Promise(set) < toBeat && !found.Exists(known => known.Set.ToHashSet().SetEquals(set)))
            {
                found.Add((set, Promise(set)));
            }
        }

        return [.. found.OrderBy(join => join.Misfit)
            .Select(join => join.Set.SelectMany(move => new[] { move.Probe, move.Region }).ToArray())];
    }

    /// <summary>The misfit that some changes would leave, if their effects added up.</summary>
    private double Promise(Move[] set)
    {
        (double[] left, double doubt) = ([.. residuals], 0);
        foreach (Move move in set)
        {
            TensorPrimitives.Add<double>(left, move.Effect, left);
            doubt += Doubt * move.Square;
        }

        return (TensorPrimitives.SumOfSquares<double>(left) + doubt) / 2;
    }

    /// <summary>Changes of different probes that share a cell or a face, and so would leave a seam.</summary>
    private HashSet<(int Probe, int Region, int Other, int OtherRegion)> Touching()
    {
        HashSet<(ulong, int, ulong, int)> contacts = [];
        (int nx, int ny, int nz) = (regions.Grid.Nx, regions.Grid.Ny, regions.Grid.Nz);
        foreach (int cell in Enumerable.Range(0, changedBy.Length).Where(cell => changedBy[cell] != 0))
        {
            (int i, int j, int k) = regions.Grid.Indices(cell);
            ReadOnlySpan<int> steps = [0, i + 1 < nx ? 1 : 0, j + 1 < ny ? nx : 0, k + 1 < nz ? nx * ny : 0];
            foreach (int step in steps)
            {
                int next = cell + step;
                contacts.Add((changedBy[cell], regions.OfCell[cell], changedBy[next], regions.OfCell[next]));
            }
        }

        static IEnumerable<int> Bits(ulong word)
        {
            for (; word != 0; word &= word - 1)
            {
                yield return BitOperations.TrailingZeroCount(word);
            }
        }

        HashSet<(int, int, int, int)> touching = [];
        foreach ((ulong here, int region, ulong there, int next) in contacts)
        {
            foreach ((int probe, int other) in Bits(here).SelectMany(a => Bits(there & ~(1UL << a)), (a, b) => (a, b)))
            {
                touching.UnionWith([(probe, region, other, next), (other, next, probe, region)]);
            }
        }

        return touching;
    }

    /// <summary>What one probe changed in one region.</summary>
    private sealed record Move(int Probe, int Region, double[] Effect)
    {
        public double Square { get; } = TensorPrimitives.SumOfSquares<double>(Effect);
    }
}
