using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Draws bodies whose reference points lie in a region: through wells, or wherever wells allow.</summary>
internal sealed class NewBodies(Deposit deposit, bool[]? region)
{
    /// <summary>How near its target a family's fraction is brought.</summary>
    public const double Tolerance = 0.004;

    private const int StepsPerWell = 100, LikelyTries = 12, StrainedTries = 60, PlacesTried = 200;
    private const int RejectionsBeforeBending = 200, MostIdleDraws = 1500, OvershootsRefused = 100;
    private readonly Draws draws = deposit.Draws;

    /// <summary>Adds a body that explains one end of a gap, if one is found where the intensity allows.</summary>
    public bool Explain(Gap gap) => Explain(gap, LikelyTries, false, true) || Explain(gap, LikelyTries, true, true);

    /// <summary>Adds a body that explains one end of a gap, however unlikely, or else refuses the data.</summary>
    public void Insist(Gap gap)
    {
        if (!Explain(gap, LikelyTries, false, false) && !Explain(gap, StrainedTries, true, false))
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
    public void Fill(FamilyOnGrid family, double target, Progress progress)
    {
        deposit.Cube.Heal();
        (double share, int cells) = deposit.Cube.Share(family, region);
        for (int idle = 0, overshoots = 0; cells > 0 && share < target && idle < MostIdleDraws; idle++)
        {
            progress.ThrowIfCancelled();
            if (family.Draw(region, draws) is not { } drawn)
            {
                return;
            }

            Body? body = !deposit.Columns.Any(column => column.Conflicts(drawn)) ? drawn
                : idle > RejectionsBeforeBending && idle % 10 == 0 ? Fit(drawn, false, true).Sample(StepsPerWell)
                : null;
            if (body is null || deposit.Cube.Pillars(body) is not { Count: > 0 } pillars)
            {
                continue;
            }

            double gain = (double)deposit.Cube.Gain(body, pillars, region) / cells, excess = share + gain - target;
            if (excess > Math.Min(Tolerance, target - share))
            {
                // The last body is chosen to fit; failing that, the nearer side of the target is taken.
                if (target - share <= Math.Min(Tolerance, target / 20))
                {
                    return;
                }

                if (overshoots++ < OvershootsRefused || excess > target - share)
                {
                    continue;
                }
            }

            Keep(body, pillars, ChangeReason.Region, null);
            (share, idle) = (share + gain, gain > 0 ? 0 : idle);
            progress.Advance(gain / target);
        }
    }

    private bool Explain(Gap gap, int tries, bool strained, bool byIntensity)
    {
        for (int attempt = 0; attempt < tries; attempt++)
        {
            deposit.Progress.ThrowIfCancelled();
            int layer = draws.Below(2) == 0 ? gap.First : gap.End - 1;
            if (Through(gap, layer, byIntensity) is not { } start)
            {
                return false;
            }

            BodyFit fit = Fit(start, strained, byIntensity);
            fit.Held[gap.Column] = (layer, layer + 1);
            if (fit.Sample(StepsPerWell) is { } body)
            {
                Keep(body, null, ChangeReason.Unexplained, gap);
                return true;
            }
        }

        return false;
    }

    /// <summary>A body through a cell, chosen among several by its family's fraction and its intensity.</summary>
    private Body? Through(Gap gap, int layer, bool byIntensity)
    {
        FamilyOnGrid[] makers = [.. deposit.Families.Where(family => family.Shape.Facies == gap.Facies)];
        Point cell = makers[0].Grid.Centre(gap.Column.Index + (layer * makers[0].Grid.Columns));
        (Body? chosen, double total) = (null, 0);
        bool varies = makers.Any(family => family.Shape.Intensity is not null);
        for (int round = 0; round < PlacesTried && (chosen is null || (varies && round < 8)); round++)
        {
            foreach (FamilyOnGrid family in makers)
            {
                Body body = family.DrawThrough(cell, draws);
                double weight =
                    family.Shape.Fraction * (byIntensity ? family.Intensity(body.Placement.Reference, region) : 1);
                total += weight;
                chosen = draws.Uniform() * total < weight ? body : chosen;
            }
        }

        return chosen;
    }

    private BodyFit Fit(Body start, bool strained, bool byIntensity) =>
        new(start, deposit.Columns, deposit.Weights(start.Family), draws)
        {
            Strained = strained,
            Intensity = place => byIntensity ? start.Family.Intensity(place, region) : 1,
        };

    private void Keep(Body body, List<Pillar>? pillars, ChangeReason reason, Gap? cause)
    {
        body = new(body.Family, body.Placement, body.Fields, deposit.Cube.NextId);
        deposit.Add(body, pillars);
        deposit.Changes.Add(new(body.Id, ChangeAction.Added, reason, cause));
    }
}
