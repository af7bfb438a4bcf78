using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// A family as a marked point process on a grid. Reference points also fall around the grid, as far out as a body
/// can reach in, so the edges get their share. Those outside take the maps' values in the nearest cell.
/// </summary>
internal sealed class FamilyOnGrid
{
    private const int MostMisses = 200_000, SizeCandidates = 8;
    private readonly byte[]? zones;
    private readonly Point middle;
    private readonly double diagonal;
    private readonly int stations;

    public FamilyOnGrid(Grid grid, ObjectFamily shape, int index, byte[]? zones)
    {
        (Grid, Shape, Index, this.zones) = (grid, shape, index, zones);
        middle = grid.Origin + grid.Offset(grid.Nx / 2.0, grid.Ny / 2.0, grid.Nz / 2.0);
        diagonal = grid.Offset(grid.Nx, grid.Ny, 0).Length;
        double longest = IsChannel ? diagonal : shape.Length.Most;
        stations = shape.HasFields ? 2 + (int)(longest / shape.CorrelationLength * BodyFields.Range) : 0;
        Odds = new(shape, grid);
    }

    public Grid Grid { get; }

    public ObjectFamily Shape { get; }

    public int Index { get; }

    public CoverOdds Odds { get; }

    public int FieldCount => stations * BodyFields.PerStation;

    private bool IsChannel => Shape.Kind == ObjectKind.Channels;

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
        if (Shape.Kind == ObjectKind.Lobes && Shape.AzimuthMap is not null)
        {
            double deviation = placement.Azimuth - Trend(placement.Reference);
            return new(x, y, (east, north) => Trend(new(east, north, 0)) + deviation, placement.Length);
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
                return new(this, MovedTo(sizes, place), BodyFields.Draw(stations, draws));
            }
        }

        return null;
    }

    /// <summary>A body that holds a point. A larger one is likelier to, in proportion to its volume.</summary>
    public Body DrawThrough(Point point, Draws draws)
    {
        (Placement sizes, double total) = (default, 0);
        for (int candidate = 0; candidate < SizeCandidates; candidate++)
        {
            Placement next = DrawSizes(draws);
            total += next.Volume;
            sizes = draws.Uniform() * total <= next.Volume ? next : sizes;
        }

        Body body = new(this, MovedTo(sizes, point), BodyFields.Draw(stations, draws));
        (double along, double across, double down) =
            (draws.Signed() * sizes.Length / 2, draws.Signed(), draws.Uniform());

        // A backbone bends anew wherever it is put, so its place is found by iteration.
        for (int pass = 0; pass < (Shape.AzimuthMap is null ? 1 : 5); pass++)
        {
            along = IsChannel ? body.Axis.Project(point.X, point.Y).Along : along;
            (double centre, double halfWidth) = body.Plan(along);
            Piercing piercing = body.Pierce(along, centre + (across * halfWidth));
            (double x, double y) = body.Axis.Locate(along, centre + (across * halfWidth));
            double z = Shape.Thickness is null ? point.Z : double.Lerp(piercing.Top, piercing.Base, down);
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
            case 4 when Shape.Azimuth.Most > Shape.Azimuth.Median:
                double turned = Shape.Azimuth.Step(Deviation(old), draws);
                (double sin, double cos) = double.SinCosPi((turned - Deviation(old)) / 180);
                (double x, double y, double z) = old.Reference - pivot;
                Point arm = new((x * cos) + (y * sin), (y * cos) - (x * sin), z);
                return MovedTo(old with { Azimuth = turned }, pivot + arm);
            default:
                double ahead = IsChannel ? 0 : size * old.Length / 2 * draws.Signed();
                Point shift = Heading(old.Azimuth, ahead, size * (old.Width + old.Amplitude) * draws.Signed());
                return MovedTo(old with { Azimuth = Deviation(old) }, old.Reference + shift);
        }
    }

    private static Point Heading(double azimuth, double ahead, double aside)
    {
        (double sin, double cos) = double.SinCosPi(azimuth / 180);
        return new((ahead * sin) + (aside * cos), (ahead * cos) - (aside * sin), 0);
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
        ((IsChannel ? diagonal : length) / 2) + (3 * amplitude) + (width * (0.5 + (1.5 * Shape.Roughness)));

    private Placement DrawSizes(Draws draws) => new(
        default, Shape.Azimuth.Draw(draws), IsChannel ? diagonal : Shape.Length.Draw(draws), Shape.Width.Draw(draws),
        Shape.Thickness?.Draw(draws) ?? (Grid.Nz * Grid.Dz), Shape.Amplitude.Draw(draws));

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
