using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// A family as a marked point process on a grid. Reference points also fall around the grid, as far out as a body
/// can reach in, so the edges get their share. Those outside take the maps' values in the nearest cell.
/// </summary>
internal sealed class FamilyOnGrid
{
    private const int MostMisses = 200_000, SizeCandidates = 8, PartTries = 200;
    private const int LobeSegments = 16, ChannelSegments = 128;

    /// <summary>The length of a channel that follows an azimuth map, in diagonals of the grid.</summary>
    private const double WindingLength = 2.5;

    private readonly byte[]? zones;
    private readonly Point middle;
    private readonly Lazy<double> fragmentsPerCell;
    private readonly double diagonal, channelLength;
    private readonly CoverOdds?[] odds = new CoverOdds?[Enum.GetValues<BodyPart>().Length];

    public FamilyOnGrid(Grid grid, ObjectFamily shape, int index, byte[]? zones)
    {
        (Grid, Shape, Index, this.zones) = (grid, shape, index, zones);
        middle = grid.Origin + grid.Offset(grid.Nx / 2.0, grid.Ny / 2.0, grid.Nz / 2.0);
        diagonal = grid.Offset(grid.Nx, grid.Ny, 0).Length;
        channelLength = (diagonal * (shape.AzimuthMap is null ? 1 : WindingLength)) + shape.Width.Most;
        fragmentsPerCell = new(() => FragmentBalance.UsualRate(this));
    }

    public Grid Grid { get; }

    public ObjectFamily Shape { get; }

    public int Index { get; }

    public bool IsChannel => Shape.Kind == ObjectKind.Channels;

    public bool AzimuthVaries => Shape.Azimuth.Most > Shape.Azimuth.Median;

    /// <summary>The pieces in layers of the prior's bodies, over their cells.</summary>
    public double FragmentsPerCell => fragmentsPerCell.Value;

    public CoverOdds Odds(BodyPart part) => odds[(int)part] ??= new(Shape, part, Grid);

    /// <summary>
    /// Whether a body has its width across its centre line, as channels do. Those in the tables of release 0.1.0 have
    /// it across a straight axis, and are known by their length, which is just the grid's diagonal.
    /// </summary>
    public bool IsSwept(Placement placement) => IsChannel && placement.Length > diagonal * (1 + 1e-9);

    public int Stations(Placement placement) => Shape.HasFields || IsSwept(placement)
        ? 2 + (int)((IsChannel ? placement.Length : Shape.Length.Most) / Shape.CorrelationLength * BodyFields.Range)
        : 0;

    /// <summary>Whether a cell is in the family's zone, and in the region if there is one.</summary>
    public bool Rules(int cell, bool[]? region) =>
        (region is null || region[cell]) && (zones is null || zones[cell] == Shape.Zone);

    public int NearestCell(Point place)
    {
        Point units = Grid.ToCellUnits(place);
        static int Within(double position, int count) => (int)Math.Clamp(position, 0, count - 1);
        return Grid.Index(Within(units.X, Grid.Nx), Within(units.Y, Grid.Ny), Within(units.Z, Grid.Nz));
    }

    public double Intensity(Point reference, bool[]? region)
    {
        int cell = NearestCell(reference);
        return !Rules(cell, region) ? 0 : Shape.Intensity is { } map ? map[cell % map.Length] : 1;
    }

    public Axis AxisOf(Placement placement)
    {
        (double x, double y, _) = placement.Reference;
        if (Shape.AzimuthMap is not null && (Shape.Kind == ObjectKind.Lobes || IsSwept(placement)))
        {
            double deviation = placement.Azimuth - Trend(placement.Reference);
            int segments = IsChannel ? ChannelSegments : LobeSegments;
            return new(x, y, (east, north) => Trend(new(east, north, 0)) + deviation, placement.Length, segments);
        }

        Axis axis = new(x, y, placement.Azimuth, placement.Length);
        if (IsChannel)
        {
            (x, y) = axis.Locate(axis.Project(middle.X, middle.Y).Along, 0);
            axis = new(x, y, placement.Azimuth, placement.Length);
        }

        return axis;
    }

    /// <summary>A body from the prior that may touch the grid, or null if the intensity leaves no room.</summary>
    public Body? Draw(bool[]? region, Draws draws)
    {
        for (int miss = 0; miss < MostMisses; miss++)
        {
            Placement sizes = DrawSizes(draws);
            Point place = DrawReference(sizes.Azimuth, draws);
            Point lag = Grid.Centre(NearestCell(place)) - place;
            double reach = Reach(sizes.Length, sizes.Width, sizes.Amplitude) + Grid.Dx + Grid.Dy;
            if (double.Hypot(lag.X, lag.Y) < reach && draws.Uniform() < Intensity(place, region))
            {
                Body body = WithNewFields(MovedTo(sizes, place), draws);
                if (!IsChannel || body.Axis.IsStraight || draws.Uniform() * LengthInside(body) < diagonal / 4)
                {
                    return body;
                }
            }
        }

        return null;
    }

    /// <summary>A body that holds a point. A larger one is likelier to, in proportion to its volume.</summary>
    public Body DrawThrough(Point point, BodyPart part, Draws draws)
    {
        (Placement sizes, double total) = (default, 0);
        for (int candidate = 0; candidate < SizeCandidates; candidate++)
        {
            Placement next = DrawSizes(draws);
            total += next.Volume;
            sizes = draws.Uniform() * total <= next.Volume ? next : sizes;
        }

        Body body = WithNewFields(MovedTo(sizes, point), draws);
        (double along, double across, double down) =
            (draws.Signed() * sizes.Length / 2, draws.Signed(), draws.Uniform());
        (double X, double Y) Chosen()
        {
            along = IsChannel ? body.Axis.Project(point.X, point.Y).Along : along;
            (double centre, double halfWidth) = body.Plan(along);
            return body.Axis.Locate(along, centre + (across * (halfWidth + (sizes.Width * Shape.Beyond(part)))));
        }

        bool IsInPart((double X, double Y) at) =>
            body.FootingAt(at.X, at.Y) is { Hits: true } foot && foot.Part == part;
        for (int attempt = 0; part != BodyPart.Core && attempt < PartTries && !IsInPart(Chosen()); attempt++)
        {
            (body, across) = (attempt % 8 == 7 ? WithNewFields(body.Placement, draws) : body, draws.Signed());
        }

        // A backbone bends anew wherever it is put, so its place is found by iteration.
        for (int pass = 0; pass < (Shape.AzimuthMap is null ? 1 : 5); pass++)
        {
            (double x, double y) = Chosen();
            (double top, double bottom) = body.Depths(body.FootingAt(x, y));
            double z = Shape.Thickness is null ? point.Z : double.Lerp(top, bottom, down);
            body = body.With(MovedTo(sizes, body.Placement.Reference + (point - new Point(x, y, z))));
        }

        return IsChannel && Shape.AzimuthMap is null ? body.With(SlidAlong(body, draws)) : body;
    }

    /// <summary>A placement that differs in one respect, by a step that leaves the prior as it is.</summary>
    /// <param name="pivot">The point about which a body turns.</param>
    public Placement Step(Body body, Point pivot, Draws draws)
    {
        Placement old = body.Placement;
        double size = draws.Uniform() * draws.Uniform();
        switch (draws.Below(7))
        {
            case 0:
                return old with { Width = Shape.Width.Step(old.Width, draws) };
            case 1 when Shape.Thickness is not null:
                return old with { Thickness = Shape.Thickness.Step(old.Thickness, draws) };
            case 2 when Shape.Thickness is not null:
                return old with { Reference = old.Reference + new Point(0, 0, size * old.Thickness * draws.Signed()) };
            case 3 when !IsChannel:
                return old with { Length = Shape.Length.Step(old.Length, draws) };
            case 3 when Shape.Amplitude.Most > Shape.Amplitude.Median:
                return old with { Amplitude = Shape.Amplitude.Step(old.Amplitude, draws) };
            case 4 when AzimuthVaries:
                return Swivel(old, pivot, draws);
            default:
                double ahead = IsChannel ? 0 : size * old.Length / 2 * draws.Signed();
                Point shift = Heading(old.Azimuth, ahead, size * (old.Width + old.Amplitude) * draws.Signed());
                return MovedTo(old with { Azimuth = Deviation(old) }, old.Reference + shift);
        }
    }

    /// <summary>A <see cref="Step"/> of the azimuth.</summary>
    public Placement Swivel(Placement old, Point pivot, Draws draws)
    {
        double turned = Shape.Azimuth.Step(Deviation(old), draws);
        (double sin, double cos) = double.SinCosPi((turned - Deviation(old)) / 180);
        (double x, double y, double z) = old.Reference - pivot;
        Point arm = new((x * cos) + (y * sin), (y * cos) - (x * sin), z);
        return MovedTo(old with { Azimuth = turned }, pivot + arm);
    }

    /// <summary>A placement whose sizes are turned towards new ones by an angle, and which drifts in step.</summary>
    public Placement Turn(Placement old, double angle, Draws draws)
    {
        double length = IsChannel ? 0 : old.Length / 4, height = Shape.Thickness is null ? 0 : old.Thickness / 4;
        Point drift = Heading(old.Azimuth, length * draws.Normal(), old.Width / 2 * draws.Normal())
            + new Point(0, 0, height * draws.Normal());
        Placement sizes = new(
            default, Shape.Azimuth.Turn(Deviation(old), angle, draws),
            IsChannel ? old.Length : Shape.Length.Turn(old.Length, angle, draws),
            Shape.Width.Turn(old.Width, angle, draws),
            Shape.Thickness?.Turn(old.Thickness, angle, draws) ?? old.Thickness,
            Shape.Amplitude.Turn(old.Amplitude, angle, draws));
        return MovedTo(sizes, old.Reference + (angle * drift));
    }

    /// <summary>In degrees clockwise, beside what the map turns a body by.</summary>
    public double TurnBetween(Placement old, Placement next) => Deviation(next) - Deviation(old);

    public static Point Heading(double azimuth, double ahead, double aside)
    {
        (double sin, double cos) = double.SinCosPi(azimuth / 180);
        return new((ahead * sin) + (aside * cos), (ahead * cos) - (aside * sin), 0);
    }

    private Body WithNewFields(Placement placement, Draws draws) =>
        new(this, placement, BodyFields.Draw(Stations(placement), draws));

    /// <summary>A longer path through the grid has more reference points, so it is kept less often.</summary>
    private double LengthInside(Body channel)
    {
        double reach = channel.Reach(3), step = channel.Placement.Length / ChannelSegments, inside = 0;
        for (double along = -channel.Placement.Length / 2; along < channel.Placement.Length / 2; along += step)
        {
            (double x, double y) = channel.Axis.Locate(along, 0);
            Point lag = Grid.Centre(NearestCell(new(x, y, 0))) - new Point(x, y, 0);
            inside += double.Hypot(lag.X, lag.Y) < reach ? step : 0;
        }

        return inside;
    }

    private double Trend(Point place) => Shape.AzimuthMap?[NearestCell(place) % Grid.Columns] ?? 0;

    private double Deviation(Placement placement) => placement.Azimuth - Trend(placement.Reference);

    /// <summary>Gives a place to sizes whose azimuth is a deviation from the map.</summary>
    private Placement MovedTo(Placement sizes, Point place) =>
        sizes with { Reference = place, Azimuth = sizes.Azimuth + Trend(place) };

    /// <summary>The same channel with its reference point anywhere along it.</summary>
    private Placement SlidAlong(Body channel, Draws draws)
    {
        (double x, double y) = channel.Axis.Locate(draws.Signed() * HalfExtent(channel.Placement.Azimuth), 0);
        return channel.Placement with { Reference = new(x, y, channel.Placement.Reference.Z) };
    }

    private double HalfExtent(double azimuth)
    {
        (double sin, double cos) = double.SinCosPi((azimuth - Grid.Rotation) / 180);
        return (Math.Abs(sin * Grid.Nx * Grid.Dx) + Math.Abs(cos * Grid.Ny * Grid.Dy)) / 2;
    }

    private double Reach(double length, double width, double amplitude) =>
        ((IsChannel ? diagonal : length) / 2) + (3 * amplitude) + (width * (0.5 + (1.5 * Shape.Roughness)))
        + (width * Math.Max(Shape.Levees?.Width ?? 0, Shape.Splays?.Length ?? 0));

    private Placement DrawSizes(Draws draws) => new(
        default, Shape.Azimuth.Draw(draws), IsChannel ? channelLength : Shape.Length.Draw(draws),
        Shape.Width.Draw(draws), Shape.Thickness?.Draw(draws) ?? (Grid.Nz * Grid.Dz), Shape.Amplitude.Draw(draws));

    private Point DrawReference(double azimuth, Draws draws)
    {
        double reach = Reach(Shape.Length.Most, Shape.Width.Most, Shape.Amplitude.Most);
        double above = (Shape.Thickness?.Most ?? 0) * (0.5 + Shape.Roughness + (2 * Shape.Relief));
        Point centre = middle + new Point(0, 0, draws.Signed() * (above + (Grid.Nz * Grid.Dz / 2)));
        if (IsChannel && Shape.AzimuthMap is null)
        {
            return centre + Heading(azimuth, draws.Signed() * HalfExtent(azimuth), draws.Signed() * reach);
        }

        reach -= IsChannel ? diagonal / 2 : 0;
        double i = (Grid.Nx / 2.0) + (reach / Grid.Dx), j = (Grid.Ny / 2.0) + (reach / Grid.Dy);
        return centre + Grid.Offset(draws.Signed() * i, draws.Signed() * j, 0);
    }
}
