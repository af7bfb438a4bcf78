using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Places and scales a body. The reference point is on its axis, at half its thickness.</summary>
internal readonly record struct Placement(
    Point Reference, double Azimuth, double Length, double Width, double Thickness, double Amplitude)
{
    /// <summary>That of the box around the body's expected shape.</summary>
    public double Volume => Length * Width * Thickness;
}

/// <summary>Where a vertical line meets a body. <paramref name="Across"/> is -1 and 1 at the margins.</summary>
/// <param name="Offset">Metres from the centre line.</param>
internal readonly record struct Piercing(double Across, double Offset, double Top, double Base)
{
    public bool Hits => Math.Abs(Across) < 1;
}

/// <summary>One object: a main axis, sizes, and Gaussian fields along the axis. It is fixed once deposited.</summary>
internal sealed class Body
{
    private readonly Grid grid;
    private readonly double stationsPerMetre, leastHalfWidth;

    public Body(FamilyOnGrid family, Placement placement, float[] fields, int id = 0)
    {
        (Family, Placement, Fields, Id, grid) = (family, placement, fields, id, family.Grid);
        Axis = family.AxisOf(placement);
        stationsPerMetre = BodyFields.Range / Shape.CorrelationLength;
        if (Shape.Kind == ObjectKind.Fractures)
        {
            // The thinnest line whose cells share faces.
            (double sin, double cos) = double.SinCosPi((placement.Azimuth - grid.Rotation) / 180);
            leastHalfWidth = (Math.Abs(grid.Dx * cos) + Math.Abs(grid.Dy * sin)) / 2;
        }
    }

    public int Id { get; }

    public FamilyOnGrid Family { get; }

    public ObjectFamily Shape => Family.Shape;

    public Placement Placement { get; }

    public Axis Axis { get; }

    public float[] Fields { get; }

    public int Stations => Fields.Length / BodyFields.PerStation;

    public Body With(Placement placement) => new(Family, placement, Fields, Id);

    public Body Copy(int id) => new(Family, Placement, [.. Fields], id);

    public int StationAt(double along) => (int)Math.Round(Place(along));

    public double AlongAt(int station) => (station - ((Stations - 1) / 2.0)) / stationsPerMetre;

    /// <summary>Later families erode earlier ones; in one family the shallower body is the younger.</summary>
    public bool Erodes(Body other) =>
        Shape.Layer != other.Shape.Layer ? Shape.Layer > other.Shape.Layer
        : Placement.Reference.Z != other.Placement.Reference.Z ? Placement.Reference.Z < other.Placement.Reference.Z
        : Id > other.Id;

    /// <summary>How far from the axis the body reaches where its fields have this score.</summary>
    public double Reach(double score) =>
        (Placement.Amplitude * score) + Math.Max(leastHalfWidth, Placement.Width / 2 * (1 + (Shape.Roughness * score)));

    /// <summary>How far from the axis the body does reach.</summary>
    public double Reach()
    {
        float most = 0;
        for (int at = 0; at < Fields.Length; at += BodyFields.PerStation)
        {
            most = Math.Max(most, Math.Max(Math.Abs(Fields[at + BodyFields.Centre]), Fields[at + BodyFields.Width]));
        }

        return Reach(most);
    }

    public (double Centre, double HalfWidth) Plan(double along)
    {
        double share = 2 * along / Placement.Length, place = Place(along);
        double outline = Math.Abs(share) < 1 ? Shape.Outline(share) : 0;
        double halfWidth = Placement.Width / 2 * outline * Scale(Field(place, BodyFields.Width));
        return (Placement.Amplitude * Field(place, BodyFields.Centre), Math.Max(halfWidth, outline * leastHalfWidth));
    }

    public Piercing Pierce(double along, double aside)
    {
        (double centre, double halfWidth) = Plan(along);
        double offset = aside - centre, across = offset / Math.Max(halfWidth, 1e-9), depth = Placement.Reference.Z;
        if (halfWidth == 0 || Math.Abs(across) >= 1)
        {
            return new(Math.Max(1, Math.Abs(across)), offset, depth, depth);
        }

        if (Shape.Thickness is null)
        {
            return new(across, offset, grid.Origin.Z, grid.Origin.Z + (grid.Nz * grid.Dz));
        }

        double place = Place(along), full = Placement.Thickness;
        double profile = Shape.Profile(2 * along / Placement.Length, across);
        double thickness = full * profile * Scale(Field(place, BodyFields.Thickness, across));
        double top = depth + (full * ((Shape.Relief * Field(place, BodyFields.Level, across)) - 0.5))
            + (Shape.Doming * (full - thickness));
        return new(across, offset, top, top + thickness);
    }

    /// <summary>The layers whose centres lie in the body. They may be none.</summary>
    public (int First, int End) Layers(in Piercing piercing) => (LayerBelow(piercing.Top), LayerBelow(piercing.Base));

    public (int First, int End) LayersAt(double x, double y)
    {
        (double along, double aside) = Axis.Project(x, y);
        return Layers(Pierce(along, aside));
    }

    private static double Mix(double from, double to, double share) => from + (share * (to - from));

    private int LayerBelow(double depth) =>
        (int)Math.Clamp(Math.Ceiling(((depth - grid.Origin.Z) / grid.Dz) - 0.5), 0, grid.Nz);

    private double Scale(double score) => Math.Max(0.1, 1 + (Shape.Roughness * score));

    private double Place(double along) =>
        Math.Clamp((along * stationsPerMetre) + ((Stations - 1) / 2.0), 0, Math.Max(0, Stations - 1.000001));

    private double Field(double place, int field)
    {
        int station = (int)place, at = (station * BodyFields.PerStation) + field;
        return Fields.Length == 0 ? 0 : Mix(Fields[at], Fields[at + BodyFields.PerStation], place - station);
    }

    private double Field(double place, int field, double across) =>
        Mix(Field(place, field + 1), Field(place, across < 0 ? field : field + 2), Math.Abs(across));
}
