using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Logs;

/// <summary>A well's path as circular arcs between the stations of its deviation survey.</summary>
public static class MinimumCurvature
{
    /// <summary>The x, y and z of each depth asked for, from the first station. Angles are in degrees.</summary>
    /// <param name="at">Rising measured depths, from the first station's to the last's.</param>
    public static double[] Offsets(double[] depth, double[] inclination, double[] azimuth, double[] at)
    {
        Point[] tangents = [.. inclination.Zip(azimuth, Tangent)];
        double[] offsets = new double[3 * at.Length];
        Point station = default;
        for (int n = 0, leg = 0; n < at.Length; n++)
        {
            for (; leg < depth.Length - 2 && at[n] > depth[leg + 1]; leg++)
            {
                station += Arc(tangents[leg], tangents[leg + 1], depth[leg + 1] - depth[leg], 1);
            }

            double length = depth[leg + 1] - depth[leg];
            (offsets[3 * n], offsets[(3 * n) + 1], offsets[(3 * n) + 2]) =
                station + Arc(tangents[leg], tangents[leg + 1], length, (at[n] - depth[leg]) / length);
        }

        return offsets;
    }

    private static Point Tangent(double inclination, double azimuth)
    {
        (double across, double down) = double.SinCosPi(inclination / 180);
        (double east, double north) = double.SinCosPi(azimuth / 180);
        return new(across * east, across * north, down);
    }

    /// <summary>The chord of the first share of an arc that turns from one tangent to another.</summary>
    private static Point Arc(Point from, Point to, double length, double share)
    {
        double dogleg = Math.Atan2(from.Cross(to).Length, from.Dot(to));
        if (dogleg > Math.PI - 1e-6)
        {
            throw new InputException("survey turns straight back between two stations; expected a smaller dogleg");
        }

        if (dogleg < 1e-7)
        {
            return length * share * from;
        }

        Point inward = 1 / Math.Sin(dogleg) * (to - (from.Dot(to) * from));
        (double sin, double cos) = Math.SinCos(share * dogleg);
        return length / dogleg * ((sin * from) + ((1 - cos) * inward));
    }
}
