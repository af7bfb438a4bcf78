namespace Strataloom.Engine.Objects;

public enum ObjectKind
{
    Channels,
    Bars,
    Lobes,
    Ellipses,
    Fractures,
}

/// <summary>The distribution of one kind of body, in metres and degrees.</summary>
/// <param name="Rank">The facies' place in the order of erosion: a higher rank erodes a lower one.</param>
/// <param name="Layer">The family's place in that order, from 1.</param>
/// <param name="Zone">The part of the grid in which the family's reference points lie.</param>
/// <param name="Thickness">Null for bodies that cut every layer.</param>
/// <param name="Azimuth">Added to <paramref name="AzimuthMap"/>, if there is one.</param>
/// <param name="Roughness">The standard deviation of the width and thickness fields, as a share of each.</param>
/// <param name="Relief">That of the vertical position, as a share of the thickness.</param>
/// <param name="Intensity">The density of reference points, at most 1: a map or a cube.</param>
public sealed record ObjectFamily(
    ObjectKind Kind, short Facies, double Fraction, int Rank, int Layer, int Zone,
    ObjectSize Length, ObjectSize Width, ObjectSize? Thickness, ObjectSize Azimuth, ObjectSize Amplitude,
    double CorrelationLength, double Roughness, double Relief, float[]? AzimuthMap, float[]? Intensity)
{
    internal Levees? Levees { get; init; }

    internal Splays? Splays { get; init; }

    internal bool HasFields => Amplitude.Most > 0 || Roughness > 0 || Relief > 0 || Splays is not null;

    internal IEnumerable<BodyPart> Parts => Enum.GetValues<BodyPart>().Where(
        part => part == BodyPart.Core || (part == BodyPart.Levee ? Levees is not null : Splays is not null));

    internal Rock RockOf(BodyPart part) => part switch
    {
        BodyPart.Core => new(Facies, Rank, Layer),
        BodyPart.Levee => Levees!.Rock,
        _ => Splays!.Rock,
    };

    /// <summary>The first part that is of a facies, if any is.</summary>
    internal BodyPart? PartOf(short facies) =>
        facies == Facies ? BodyPart.Core
        : facies == Levees?.Rock.Facies ? BodyPart.Levee
        : facies == Splays?.Rock.Facies ? BodyPart.Splay
        : null;

    /// <summary>How far beyond the bank a part usually reaches, in widths of the channel.</summary>
    internal double Beyond(BodyPart part) =>
        part == BodyPart.Levee ? Levees!.Width : part == BodyPart.Splay ? Splays!.Length : 0;

    /// <summary>The expected share of the full width, at <paramref name="along"/> from -1 to 1.</summary>
    internal double Outline(double along) => Kind switch
    {
        ObjectKind.Channels or ObjectKind.Fractures => 1,
        ObjectKind.Lobes => Fan(along),
        _ => Math.Sqrt(1 - (along * along)),
    };

    /// <summary>The outline of a body that is widest downstream.</summary>
    internal static double Fan(double along) => Math.Sqrt(1 - (along * along)) * (1 + (0.75 * along)) / 1.1945;

    /// <summary>The expected share of the full thickness; both arguments run from -1 to 1.</summary>
    internal double Profile(double along, double across) => Kind switch
    {
        ObjectKind.Channels => 1 - (across * across),
        ObjectKind.Fractures => 1,
        ObjectKind.Ellipses => Math.Sqrt((1 - (across * across)) * (1 - (along * along))),
        _ => (1 - (across * across)) * Math.Sqrt(1 - (along * along)),
    };

    /// <summary>The share of any thinning that lowers the top: a channel's top is flat, and a bar's base.</summary>
    internal double Doming => Kind switch
    {
        ObjectKind.Channels => 0,
        ObjectKind.Bars or ObjectKind.Lobes => 1,
        _ => 0.5,
    };
}
