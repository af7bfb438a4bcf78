using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Brings a family to its fraction once the wells are explained.</summary>
internal sealed class FractionBalance(Deposit deposit, FamilyOnGrid family, double target, bool[]? region)
{
    private const int Checks = 6;

    /// <summary>Bodies swell at only the first so many prices, since more bodies can make up the rest.</summary>
    private const int SwellingPrices = 1;

    /// <summary>
    /// Bodies are offered up to this many times as often as the prior needs. More would gather the small ones,
    /// which alone fit among dense wells.
    /// </summary>
    private const double MostOffers = 1.5;

    /// <summary>The prior gathers more slivers than its bodies need draws, while it seeks a last one to fit.</summary>
    private const double SliverOffers = 1.25;

    /// <summary>
    /// Prices on log volume, each with the miss that is worth it. The last shrinks a body by about half.
    /// </summary>
    private static readonly (double Price, double Miss)[] Prices =
        [(1.5, 0.002), (3, 0.002), (6, 0.005), (12, 0.01), (24, 0.015)];

    private readonly WellCover cover = new(deposit, region, _ => target);

    /// <summary>
    /// Adds the bodies that fit. Then those through the wells are drawn anew at a price on volume, which is how a
    /// known total tilts each one's posterior. If the wells demand more than the fraction, they prevail.
    /// </summary>
    /// <returns>The last price that was charged.</returns>
    public double Reach(Progress progress)
    {
        double price = 0;
        NewBodies fresh = new(deposit, region);
        double offers = deposit.Density(family).Draws;
        Body[] throughWells = [.. deposit.Added.Where(body => body.Family == family)];
        if (throughWells.Length > 0)
        {
            bool isLimited = deposit.FirstNewId == 1 && double.IsFinite(offers);
            fresh.AddSlivers(family, target, isLimited && family.IsChannel ? SliverOffers * offers : 0);
            fresh.Fill(family, target, progress, isLimited ? MostOffers * offers : double.PositiveInfinity);
            int sign = Math.Sign(cover.Excess(family));
            _ = Prices.Take(sign > 0 ? Prices.Length : SwellingPrices)
                .Any(step => Sweep(throughWells, sign * step.Price, step.Miss, ref price));
        }

        if (throughWells.Length == 0 || cover.Excess(family) < -Deposit.Tolerance)
        {
            fresh.Fill(family, target, progress);
        }

        return price;
    }

    /// <summary>
    /// Visits each body until the fraction is met, and tells whether it is. Draws that lead away from it are undone.
    /// </summary>
    private bool Sweep(Body[] bodies, double price, double miss, ref double charged)
    {
        double excess = cover.Excess(family);
        foreach (Body[] batch in bodies.Chunk(1 + (bodies.Length / Checks)))
        {
            if (Math.Sign(price) * excess <= miss)
            {
                return true;
            }

            charged = price;
            Body[] before = Array.ConvertAll(batch, body => deposit.Cube[body.Id]!);
            Array.ForEach(before, body => cover.Relax(body, price));
            if (Math.Abs(cover.Excess(family)) > Math.Abs(excess))
            {
                Array.ForEach(before, body => deposit.Refit(deposit.Cube[body.Id]!, () => body));
            }

            excess = cover.Excess(family);
        }

        return false;
    }
}
