using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>
/// How bodies that are long, and only a few cells thick, are drawn. Coarse grids that refine all three axes together
/// fix scattered pieces of them in every layer, which finer grids cannot join. So every second layer is finished
/// first, much as a map is. The layers between are then swept along the bodies, so that whether a body reaches into
/// such a layer is settled once for its whole length.
/// </summary>
internal sealed class Layering
{
    // In cells. Thicker bodies stay connected on ordinary multiple grids, which keep their thickness better.
    private const double Thickest = 4.5;

    // Bodies thinner than these mostly lie in one layer, and in one of every second layer.
    private const double OneLayer = 1.6, TwoLayers = 2.5;

    // How many times as long as they are thick bodies must be.
    private const double Elongation = 2;

    // The share of a template that goes to a node's own layer before any other: where the layers that are drawn
    // together share few bodies, where they share many, and between finished layers. More makes bodies too thin, and
    // less breaks them. Chosen on channels 3 to 5 cells wide and 2 to 4 thick.
    private const double Apart = 5.0 / 6, Together = 1.0 / 3, Between = 1.0 / 6;

    // The share of sections that are ends. It is under 0.03 for channels with ragged bases, and 0.11 for long bars.
    private const double MostEnds = 0.05;
    private readonly double thickness, endsInCube, endsInLayers;

    private Layering(TrainingImage image, Zones zones, double thickness)
    {
        Func<(Anisotropy Map, double Share)[], Point> grain = Grain(image);
        (this.thickness, Heading) = (thickness, grain([.. zones.ToImage.Zip(zones.Shares)]));
        Headings = Array.ConvertAll(zones.ToImage, map => grain([(map, 1)]));
        Axes = [.. Headings.Select(AxisOf).Distinct()];

        LooseEnds ends = new(image.Unpadded(), image.Size, image.Background);
        int axis = AxisOf(grain([(new(new(1, 0, 0), new(0, 1, 0), new(0, 0, 1)), 1)]));
        double bodies = image.Counts.Sum() - image.Counts[image.Background];
        endsInLayers = ends.In(ends.Whole, axis, byLayer: true).Sum(end => end.Weight) / bodies;
        List<LooseEnd> inCube = ends.In(ends.Whole, axis, byLayer: false);
        endsInCube = inCube.Sum(end => end.Weight) / bodies;
        HasChannels = inCube.Count(end => end.Weight > 0) < MostEnds * ends.Sections;
        Section = bodies / ends.Sections * zones.ToImage.Zip(zones.Shares, (map, share) =>
            share / Math.Sqrt(map.Column(0).Length * map.Column(1).Length) / map.Column(2).Length).Sum();
    }

    /// <summary>The spacing of the layers that are finished first.</summary>
    public int Step => thickness < OneLayer ? 1 : 2;

    /// <summary>The direction in plan along which facies change least, in cells of the grid.</summary>
    public Point Heading { get; }

    /// <summary>The same in each zone.</summary>
    public Point[] Headings { get; }

    /// <summary>The grid's axes that lie nearest to any of those.</summary>
    public int[] Axes { get; }

    /// <summary>Whether the image's bodies seldom end.</summary>
    public bool HasChannels { get; }

    /// <summary>The mean cells in a cross-section of the image's bodies, once they are scaled.</summary>
    public double Section { get; }

    public static int AxisOf(Point heading) => Math.Abs(heading.X) > Math.Abs(heading.Y) ? 0 : 1;

    /// <summary>Null unless the image's bodies are thin and long in the grid.</summary>
    public static Layering? Of(TrainingImage image, Zones zones)
    {
        double stretch = zones.ToImage.Zip(zones.Shares, (map, share) => share / map.Column(2).Length).Sum();
        bool isLong = Math.Max(image.RunLengths.X, image.RunLengths.Y) > Elongation * image.RunLengths.Z;
        return isLong && stretch * image.Thickness < Thickest ? new(image, zones, stretch * image.Thickness) : null;
    }

    /// <summary>The share of a grid's template that lies in the node's own layer, ahead of the rest.</summary>
    public double OwnLayer(GridLevel level) => level.IsSwept ? Between : thickness < TwoLayers ? Apart : Together;

    /// <summary>The weight of the image's <see cref="LooseEnds"/>, for each cell of its bodies.</summary>
    public double EndsOfImage(bool byLayer) => byLayer ? endsInLayers : endsInCube;

    /// <summary>Over some zones, the minor axis of the ellipse of the rates at which facies change.</summary>
    private static Func<(Anisotropy Map, double Share)[], Point> Grain(TrainingImage image)
    {
        double Rate(int x, int y) => Math.Pow(image.RunLength(new(x, y, 0)), -2);
        (double xx, double yy, double xy) = (Rate(1, 0), Rate(0, 1), (Rate(1, 1) - Rate(1, -1)) / 4);
        return zones =>
        {
            double Mean(int first, int second) => zones.Sum(zone =>
            {
                (Point a, Point b) = (zone.Map.Column(first), zone.Map.Column(second));
                return zone.Share * ((xx * a.X * b.X) + (yy * a.Y * b.Y) + (xy * ((a.X * b.Y) + (a.Y * b.X))));
            });
            (double sin, double cos) = Math.SinCos(Math.Atan2(2 * Mean(0, 1), Mean(0, 0) - Mean(1, 1)) / 2);
            return new(-sin, cos, 0);
        };
    }
}
