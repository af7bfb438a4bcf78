using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// Brings the channels through dense wells back to the prior's smoothness. The search gives some of them wells that
/// belong to different true channels, and bends them between those more than it should. So while one of their fields
/// is steeper than the prior's, it is drawn anew from a calmer prior, through the same wells.
/// </summary>
/// <param name="volumePrice">That at which the fraction was met, which calmer fields would otherwise undo.</param>
internal sealed class RoughnessBalance(Deposit deposit, FamilyOnGrid family, double volumePrice)
{
    /// <summary>Channels that lie in fewer wells than this are not bent by the search.</summary>
    private const double FewestCuts = 2.5;

    /// <summary>Steps for each observation.</summary>
    private const double Effort = 15;

    /// <summary>The mean squared slope that is let pass. Half of the prior's own draws have more than 1.</summary>
    private const double ByChance = 1.08;

    private const int FewestStations = BodyFields.Range;

    /// <summary>The standard deviation in each sweep, as a share of the prior's.</summary>
    private static readonly double[] Calms = [0.8, 0.65, 0.5];

    public void Reach()
    {
        if (!family.IsChannel || !family.Shape.HasFields || deposit.Density(family).Cuts < FewestCuts)
        {
            return;
        }

        Calm(BodyFields.Centre, family.Shape.Amplitude.Most);
        Calm(BodyFields.Width, family.Shape.Roughness);
        Calm(BodyFields.Thickness, family.Shape.Thickness is null ? 0 : family.Shape.Roughness);
        Calm(BodyFields.Level, family.Shape.Thickness is null ? 0 : family.Shape.Relief);
    }

    /// <param name="size">What the field is multiplied by. At 0 it does not show.</param>
    private void Calm(int field, double size)
    {
        Body[] Channels() => [.. deposit.Added.Where(body => body.Family == family && body.Stations >= FewestStations)];
        foreach (double calm in size > 0 ? Calms : [])
        {
            double excess = Channels().Sum(body => Excess(body, field));
            foreach (Body body in Channels().OrderByDescending(body => Excess(body, field)))
            {
                if (excess <= 0)
                {
                    return;
                }

                BodyFit Fit() => new(body, deposit.Witnesses(family, body), deposit.Draws)
                {
                    Calm = (field, calm),
                    VolumePrice = volumePrice / calm / calm,
                };
                deposit.Refit(body, () => Fit().Settle(Effort, Heat.Frozen));
                excess += Excess(deposit.Cube[body.Id]!, field) - Excess(body, field);
            }
        }
    }

    /// <summary>Over a channel's cells, the sum of the squared slopes beyond the prior's.</summary>
    private double Excess(Body body, int field)
    {
        // Thickness and depth are read in the middle of the channel.
        int lane = field < BodyFields.Thickness ? field : field + 1;
        bool IsInside(int station)
        {
            (double x, double y) = body.Axis.Locate(body.AlongAt(station), 0);
            Point lag = family.Grid.Centre(family.NearestCell(new(x, y, 0))) - new Point(x, y, 0);
            return double.Hypot(lag.X, lag.Y) < body.Placement.Width + body.Placement.Amplitude;
        }

        return body.Cells * Enumerable.Range(0, body.Stations)
            .Where(IsInside).Select(station => Math.Pow(BodyFields.Slope(body.Fields, lane, station), 2) - ByChance)
            .DefaultIfEmpty().Average();
    }
}
