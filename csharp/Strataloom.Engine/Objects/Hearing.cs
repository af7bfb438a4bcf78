using System.Runtime.CompilerServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// The verdicts on one body of the columns that its fields could carry it to. They are kept in the order of their
/// stations, so that a change at some stations is judged by those near them alone.
/// </summary>
internal sealed class Hearing
{
    private readonly List<Probe> unsorted = [];
    private Probe[] probes = [];
    private int[] starts = [];
    private Pending[] pending = [];
    private float[] clearances = [];
    private int widest, pendingCount;
    private (int First, int End, float Sway) moved;

    public int Count { get; private set; }

    public double Gain { get; private set; }

    public double Misfit { get; private set; }

    /// <summary>How many columns the body breaks.</summary>
    public int Broken { get; private set; }

    public int Reached { get; private set; }

    /// <param name="score">How far the fields may go, in standard deviations.</param>
    public void Open(Body body, Witness[] witnesses, double score)
    {
        (Point reference, _, double length, _, double thickness, _) = body.Placement;
        double far = body.Reach(score) + length;
        double height = thickness * (0.5 + (score * double.Hypot(body.Shape.Relief, body.Shape.Roughness)));
        (int top, int bottom) = (body.LayerBelow(reference.Z - height), body.LayerBelow(reference.Z + height));
        starts = starts.Length == body.Stations + 3 ? starts : new int[body.Stations + 3];
        Array.Clear(starts);
        unsorted.Clear();
        (Gain, Misfit, Broken, Reached, widest) = (0, 0, 0, 0, 0);
        foreach (Witness witness in witnesses)
        {
            bool isNear = (witness.Well is not { } well || (well.First < bottom && well.End > top))
                && Math.Abs(witness.X - reference.X) < far && Math.Abs(witness.Y - reference.Y) < far;
            if ((isNear || witness.HasClaim) && body.SiteAt(witness.X, witness.Y, score, witness.HasClaim) is { } site)
            {
                Footing footing = body.FootingAt(site);
                unsorted.Add(new(witness, site, footing, witness.Judge(body, footing)));
                Tally(unsorted[^1].Verdict, 1);
                widest = Math.Max(widest, site.EndStation - site.FirstStation);
                starts[site.FirstStation + 2]++;
            }
        }

        Count = unsorted.Count;
        if (probes.Length < Count)
        {
            (probes, pending, clearances) = (new Probe[Count + 16], new Pending[Count + 16], new float[Count + 16]);
        }

        for (int station = 1; station < starts.Length; station++)
        {
            starts[station] += starts[station - 1];
        }

        foreach (Probe probe in unsorted)
        {
            int at = starts[probe.Site.FirstStation + 1]++;
            (probes[at], clearances[at]) = (probe, Clearance(body, probe));
        }
    }

    public Witness WitnessOf(int probe) => probes[probe].Witness;

    public int StationOf(int probe) => (probes[probe].Site.FirstStation + probes[probe].Site.EndStation) / 2;

    /// <summary>The first of the columns from this one on that the body breaks, or else this one.</summary>
    public int NextBroken(int probe)
    {
        for (int other = probe; Broken > 0 && other < probe + Count; other++)
        {
            if (probes[other < Count ? other : other - Count].Verdict.Misfit > 0)
            {
                return other % Count;
            }
        }

        return probe;
    }

    /// <summary>How many independent observations there are at some stations.</summary>
    public double Observations(Func<int, bool> counts) =>
        Enumerable.Range(0, Count).Where(probe => counts(StationOf(probe))).Sum(probe => probes[probe].Witness.Weight);

    /// <summary>What a change that the body's fields have at some stations would add, if it were kept.</summary>
    /// <param name="sway">The most metres by which the outline moved; 0 if only thickness and depth changed.</param>
    public (double Gain, double Misfit) Rehear(Body body, int first, int end, float sway)
    {
        (double gain, double misfit, pendingCount) = (0, 0, 0);
        moved = (starts[Math.Max(0, first - widest - 1)], starts[Math.Min(end + 1, body.Stations)], sway);
        for (int at = moved.First; at < moved.End; at++)
        {
            ref Probe probe = ref probes[at];
            if (clearances[at] <= sway && probe.Site.EndStation >= first && (sway > 0 || probe.Footing.Hits))
            {
                ref Pending next = ref pending[pendingCount++];
                (next.Probe, next.Footing) = (at, sway > 0 ? body.FootingAt(probe.Site) : probe.Footing);
                next.Verdict = probe.Witness.Judge(body, next.Footing);
                gain += next.Verdict.Gain - probe.Verdict.Gain;
                misfit += next.Verdict.Misfit - probe.Verdict.Misfit;
            }
        }

        return (gain, misfit);
    }

    public void Keep(Body body)
    {
        for (int at = moved.First; at < moved.End; at++)
        {
            clearances[at] -= moved.Sway;
        }

        foreach (ref Pending next in pending.AsSpan(0, pendingCount))
        {
            ref Probe probe = ref probes[next.Probe];
            Tally(probe.Verdict, -1);
            Tally(next.Verdict, 1);
            (probe.Footing, probe.Verdict) = (next.Footing, next.Verdict);
            clearances[next.Probe] = Clearance(body, probe);
        }
    }

    /// <summary>
    /// How far the outline can move before a column need be heard again, with a margin for its other parts.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Clearance(Body body, in Probe probe) => probe.Footing.Hits || probe.Witness.HasClaim ? 0
        : (float)((0.8 * Math.Abs(probe.Footing.Offset) * (1 - (1 / Math.Abs(probe.Footing.Across)))) - body.Overbank);

    private void Tally(Verdict verdict, int sign)
    {
        (Gain, Misfit) = (Gain + (sign * verdict.Gain), Misfit + (sign * verdict.Misfit));
        (Broken, Reached) = (Broken + (verdict.Misfit > 0 ? sign : 0), Reached + (sign * verdict.Reached));
    }

    private struct Probe(Witness witness, Site site, Footing footing, Verdict verdict)
    {
        public readonly Witness Witness = witness;
        public readonly Site Site = site;
        public Footing Footing = footing;
        public Verdict Verdict = verdict;
    }

    private struct Pending
    {
        public int Probe;
        public Footing Footing;
        public Verdict Verdict;
    }
}
