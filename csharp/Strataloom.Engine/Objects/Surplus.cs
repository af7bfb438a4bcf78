namespace Strataloom.Engine.Objects;

/// <summary>Brings a family back to its fraction where the bodies through the wells alone exceed it.</summary>
internal sealed class Surplus(Deposit deposit, FamilyOnGrid family)
{
    private const int StepsPerWell = 60, MostHandedOver = 2, Checks = 6;
    private static readonly double[] Prices = [4, 12, 40, 120, 400];

    /// <summary>
    /// Removes bodies whose few observations neighbours can take over, then redraws the others at a rising price on
    /// volume. If the wells do demand more than the fraction, they prevail.
    /// </summary>
    public void Shed() => _ = Sweep(HandOver) || Prices.Any(price => Sweep(body => Shrink(body, price)));

    /// <summary>Visits each body until the fraction is met, and tells whether it is.</summary>
    private bool Sweep(Action<Body> visit)
    {
        int[] ids = [.. deposit.Cube.Bodies.Where(body => body.Family == family).Select(body => body.Id).Reverse()];
        foreach (int[] batch in ids.Chunk(1 + (ids.Length / Checks)))
        {
            deposit.Cube.Heal();
            if (deposit.Cube.Share(family, null).Share <= family.Shape.Fraction + NewBodies.Tolerance)
            {
                return true;
            }

            foreach (int id in batch)
            {
                deposit.Progress.ThrowIfCancelled();
                visit(deposit.Cube[id]!);
            }
        }

        return ids.Length == 0;
    }

    private void HandOver(Body body)
    {
        deposit.Remove(body);
        LocalChanges local = new(deposit);
        while (deposit.Gaps() is { Count: > 0 and <= MostHandedOver } gaps && local.Assign(gaps[0]))
        {
            deposit.Progress.ThrowIfCancelled();
        }

        if (deposit.Gaps().Count > 0)
        {
            deposit.Add(body);
        }
    }

    private void Shrink(Body body, double price)
    {
        deposit.Remove(body);
        BodyFit fit = new(body, deposit.Columns, _ => 0, deposit.Draws)
        {
            Held = deposit.Needs(body),
            Intensity = place => family.Intensity(place, null),
            VolumePrice = price,
        };
        if (fit.Held.Count > 0)
        {
            deposit.Add(fit.Sample(StepsPerWell) ?? body);
        }
    }
}
