namespace Strataloom.Engine.RockPhysics;

internal enum MixingRule
{
    Voigt,
    Reuss,
    Hill,
    HashinShtrikman,
    Brie,
}

/// <summary>The moduli of mixtures (Mavko, Mukerji and Dvorkin, The Rock Physics Handbook).</summary>
internal static class Mixing
{
    // The exponent of Brie and others (1995).
    private const double BrieExponent = 3;

    /// <summary>Of Brie's rule, the last part is the gas.</summary>
    public static Medium Of(ReadOnlySpan<Medium> parts, ReadOnlySpan<double> fractions, MixingRule rule)
    {
        switch (rule)
        {
            case MixingRule.Voigt:
                return Voigt(parts, fractions);
            case MixingRule.Reuss:
                return Bound(parts, fractions, default);
            case MixingRule.Hill:
                return Voigt([Voigt(parts, fractions), Bound(parts, fractions, default)], [0.5, 0.5]);
            case MixingRule.Brie:
                double liquid = 1 - fractions[^1];
                double bulk = liquid > 0 ? liquid * Bound(parts[..^1], fractions[..^1], default).Bulk : 0;
                bulk = double.Lerp(parts[^1].Bulk, bulk, Math.Pow(Math.Max(0, liquid), BrieExponent));
                return Voigt(parts, fractions) with { Bulk = bulk };
            default:
                (Medium least, Medium most) = (new(double.MaxValue, double.MaxValue, 0), default);
                for (int n = 0; n < parts.Length; n++)
                {
                    if (fractions[n] > 0)
                    {
                        least = new(Math.Min(least.Bulk, parts[n].Bulk), Math.Min(least.Shear, parts[n].Shear), 0);
                        most = new(Math.Max(most.Bulk, parts[n].Bulk), Math.Max(most.Shear, parts[n].Shear), 0);
                    }
                }

                return Voigt([Bound(parts, fractions, least), Bound(parts, fractions, most)], [0.5, 0.5]);
        }
    }

    /// <summary>Hashin and Shtrikman's bound for parts in a shell of some medium. With none it is Reuss's.</summary>
    public static Medium Bound(ReadOnlySpan<Medium> parts, ReadOnlySpan<double> fractions, Medium shell)
    {
        double onBulk = 4 * shell.Shear / 3, onShear = shell.Shear == 0
            ? 0
            : shell.Shear / 6 * ((9 * shell.Bulk) + (8 * shell.Shear)) / (shell.Bulk + (2 * shell.Shear));
        (double bulk, double shear, double density) = (0, 0, 0);
        for (int n = 0; n < parts.Length; n++)
        {
            if (fractions[n] != 0)
            {
                bulk += fractions[n] / (parts[n].Bulk + onBulk);
                shear += fractions[n] / (parts[n].Shear + onShear);
                density += fractions[n] * parts[n].Density;
            }
        }

        return new((1 / bulk) - onBulk, (1 / shear) - onShear, density);
    }

    public static Medium Voigt(ReadOnlySpan<Medium> parts, ReadOnlySpan<double> fractions)
    {
        (double bulk, double shear, double density) = (0, 0, 0);
        for (int n = 0; n < parts.Length; n++)
        {
            bulk += fractions[n] * parts[n].Bulk;
            shear += fractions[n] * parts[n].Shear;
            density += fractions[n] * parts[n].Density;
        }

        return new(bulk, shear, density);
    }
}
