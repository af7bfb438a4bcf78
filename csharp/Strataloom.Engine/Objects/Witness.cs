using System.Numerics;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Objects;

/// <summary>Layers of a column that a body is to fill with a facies.</summary>
internal readonly record struct Claim(short Facies, int First, int End);

/// <summary>What one column makes of a body: its worth in log odds, and how far it breaks an observation.</summary>
/// <param name="Reached">How many of the cells that it is drawn to it holds.</param>
internal readonly record struct Verdict(double Gain, double Misfit, int Reached);

/// <summary>
/// A column of wells or of soft data, as it judges one more body of a family among those that are there.
/// </summary>
/// <param name="Weight">Its share of one independent observation.</param>
/// <param name="Gains">
/// For each part, the running sum down the column of what its cells are worth; null for nothing.
/// </param>
/// <param name="Well">Null for soft data, which forbid nothing.</param>
internal sealed record Witness(double X, double Y, double Weight, float[]?[] Gains, WellColumn? Well)
{
    /// <summary>The misfit of a claim that is missed at all, in cells. It outweighs a usual conflict.</summary>
    private const double Missed = 3;

    /// <summary>For each part, the running count of the cells in which it must not lie.</summary>
    public int[][] Forbidden { get; init; } = [];

    /// <summary>What the body must hold.</summary>
    public Claim? Held { get; init; }

    /// <summary>What the body is drawn to, but by no more than <see cref="Pull"/> in log odds.</summary>
    public Claim? Sought { get; init; }

    public double Pull { get; init; }

    public bool HasClaim => Held is not null || Sought is not null;

    /// <summary>Cells count whole, but depths count too, so that a chain feels which way is better.</summary>
    public Verdict Judge(Body body, in Footing footing)
    {
        if (!footing.Hits && !HasClaim)
        {
            return default;
        }

        (double top, double bottom) = body.Depths(footing);
        (double origin, double dz) = (body.Family.Grid.Origin.Z, body.Family.Grid.Dz);
        (int first, int end) = (body.LayerBelow(top), body.LayerBelow(bottom));
        (top, bottom) = ((top - origin) / dz, (bottom - origin) / dz);
        (double gain, double misfit, int reached) = (0, 0, 0);
        if (footing.Hits && Gains[(int)footing.Part] is { } gains)
        {
            gain = gains[end] - gains[first];
            gain = Well is null ? gain : (gain + At(gains, bottom + 0.5) - At(gains, top - 0.5)) / 2;
        }

        if (first < end && Well is not null && Forbidden[(int)footing.Part] is var counts
            && counts[end] > counts[first])
        {
            // The depth inside the margin shows the way out where layers cannot, as in 2D.
            misfit = 0.5 + At(counts, bottom) - At(counts, top) + ((1 - Math.Abs(footing.Across)) / 2);
        }

        if (Held is { } held && Lack(held, body, footing, top, bottom) is > 0 and var lack)
        {
            misfit += Missed + lack;
        }

        if (Sought is { } sought)
        {
            gain += Pull * Missed / (Missed + Lack(sought, body, footing, top, bottom));
            reached = body.Shape.RockOf(footing.Part).Facies != sought.Facies ? 0
                : Math.Max(0, Math.Min(end, sought.End) - Math.Max(first, sought.First));
        }

        return new(gain, misfit, reached);
    }

    /// <summary>Whether a finished body breaks no observation here, and holds what it must.</summary>
    public bool Accepts(Body body)
    {
        if (Well is null)
        {
            return true;
        }

        Pillar pillar = body.PillarAt(X, Y);
        short facies = body.Shape.RockOf(pillar.Part).Facies;
        return !Well.Conflicts(body, pillar) && (Held is not { } held
            || (pillar.First <= held.First && pillar.End >= held.End && facies == held.Facies));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double At<T>(T[] sums, double layer)
        where T : INumberBase<T>
    {
        layer = Math.Clamp(layer, 0, sums.Length - 1.000001);
        int whole = double.ConvertToIntegerNative<int>(layer);
        double above = double.CreateTruncating(sums[whole]);
        return above + ((layer - whole) * (double.CreateTruncating(sums[whole + 1]) - above));
    }

    /// <summary>How far a body is from filling a claim, in cells. A width aside counts as four.</summary>
    private static double Lack(Claim claim, Body body, in Footing footing, double top, double bottom)
    {
        double aside = Math.Abs(footing.Offset) / body.Placement.Width;
        if (!footing.Hits)
        {
            return 1 + claim.End - claim.First + (4 * aside);
        }

        if (body.Shape.RockOf(footing.Part).Facies != claim.Facies)
        {
            return claim.End - claim.First + (claim.Facies == body.Shape.Facies ? 1 + (4 * aside) : 2 / (0.5 + aside));
        }

        (double above, double below) = (top - claim.First - 0.5, claim.End - 0.5 - bottom);
        return (above > 0 ? 0.5 + above : 0) + (below >= 0 ? 0.5 + below : 0);
    }
}
