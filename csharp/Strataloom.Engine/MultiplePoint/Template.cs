using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>The lags at which a node looks for data on one of the multiple grids in one zone, nearest first.</summary>
internal sealed class Template
{
    private readonly Anisotropy toImage, toSphere;
    private readonly Lag imageReach;

    /// <param name="radii">The ellipsoid's semi-axes on the finest grid, along the image's axes.</param>
    /// <param name="size">The size of the simulation grid.</param>
    public Template(TrainingImage image, Anisotropy toImage, Point radii, int neighbours, Lag size, Lag spacing)
    {
        (this.toImage, imageReach, toSphere) = (toImage, image.Reach, ToSphere(toImage, radii));

        // The ellipsoid grows with the spacing, and shrinks with the affinity, so it holds as many nodes as ever.
        int[] axes = [.. Enumerable.Range(0, 3).Where(axis => size[axis] > 1)];
        double growth = axes.Length == 0 ? 1 : Math.Exp(axes.Average(
            axis => Math.Log(spacing[axis] * toImage.Column(axis).Length)));
        Point extent = growth * toSphere.Extent();
        Lag nodes = Lag.Of(axis => (int)Math.Min(Math.Min(extent[axis] + 1e-6, size[axis] - 1) / spacing[axis], 24));
        Lags =
        [
            .. Lag.Within(nodes).Select(lag => lag * spacing)
                .Where(lag => lag != default && Distance(lag) <= growth + 1e-6 && FitsImage(lag))
                .OrderBy(lag => Math.Round(Distance(lag), 9)).Take(neighbours),
        ];
        Reach = Lag.Of(axis => Lags.Select(lag => Math.Abs(lag[axis])).DefaultIfEmpty().Max());
        Steps = Array.ConvertAll(Lags, size.Index);
    }

    public Lag[] Lags { get; }

    /// <summary>What each lag adds to a cell's number.</summary>
    public int[] Steps { get; }

    public Lag Reach { get; }

    /// <summary>The map from a lag of the grid to one in units of the ellipsoid.</summary>
    public static Anisotropy ToSphere(Anisotropy toImage, Point radii) =>
        new(1 / radii.X * toImage.Major, 1 / radii.Y * toImage.Minor, 1 / radii.Z * toImage.Vertical);

    public double Distance(Lag lag) => toSphere.Apply(lag.Point).Length;

    public bool FitsImage(Lag lag)
    {
        Point end = toImage.Apply(lag.Point);
        return Math.Abs(end.X) <= imageReach.X + 1e-6 && Math.Abs(end.Y) <= imageReach.Y + 1e-6
            && Math.Abs(end.Z) <= imageReach.Z + 1e-6;
    }
}
