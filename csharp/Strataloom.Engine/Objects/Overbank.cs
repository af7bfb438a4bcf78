namespace Strataloom.Engine.Objects;

/// <summary>A body is in one part in each column. Only channels have more than a core.</summary>
internal enum BodyPart : byte
{
    Core,
    Levee,
    Splay,
}

/// <summary>A part's facies, and its place in the order of erosion, as in <see cref="ObjectFamily"/>.</summary>
internal readonly record struct Rock(short Facies, int Rank, int Layer);

/// <summary>A wedge along each bank of a channel. Sizes are shares of the channel's own.</summary>
[Bridged]
internal sealed record Levees(Rock Rock, double Width, double Thickness)
{
    /// <summary>That of two wedges, as a share of the parabolic channel's.</summary>
    internal double Volume => 1.5 * Width * Thickness;

    public ObjectFamily On(ObjectFamily channels) => channels with { Levees = this };
}

/// <summary>
/// Fans that spread from a channel's banks. Sizes are shares of the channel's own, and the spacing is in its widths.
/// At each site there is one on either side with even odds, where the channel is deeper than its centre foretells.
/// So they need no state but the channel's fields, and are conditioned and deformed with those.
/// </summary>
[Bridged]
internal sealed record Splays(Rock Rock, double Length, double Width, double Thickness, double Spacing)
{
    /// <summary>The largest fan, as a multiple of the mean.</summary>
    internal const double Largest = 2;

    /// <summary>Roughly that of the fans, as a share of the channel's.</summary>
    internal double Volume => 0.5 * Length * Width * Thickness / Spacing;

    public ObjectFamily On(ObjectFamily channels) => channels with { Splays = this };

    /// <summary>
    /// Where a point meets a fan of some stations, if it does. It lies relative to the grid's origin.
    /// </summary>
    internal Footing? Under(Body body, Centreline line, float x, float y, int firstStation, int endStation)
    {
        int every = Math.Max(2, (int)Math.Round(Spacing * body.Shape.Width.Median * body.StationsPerMetre));
        int first = Math.Max(1, firstStation), end = Math.Min(endStation, body.Stations - 1);
        for (int site = (first + every - 1) / every * every; site < end; site += every)
        {
            (double right, double ahead, double bank) = line.Beside(site, x, y);
            int side = right < 0 ? -1 : 1;
            double score = Contrast(body, site, BodyFields.Thickness, side);
            if (score <= 0)
            {
                continue;
            }

            // The mean size is 1. A fan leans downstream, by 20 degrees on average.
            double size = Math.Min(Largest, 0.5 + (0.63 * score)) * body.Placement.Width;
            (double sin, double cos) = Math.SinCos(0.35 + (0.2 * Contrast(body, site, BodyFields.Level, side)));
            double outward = ((side * right * cos) + (ahead * sin)) / (bank + (size * Length));
            double aside = (ahead * cos) - (side * right * sin);
            if (outward is > 0 and < 1
                && aside / (size * Width / 2 * ObjectFamily.Fan((2 * outward) - 1)) is > -1 and < 1 and var across)
            {
                double profile = Thickness * Math.Sqrt(1 - outward) * (1 - (across * across));
                return new(body.AlongAt(site) + ahead, right, across, BodyPart.Splay, site, side, profile);
            }
        }

        return null;
    }

    /// <summary>What a field's value at a margin has beyond its centre's: a standard Gaussian field.</summary>
    private static double Contrast(Body body, int station, int field, int side)
    {
        int centre = (station * BodyFields.PerStation) + field + 1;
        return (body.Fields[centre + side] - (BodyFields.CorrelationAcross * body.Fields[centre])) / BodyFields.Fresh;
    }
}
