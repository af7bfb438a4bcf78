using System.Runtime.CompilerServices;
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

/// <summary>A point on the map as one body measures it, and the stations whose fields can matter there.</summary>
/// <param name="U">Metres along the axis; for a swept body, east of the grid's origin.</param>
/// <param name="V">Metres to the right of the axis; for a swept body, north of the grid's origin.</param>
internal readonly record struct Site(double U, double V, int FirstStation, int EndStation);

/// <summary>Where a vertical line meets a body in plan.</summary>
/// <param name="Offset">Metres to the right of the centre line.</param>
/// <param name="Across">-1 and 1 at the margins of the part.</param>
/// <param name="Place">In stations: where the fields of thickness and depth are read.</param>
/// <param name="Side">Where they are read from left to right, from -1 to 1.</param>
/// <param name="Profile">The expected share of the full thickness.</param>
internal readonly record struct Footing(
    double Along, double Offset, double Across, BodyPart Part = BodyPart.Core, double Place = 0, double Side = 0,
    double Profile = 0)
{
    public bool Hits => Math.Abs(Across) < 1;
}

/// <summary>One object: a main axis, sizes, and Gaussian fields along the axis. It is fixed once deposited.</summary>
internal sealed class Body
{
    /// <summary>A field never takes width or thickness below this share.</summary>
    public const double LeastScale = 0.1;

    private readonly Grid grid;
    private readonly double leastHalfWidth;
    private Centreline.Box[]? boxes;
    private List<Pillar>? pillars;

    public Body(FamilyOnGrid family, Placement placement, float[] fields, int id = 0)
        : this(family, placement, fields, id, null)
    {
    }

    private Body(FamilyOnGrid family, Placement placement, float[] fields, int id, Body? onSameAxis)
    {
        (Family, Shape, Placement, Fields, Id, grid) = (family, family.Shape, placement, fields, id, family.Grid);
        Axis = onSameAxis?.Axis ?? family.AxisOf(placement);
        StationsPerMetre = BodyFields.Range / Shape.CorrelationLength;
        Line = family.IsSwept(placement) ? new(this, onSameAxis?.Line) : null;
        if (Shape.Kind == ObjectKind.Fractures)
        {
            // The thinnest line whose cells share faces.
            (double sin, double cos) = double.SinCosPi((placement.Azimuth - grid.Rotation) / 180);
            leastHalfWidth = (Math.Abs(grid.Dx * cos) + Math.Abs(grid.Dy * sin)) / 2;
        }
    }

    public int Id { get; }

    public FamilyOnGrid Family { get; }

    public ObjectFamily Shape { get; }

    public Placement Placement { get; }

    public Axis Axis { get; }

    /// <summary>Of a swept body; the others have their width across the axis.</summary>
    public Centreline? Line { get; }

    public float[] Fields { get; }

    public int Stations => Fields.Length / BodyFields.PerStation;

    public double StationsPerMetre { get; }

    /// <summary>About the most metres by which levees and splays reach beyond the banks.</summary>
    public double Overbank =>
        Shape.Levees is null && Shape.Splays is null ? 0 : Radius(Placement.Width) - Placement.Width;

    /// <summary>Its cells before erosion.</summary>
    public List<Pillar> Pillars => pillars ??= Footprint.Of(this);

    public int Cells => Pillars.Sum(pillar => pillar.End - pillar.First);

    public Centreline.Box[] Boxes => boxes ??= Line!.Boxes();

    public Body With(Placement placement, float[]? fields = null)
    {
        bool stays = (placement.Reference.X, placement.Reference.Y, placement.Azimuth, placement.Length)
            == (Placement.Reference.X, Placement.Reference.Y, Placement.Azimuth, Placement.Length);
        return new(Family, placement, fields ?? Fields, Id, stays ? this : null);
    }

    public Body Copy(int id) => new(Family, Placement, [.. Fields], id, this);

    /// <summary>The same body under another id.</summary>
    public Body Named(int id) => new(Family, Placement, Fields, id, this) { pillars = pillars };

    public int StationAt(double along) => (int)Math.Round(Place(along));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double AlongAt(double station) => (station - ((Stations - 1) / 2.0)) / StationsPerMetre;

    /// <summary>Later families erode earlier ones; in one family the shallower body is the younger.</summary>
    public bool Erodes(BodyPart part, Body other, BodyPart otherPart) =>
        Shape.RockOf(part).Layer - other.Shape.RockOf(otherPart).Layer is var lead && lead != 0 ? lead > 0
        : Placement.Reference.Z != other.Placement.Reference.Z ? Placement.Reference.Z < other.Placement.Reference.Z
        : Id > other.Id;

    /// <summary>How far from the centre line its parts can reach, where it has this half width.</summary>
    public double Radius(double halfWidth) => Math.Max(
        halfWidth * (1 + (2 * (Shape.Levees?.Width ?? 0))),
        Shape.Splays is { } splays
            ? double.Hypot(
                halfWidth + (Splays.Largest * Placement.Width * splays.Length), Placement.Width * splays.Width)
            : 0);

    /// <summary>How far from the axis the body reaches where its fields have this score.</summary>
    public double Reach(double score) => (Placement.Amplitude * score) + Radius(HalfWidth(score));

    /// <summary>The centre line's place to the right of the axis, and the half width.</summary>
    public (double Centre, double HalfWidth) Plan(double along)
    {
        double share = 2 * along / Placement.Length, place = Place(along);
        double outline = Math.Abs(share) < 1 ? Shape.Outline(share) : 0;
        double halfWidth = Placement.Width / 2 * outline * Scale(Field(place, BodyFields.Width));
        return (Placement.Amplitude * Field(place, BodyFields.Centre), Math.Max(halfWidth, outline * leastHalfWidth));
    }

    /// <summary>A point, unless fields within this score cannot carry the body to it, and it is not claimed.</summary>
    public Site? SiteAt(double x, double y, double score, bool isClaimed)
    {
        if (Line is null)
        {
            (double along, double aside) = Axis.Project(x, y);
            bool isNear = Math.Abs(aside) < Reach(score) && Math.Abs(along) < Placement.Length / 2;
            return isNear || isClaimed ? new(along, aside, (int)Place(along), (int)Place(along) + 2) : null;
        }

        (float east, float north) = ((float)(x - grid.Origin.X), (float)(y - grid.Origin.Y));
        (int first, int end) = Line.Near(east, north, Placement.Amplitude * score, Radius(HalfWidth(score)));
        if (first >= end && isClaimed)
        {
            first = Math.Min(StationAt(Axis.Project(x, y).Along), Stations - 1);
            end = first + 1;
        }

        return first < end ? new(east, north, first, end) : null;
    }

    public Footing FootingAt(double x, double y)
    {
        if (Line is null)
        {
            (double along, double aside) = Axis.Project(x, y);
            return FootingAt(new(along, aside, 0, 0));
        }

        (float east, float north, int first, int end) = ((float)(x - grid.Origin.X), (float)(y - grid.Origin.Y), -1, 0);
        Centreline.Box[] all = Boxes;
        for (int block = 0; block < all.Length; block++)
        {
            (first, end) = all[block].Holds(east, north) ? (first < 0 ? block : first, block + 1) : (first, end);
        }

        return first < 0 ? new(0, 0, double.PositiveInfinity)
            : FootingAt(new(east, north, first * Centreline.Block, Math.Min(Stations, end * Centreline.Block)));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Footing FootingAt(in Site site)
    {
        if (Line is not null)
        {
            return Swept((float)site.U, (float)site.V, site.FirstStation, site.EndStation);
        }

        (double centre, double halfWidth) = Plan(site.U);
        double offset = site.V - centre, across = offset / Math.Max(halfWidth, 1e-9);
        double share = 2 * site.U / Placement.Length;
        return halfWidth == 0 || Math.Abs(across) >= 1 ? new(site.U, offset, Math.Max(1, Math.Abs(across)))
            : new(site.U, offset, across, BodyPart.Core, Place(site.U), across, Shape.Profile(share, across));
    }

    /// <summary>The top and the base. Beside the body both are the depth of its reference point.</summary>
    public (double Top, double Base) Depths(in Footing footing)
    {
        (double depth, double full) = (Placement.Reference.Z, Placement.Thickness);
        if (!footing.Hits || Shape.Thickness is null)
        {
            return footing.Hits ? (grid.Origin.Z, grid.Origin.Z + (grid.Nz * grid.Dz)) : (depth, depth);
        }

        double thickness = full * footing.Profile * Scale(Field(footing.Place, BodyFields.Thickness, footing.Side));
        double top = depth + (full * ((Shape.Relief * Field(footing.Place, BodyFields.Level, footing.Side)) - 0.5))
            + (Shape.Doming * (full - thickness));
        return (top, top + thickness);
    }

    /// <summary>The layers whose centres lie in the body at a point. They may be none.</summary>
    public Pillar PillarAt(double x, double y, int column = 0)
    {
        Footing footing = FootingAt(x, y);
        if (!footing.Hits)
        {
            return default;
        }

        (double top, double bottom) = Depths(footing);
        return new(column, LayerBelow(top), LayerBelow(bottom), footing.Part);
    }

    /// <summary>The first layer whose centre lies below a depth.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int LayerBelow(double depth) => Math.Clamp(
        double.ConvertToIntegerNative<int>(Math.Ceiling(((depth - grid.Origin.Z) / grid.Dz) - 0.5)), 0, grid.Nz);

    private static double Mix(double from, double to, double share) => from + (share * (to - from));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Footing Swept(float x, float y, int first, int end)
    {
        (double place, double offset, double across) = Line!.Nearest(x, y, first, end);
        (double along, double bank) = (AlongAt(place), Shape.Levees?.Thickness ?? 0);
        if (Math.Abs(across) < 1)
        {
            // The banks are as high as the levees are thick, so that the two are in contact.
            return new(
                along, offset, across, BodyPart.Core, place, across, double.MaxNative(bank, 1 - (across * across)));
        }

        if (Shape.Splays?.Under(this, Line, x, y, first, end) is { } splay)
        {
            return splay;
        }

        return Shape.Levees is { } levees && (Math.Abs(across) - 1) / (2 * levees.Width) is < 1 and var outward
            ? new(along, offset, outward, BodyPart.Levee, place, Math.Sign(across), bank * (1 - outward))
            : new(along, offset, across);
    }

    private double HalfWidth(double score) =>
        Math.Max(leastHalfWidth, Placement.Width / 2 * (1 + (Shape.Roughness * score)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Scale(double score) => double.MaxNative(LeastScale, 1 + (Shape.Roughness * score));

    private double Place(double along) =>
        Math.Clamp((along * StationsPerMetre) + ((Stations - 1) / 2.0), 0, Math.Max(0, Stations - 1.000001));

    private double Field(double place, int field)
    {
        int station = (int)place, at = (station * BodyFields.PerStation) + field;
        return Fields.Length == 0 ? 0 : Mix(Fields[at], Fields[at + BodyFields.PerStation], place - station);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Field(double place, int field, double across)
    {
        if (Fields.Length == 0)
        {
            return 0;
        }

        (int station, int side) = ((int)place, across < 0 ? 0 : 2);
        ReadOnlySpan<float> values =
            Fields.AsSpan((station * BodyFields.PerStation) + field, BodyFields.PerStation + 3);
        return Mix(
            Mix(values[1], values[BodyFields.PerStation + 1], place - station),
            Mix(values[side], values[BodyFields.PerStation + side], place - station), Math.Abs(across));
    }
}
