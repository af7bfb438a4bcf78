using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Draws bodies whose reference points lie in a region: through wells, or wherever the data allow.</summary>
internal sealed class NewBodies(Deposit deposit, bool[]? region)
{
    private const double Tolerance = Deposit.Tolerance;
    private const int LikelyTries = 8, StrainedTries = 24, PlacesTried = 200;
    private const int RejectionsBeforeBending = 200, MostIdleDraws = 1500, OvershootsRefused = 100;

    /// <summary>Steps for each observation, in the first round of a race. Later rounds have more.</summary>
    private const double Effort = 20;

    /// <summary>
    /// The most bodies that race to explain one gap. Each finds only the sand near its own first depth.
    /// </summary>
    private const int MostRivals = 4;

    /// <summary>Under soft data: the draws among which a body is chosen, and how many of those race.</summary>
    private const int GuidedDraws = 12, GuidedRivals = 2;

    /// <summary>The guided fits in a row that may add nothing. Under sure data that means no place is left.</summary>
    private const int MostIdleFits = 10, MostSureFits = 3;

    /// <summary>A body is a sliver if it adds less than this share of its family's fraction.</summary>
    private const double Sliver = 0.02;

    /// <summary>
    /// How much wider than the prior's the fields may be drawn, for logs that the prior can hardly give.
    /// </summary>
    private static readonly double[] Spreads = [1.5, 2.5, 4];

    private readonly Draws draws = deposit.Draws;

    /// <summary>The price on the log volume of bodies through wells.</summary>
    public double VolumePrice { get; init; }

    /// <summary>Adds a body that explains one end of a gap, if one is found where the intensity allows.</summary>
    public bool Explain(Gap gap) => Explain(gap, LikelyTries, 1, true);

    /// <summary>Adds a body that explains one end of a gap, however unlikely, or else refuses the data.</summary>
    public void Insist(Gap gap)
    {
        if (!Explain(gap, LikelyTries, Spreads[0], true) && !Explain(gap, LikelyTries, 1, false)
            && !Spreads.Any(spread => Explain(gap, StrainedTries, spread, false)))
        {
            (int first, int end) = (gap.First, gap.End);
            (string well, double top, double bottom) = deposit.Wells.Describe(gap.Column, first, end);
            throw new InputException(
                $"data's well {well} has facies {gap.Facies} in the interval from z = {top:G10} to {bottom:G10}, and " +
                "no object of the given sizes was found that holds it and avoids the other facies around it; " +
                "check the log, or allow smaller objects or more roughness");
        }
    }

    /// <summary>Adds bodies from the prior that break no observation, until a family has its share.</summary>
    /// <param name="mostDraws">If there is such a limit, no body is bent to fit, and no channel is a sliver.</param>
    public void Fill(
        FamilyOnGrid family, double target, Progress progress, double mostDraws = double.PositiveInfinity)
    {
        deposit.Cube.Paint();
        (double share, int cells) = deposit.Cube.Share(family, region);
        bool isSure = deposit.Soft is { IsSure: true };
        (int mostIdle, int refusals) = deposit.Soft is null ? (MostIdleDraws, OvershootsRefused)
            : isSure ? (MostSureFits, 0) : (MostIdleFits, MostIdleFits / 2);
        double leastGain = isSure ? Sliver * target : 0;
        for (int idle = 0, overshoots = 0; cells > 0 && share < target && idle < mostIdle && mostDraws-- > 0; idle++)
        {
            progress.ThrowIfCancelled();
            if (family.Draw(region, draws) is not { } drawn)
            {
                return;
            }

            bool bends = idle > RejectionsBeforeBending && idle % 10 == 0 && double.IsInfinity(mostDraws);
            Body? body = deposit.Soft is { } soft ? Guided(family, soft)
                : !deposit.Conflicts(drawn) ? drawn
                : bends ? Fit(drawn, deposit.Witnesses(family), 1, true).Settle(Effort, Heat.Warm)
                : null;
            if (body is not { Pillars.Count: > 0 })
            {
                continue;
            }

            double gain = (double)deposit.Cube.Gain(body, region) / cells, excess = share + gain - target;
            if (family.IsChannel && double.IsFinite(mostDraws) && gain < Sliver * target)
            {
                continue;
            }

            if (excess > Math.Min(Tolerance, target - share))
            {
                // The last body is chosen to fit; failing that, the nearer side of the target is taken.
                if (target - share <= Math.Min(Tolerance, target / 20) || (isSure && excess > target - share))
                {
                    break;
                }

                if (overshoots++ < refusals || excess > target - share)
                {
                    continue;
                }
            }

            Keep(body, ChangeReason.Region, null);
            deposit.Cube.Paint();
            (share, idle) = (share + gain, gain > leastGain ? 0 : idle);
            progress.Advance(gain / target);
        }
    }

    /// <summary>
    /// Offers so many draws of the prior, and adds the slivers among them that break no observation. They lie at the
    /// grid's edges and add next to nothing, so they are there whatever the wells have left of the fraction.
    /// </summary>
    public void AddSlivers(FamilyOnGrid family, double target, double offers)
    {
        deposit.Cube.Paint();
        (double share, int cells) = deposit.Cube.Share(family, region);
        double most = Sliver * family.Shape.Fraction * cells;
        double room = Math.Max(2 * Tolerance, target - share) * cells;
        while (room > 0 && offers-- > 0 && family.Draw(region, draws) is { } body)
        {
            deposit.Progress.ThrowIfCancelled();
            if (!deposit.Conflicts(body) && body.Pillars.Count > 0
                && deposit.Cube.Gain(body, region) is var gain && gain < most)
            {
                Keep(body, ChangeReason.Region, null);
                room -= gain;
            }
        }
    }

    /// <summary>The better half, by worth and by lot, so that equals have equal chances.</summary>
    private List<BodyFit> Survivors(List<BodyFit> fits, int count) =>
        [.. fits.OrderByDescending(fit => fit.Worth - Math.Log(-Math.Log(draws.Uniform()))).Take(count)];

    /// <summary>Rivals cool together, and in each round the worse half drops out.</summary>
    private Body? Race(List<BodyFit> fits, double effort)
    {
        int rounds = 1 + (int)Math.Log2(fits.Count);
        for (int round = 0; round < rounds; round++)
        {
            deposit.Progress.ThrowIfCancelled();
            Heat from = Heat.Hot.Towards(Heat.Warm, 0.5 * round / rounds);
            fits.ForEach(fit => fit.Anneal(effort * Math.Pow(1.5, round), from, Heat.Warm));
            fits = Survivors(fits, Math.Max(1, fits.Count / 2));
        }

        return fits[0].Settle(2 * effort, Heat.Warm);
    }

    /// <summary>
    /// A body that follows the soft data, from among draws of the prior and draws through cells that want one.
    /// </summary>
    private Body? Guided(FamilyOnGrid family, SoftColumns soft)
    {
        Witness[] witnesses = deposit.Witnesses(family);
        List<BodyFit> fits = [];
        for (int draw = 0; fits.Count < GuidedDraws && draw < PlacesTried; draw++)
        {
            Point? wanting = soft.Wanting(family, draws);
            Body? body = wanting is { } point ? family.DrawThrough(point, BodyPart.Core, draws) : null;
            if (body is not null && draws.Uniform() < family.Intensity(body.Placement.Reference, region))
            {
                fits.Add(Fit(body, witnesses, 1, true));
            }
            else if (family.Draw(region, draws) is { Pillars.Count: > 0 } inside)
            {
                fits.Add(Fit(inside, witnesses, 1, true));
            }
        }

        return fits.Count == 0 ? null : Race(Survivors(fits, GuidedRivals), Effort);
    }

    private bool Explain(Gap gap, int tries, double spread, bool byIntensity)
    {
        FamilyOnGrid[] makers = [.. deposit.Families.Where(family => family.Shape.PartOf(gap.Facies) is not null)];
        var witnesses = makers.ToDictionary(family => family, family => deposit.Witnesses(family));
        int at = Array.IndexOf(deposit.Columns, gap.Column);
        int rivals = (int)Math.Clamp(makers.Max(family => deposit.Density(family).Cuts), 1, MostRivals);
        for (int attempt = 0; attempt < tries; attempt++)
        {
            List<BodyFit> fits = [];
            while (fits.Count < (spread > 1 ? 1 : rivals))
            {
                int layer = draws.Below(2) == 0 ? gap.First : gap.End - 1;
                if (Through(makers, gap, layer, byIntensity) is not { } start)
                {
                    return false;
                }

                Witness[] own = [.. witnesses[start.Family]];
                own[at] = own[at] with { Held = new(gap.Facies, layer, layer + 1) };
                fits.Add(Fit(start, own, spread, byIntensity));
            }

            if (Race(fits, Effort * makers.Max(family => deposit.Density(family).Care)) is { } body)
            {
                Keep(body, ChangeReason.Unexplained, gap);
                return true;
            }
        }

        return false;
    }

    /// <summary>A body through a cell, chosen among several by its family's fraction and its intensity.</summary>
    private Body? Through(FamilyOnGrid[] makers, Gap gap, int layer, bool byIntensity)
    {
        Point cell = makers[0].Grid.Centre(gap.Column.Index + (layer * makers[0].Grid.Columns));
        (Body? chosen, double total) = (null, 0);
        bool varies = makers.Any(family => family.Shape.Intensity is not null);
        for (int round = 0; round < PlacesTried && (chosen is null || (varies && round < 8)); round++)
        {
            foreach (FamilyOnGrid family in makers)
            {
                Body body = family.DrawThrough(cell, family.Shape.PartOf(gap.Facies)!.Value, draws);
                double weight =
                    family.Shape.Fraction * (byIntensity ? family.Intensity(body.Placement.Reference, region) : 1);
                total += weight;
                chosen = draws.Uniform() * total < weight ? body : chosen;
            }
        }

        return chosen;
    }

    private BodyFit Fit(Body start, Witness[] witnesses, double spread, bool byIntensity) =>
        new(start, witnesses, draws, spread)
        {
            Intensity = place => byIntensity ? start.Family.Intensity(place, region) : 1,
            VolumePrice = VolumePrice,
        };

    private void Keep(Body body, ChangeReason reason, Gap? cause)
    {
        body = body.Named(deposit.Cube.NextId);
        deposit.Add(body);
        deposit.Changes.Add(new(body.Id, ChangeAction.Added, reason, cause));
    }
}
