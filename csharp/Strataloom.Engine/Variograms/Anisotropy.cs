using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

/// <summary>The linear map that turns an ellipsoid into the unit sphere. Its three rows are the arguments.</summary>
public readonly record struct Anisotropy(Point Major, Point Minor, Point Vertical)
{
    public static Anisotropy None => new(new(1, 0, 0), new(0, 1, 0), new(0, 0, 1));

    /// <summary>
    /// An ellipsoid by its semi-axes and GSLIB's three angles, in degrees, applied to (x, y, z) as they stand.
    /// As z points down here, a positive dip sends the major axis deeper along its azimuth, and a positive rake
    /// sends the minor axis deeper to the left of it.
    /// </summary>
    public static Anisotropy Of(Point ranges, double azimuth = 0, double dip = 0, double rake = 0)
    {
        (double sinA, double cosA) = double.SinCosPi(azimuth / 180);
        (double sinD, double cosD) = double.SinCosPi(dip / 180);
        (double sinR, double cosR) = double.SinCosPi(rake / 180);
        Point major = new(sinA * cosD, cosA * cosD, sinD), left = new(-cosA, sinA, 0), normal = major.Cross(left);
        return new(
            1 / ranges.X * major,
            1 / ranges.Y * ((cosR * left) + (sinR * normal)),
            1 / ranges.Z * ((cosR * normal) - (sinR * left)));
    }

    /// <summary>The map whose squared distance is the weighted sum of the parts' squared distances.</summary>
    public static Anisotropy Blend(IReadOnlyCollection<(Anisotropy Map, double Weight)> parts)
    {
        double Gram(int a, int b) => parts.Sum(part => part.Weight * part.Map.Column(a).Dot(part.Map.Column(b)));

        // The rows are the Cholesky factor of the summed Gram matrices.
        double xx = Math.Sqrt(Gram(0, 0)), xy = Gram(0, 1) / xx, xz = Gram(0, 2) / xx;
        double yy = Math.Sqrt(Math.Max(Gram(1, 1) - (xy * xy), 1e-14 * Gram(1, 1))), yz = (Gram(1, 2) - (xy * xz)) / yy;
        double zz = Math.Sqrt(Math.Max(Gram(2, 2) - (xz * xz) - (yz * yz), 1e-14 * Gram(2, 2)));
        return new(new(xx, xy, xz), new(0, yy, yz), new(0, 0, zz));
    }

    /// <summary>A separation in units of the range: its length is 1 on the ellipsoid.</summary>
    public Point Apply(Point lag) => new(Major.Dot(lag), Minor.Dot(lag), Vertical.Dot(lag));

    /// <summary>The same ellipsoid, for separations counted in steps of three given vectors.</summary>
    public Anisotropy InStepsOf(Point i, Point j, Point k)
    {
        Point Row(Point row) => new(row.Dot(i), row.Dot(j), row.Dot(k));
        return new(Row(Major), Row(Minor), Row(Vertical));
    }

    /// <summary>Half the sides of the box around the ellipsoid.</summary>
    public Point Extent()
    {
        Point a = Minor.Cross(Vertical), b = Vertical.Cross(Major), c = Major.Cross(Minor);
        double Along(int axis) => new Point(a[axis], b[axis], c[axis]).Length;
        return 1 / Math.Abs(Major.Dot(a)) * new Point(Along(0), Along(1), Along(2));
    }

    /// <summary>What a unit step along one axis becomes.</summary>
    public Point Column(int axis) => new(Major[axis], Minor[axis], Vertical[axis]);
}
