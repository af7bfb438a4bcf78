using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Brings a family to its fraction once the wells are explained.</summary>
internal sealed class FractionBalance(Deposit deposit, FamilyOnGrid family, double target, bool[]? region)
{
    private const int Checks = 6;

    /// <summary>Bodies swell at only the first so many prices, since more bodies can make up the rest.</summary>
    private const int SwellingPrices = 3;

    /// <summary>
    /// Bodies are offered up to this many times as often as the prior needs. Among dense wells only slivers at the
    /// grid's edges fit, and more offers would gather those.
    /// </summary>
    private const double MostOffers = 1.5;

    /// <summary>
    /// Prices on log volume, each with the miss that is worth it. The last shrinks a body by about half.
    /// </summary>
    private static readonly (double Price, double Miss)[] Prices =
        [(1.5, Deposit.Tolerance), (3, Deposit.Tolerance), (6, 0.008), (12, 0.015), (24, 0.015)];

    private readonly WellCover cover = new(deposit, region, _ => target);

    /// <summary>
    /// Adds the bodies that fit. Then those through the wells are drawn anew at a price on volume, which is how a
    /// known total tilts each one's posterior. If the wells demand more than the fraction, they prevail.
    /// </summary>
    public void Reach(Progress progress)
    {
        NewBodies fresh = new(deposit, region);
        double offers = deposit.Density(family).Draws;
        Body[] throughWells = [.. deposit.Added.Where(body => body.Family == family)];
        if (throughWells.Length > 0)
        {
            bool isLimited = deposit.FirstNewId == 1 && double.IsFinite(offers);
            double left =
                fresh.Fill(family, target, progress, isLimited ? MostOffers * offers : double.PositiveInfinity);
            fresh.AddSlivers(family, isLimited && family.IsChannel ? left : 0);
            int sign = Math.Sign(cover.Excess(family));
            _ = Prices.Take(sign > 0 ? Prices.Length : SwellingPrices)
                .Any(step => Sweep(throughWells, sign * step.Price, step.Miss));
        }

        if (throughWells.Length == 0 || cover.Excess(family) < -2 * Deposit.Tolerance)
        {
            fresh.Fill(family, target, progress);
        }
    }

    /// <summary>Visits each body until the fraction is met, and tells whether it is.</summary>
    private bool Sweep(Body[] bodies, double price, double miss)
    {
        foreach (Body[] batch in bodies.Chunk(1 + (bodies.Length / Checks)))
        {
            if (Math.Sign(price) * cover.Excess(family) <= miss)
            {
                return true;
            }

            Array.ForEach(batch, body => cover.Relax(deposit.Cube[body.Id]!, price));
        }

        return false;
    }
}
