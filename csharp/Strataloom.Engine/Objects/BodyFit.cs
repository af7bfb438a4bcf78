using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// Bends one body to the wells, by a Metropolis chain whose steps leave the prior as it is. A field's step redraws
/// one value and kriges in the change (Lantuéjoul and Desassis, 2012). Explaining observations raises a state's
/// likelihood by <see cref="CoverOdds"/>; breaking one costs ever more, and only a state that breaks none is returned.
/// The body must not be counted in the columns.
/// </summary>
internal sealed class BodyFit(Body start, WellColumn[] columns, Func<WellColumn, double> weightOf, Draws draws)
{
    private const double FirstPenalty = 0.5, LastPenalty = 8, WildestScore = 4.5, WholeMoves = 0.05, Unbreakable = 1e3;

    // Bodies that share an interval can be drawn in any order, so the odds alone split intervals too often.
    private const double LeftoverCost = 1.5;

    private readonly float[] saved = new float[2 * BodyFields.Range * BodyFields.PerStation];
    private Body body = start.Copy(start.Id);
    private List<Probe> probes = [], spare = [];
    private readonly List<(Probe Probe, Verdict Verdict)> pending = [];
    private double penalty;

    /// <summary>Layers that the body must hold.</summary>
    public Dictionary<WellColumn, (int First, int End)> Held { get; init; } = [];

    /// <summary>The density of reference points, if the body may move as a whole.</summary>
    public Func<Point, double>? Intensity { get; init; }

    /// <summary>If there are any, the fields change only within one correlation length of these stations.</summary>
    public int[] Stations { get; init; } = [];

    /// <summary>Whether to allow bends tighter and sizes rarer than the prior is likely to give.</summary>
    public bool Strained { get; init; }

    /// <summary>The price of a unit of log volume, by which a fraction that is too high tilts the posterior.</summary>
    public double VolumePrice { get; init; }

    /// <summary>A draw from the posterior, or null if the chain found no state that honours the wells.</summary>
    public Body? Sample(int stepsPerWell) => Run(stepsPerWell, 1, () => 0);

    /// <summary>The state that honours the wells and best trades explaining more against changing less.</summary>
    public Body? Nearest(int stepsPerWell) => Run(stepsPerWell, 0, () => Total(probes) - Change());

    /// <param name="burnIn">The share of the steps whose states are not candidates.</param>
    private Body? Run(int stepsPerWell, double burnIn, Func<double> merit)
    {
        Survey(body, probes);
        int mostWells = Stations.Length > 0 ? 8 * Stations.Length : 40;
        int steps = stepsPerWell * (2 + Math.Min(mostWells, probes.Count(probe => RangeAt(probe.Station) > 0)));
        (Body? best, double bestMerit) = (null, double.MinValue);
        double growth = Math.Pow(LastPenalty / FirstPenalty, 1.3 / steps);
        penalty = VolumePrice > 0 ? Unbreakable : FirstPenalty;
        for (int step = 0; step < steps || (best is null && step < 2 * steps); step++, penalty *= growth)
        {
            bool whole = Intensity is not null && (body.Stations == 0 || draws.Uniform() < WholeMoves);
            bool moved = whole ? MoveWhole() : MoveField();
            if (step >= burnIn * steps && (moved || best is null)
                && probes.TrueForAll(probe => probe.Verdict.Misfit == 0) && merit() is var found && found > bestMerit)
            {
                (best, bestMerit) = (body.Copy(body.Id), found);
            }
        }

        return best is null || columns.Any(column => column.Conflicts(best)) ? null : best;
    }

    /// <summary>The change since the start: of fields in squared scores, and of a rigid body in its sizes.</summary>
    private double Change()
    {
        (Placement now, Placement old) = (body.Placement, start.Placement);
        Point shift = now.Reference - old.Reference;
        double scores = body.Stations > 0 ? TensorPrimitives.Distance(body.Fields, start.Fields) : 0;
        return (scores * scores / BodyFields.Range / 2) + Math.Abs(shift.Z / old.Thickness)
            + (double.Hypot(shift.X, shift.Y) / old.Width) + (Math.Abs(now.Azimuth - old.Azimuth) / 30)
            + Math.Abs(Math.Log(now.Length / old.Length)) + Math.Abs(Math.Log(now.Width / old.Width))
            + Math.Abs(Math.Log(now.Thickness / old.Thickness));
    }

    /// <summary>How many stations to each side of this one may change.</summary>
    private int RangeAt(int station)
    {
        int nearest = Stations.Length == 0 ? 0 : int.MaxValue;
        foreach (int other in Stations)
        {
            nearest = Math.Min(nearest, Math.Abs(other - station));
        }

        return BodyFields.Range - nearest;
    }

    private bool MoveWhole()
    {
        WellColumn? pivot = Held.Keys.FirstOrDefault();
        Point old = body.Placement.Reference;
        Body next = body.With(body.Family.Step(body, pivot is null ? old : new(pivot.X, pivot.Y, 0), draws));
        Survey(next, spare);
        double gain = Math.Log(Intensity!(next.Placement.Reference) / Intensity(old)) + Total(spare) - Total(probes)
            - (VolumePrice * Math.Log(next.Placement.Volume / body.Placement.Volume));
        if (!(Math.Log(draws.Uniform()) < gain))
        {
            return false;
        }

        (body, probes, spare) = (next, spare, probes);
        return true;
    }

    private bool MoveField()
    {
        int station = Pivot(), range = RangeAt(station);
        range = Strained && draws.Below(2) == 0 ? range / (2 + draws.Below(3)) : range;
        if (range < 2 || body.Stations == 0)
        {
            return false;
        }

        int field = draws.Below(5) switch
        {
            0 => BodyFields.Width,
            1 when body.Shape.Thickness is not null => BodyFields.Thickness + draws.Below(3),
            2 when body.Shape.Thickness is not null => BodyFields.Level + draws.Below(3),
            _ => BodyFields.Centre,
        };
        double spread = Strained ? 2 : 1, old = body.Fields[(station * BodyFields.PerStation) + field];
        double score = Math.Clamp(spread * draws.Step(old / spread), -WildestScore, WildestScore);
        int first = Math.Max(0, station - range + 1), end = Math.Min(body.Stations, station + range);
        Span<float> window = body.Fields.AsSpan((first * BodyFields.PerStation)..(end * BodyFields.PerStation));
        window.CopyTo(saved);
        BodyFields.Shift(body.Fields, station, field, (float)(score - old), range);

        pending.Clear();
        double gain = field is BodyFields.Centre or >= BodyFields.Level ? 0
            : -VolumePrice * body.Shape.Roughness * (score - old) * Math.Min(1, 0.8 * range / body.Stations);
        foreach (Probe probe in probes)
        {
            // Thickness and depth matter only where a well is inside the margins.
            bool matters = field < BodyFields.Thickness || probe.Verdict.Hits;
            if (matters && Math.Abs(probe.Station - station) <= range && Judge(body, probe) is var verdict)
            {
                pending.Add((probe, verdict));
                gain += Worth(verdict) - Worth(probe.Verdict);
            }
        }

        if (gain >= 0 || Math.Log(draws.Uniform()) < gain)
        {
            pending.ForEach(change => change.Probe.Verdict = change.Verdict);
            return true;
        }

        saved.AsSpan(0, window.Length).CopyTo(window);
        return false;
    }

    /// <summary>A station at or near a well; half the time, near one that the body breaks.</summary>
    private int Pivot()
    {
        int count = probes.Count, pick = draws.Below(count), station = count > 0 ? probes[pick].Station : 0;
        bool seekBroken = draws.Below(2) == 0;
        if (Stations.Length > 0)
        {
            station = Stations[draws.Below(Stations.Length)];
        }

        for (int other = 0; seekBroken && other < count; other++)
        {
            if (probes[(pick + other) % count] is { Verdict.Misfit: > 0 } broken)
            {
                (station, seekBroken) = (broken.Station, false);
            }
        }

        station += draws.Below(3) == 0 ? (int)(draws.Signed() * BodyFields.Range * 0.7) : 0;
        return Math.Clamp(station, 0, Math.Max(0, body.Stations - 1));
    }

    private double Worth(Verdict verdict) => verdict.Gain - (penalty * verdict.Misfit);

    private double Total(List<Probe> state)
    {
        double total = 0;
        foreach (Probe probe in state)
        {
            total += Worth(probe.Verdict);
        }

        return total;
    }

    /// <summary>Finds the columns that the body's fields could carry it to.</summary>
    private void Survey(Body candidate, List<Probe> found)
    {
        found.Clear();
        (Point reference, _, double length, _, double thickness, _) = candidate.Placement;
        double reach = candidate.Reach(Strained ? WildestScore : 4), far = reach + length;
        (int top, int bottom) =
            candidate.Layers(new(0, 0, reference.Z - (2 * thickness), reference.Z + (2 * thickness)));
        foreach (WellColumn column in columns)
        {
            bool isHeld = Held.TryGetValue(column, out (int First, int End) held);
            if (isHeld || (column.First < bottom && column.End > top
                && Math.Abs(column.X - reference.X) < far && Math.Abs(column.Y - reference.Y) < far))
            {
                (double along, double aside) = candidate.Axis.Project(column.X, column.Y);
                if (isHeld || (Math.Abs(aside) < reach && Math.Abs(along) < length / 2))
                {
                    Probe probe = new(column, along, aside, candidate.StationAt(along), held);
                    probe.Verdict = Judge(candidate, probe);
                    found.Add(probe);
                }
            }
        }
    }

    private Verdict Judge(Body candidate, Probe probe)
    {
        Piercing piercing = candidate.Pierce(probe.Along, probe.Aside);
        (int first, int end) = piercing.Hits ? candidate.Layers(piercing) : (0, 0);
        double misfit = 0, gain = 0;
        if (probe.Held.First < probe.Held.End)
        {
            (first, end) = candidate.Layers(piercing);
            int lacking = Math.Max(0, first - probe.Held.First) + Math.Max(0, probe.Held.End - end);
            double widthsAway = piercing.Hits ? 0 : Math.Abs(piercing.Offset) / start.Placement.Width;
            misfit += lacking == 0 ? 0 : 4 + lacking + widthsAway;
        }

        if (first < end)
        {
            int[] forbidden = probe.Column.Forbidden(candidate.Shape.Rank);
            int broken = forbidden[end] - forbidden[first];

            // The depth inside the margin shows the way out where a cell count cannot, as in 2D.
            misfit += broken == 0 ? 0 : broken + 1 - Math.Abs(piercing.Across);
            CoverOdds odds = candidate.Family.Odds;
            foreach (Gap gap in probe.Column.Gaps)
            {
                if (gap.Facies == candidate.Shape.Facies && gap.First < end && gap.End > first)
                {
                    gain += odds.LogChance(first - gap.First, gap.Above, gap.Below + gap.End - first)
                        + odds.LogChance(gap.End - end, gap.Above + end - gap.First, gap.Below)
                        - odds.LogChance(gap.End - gap.First, gap.Above, gap.Below);
                    int leftovers = (first > gap.First ? 1 : 0) + (end < gap.End ? 1 : 0);
                    gain -= Stations.Length == 0 ? LeftoverCost * leftovers : 0;
                }
            }
        }

        return new(piercing.Hits, misfit, gain == 0 ? 0 : gain * weightOf(probe.Column));
    }

    private readonly record struct Verdict(bool Hits, double Misfit, double Gain);

    private sealed record Probe(WellColumn Column, double Along, double Aside, int Station, (int First, int End) Held)
    {
        public Verdict Verdict { get; set; }
    }
}
