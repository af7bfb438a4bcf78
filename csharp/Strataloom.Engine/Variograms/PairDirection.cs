using System.Numerics;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Variograms;

/// <summary>
/// The separations that count as one direction, as in GSLIB's gamv: within an angle and a bandwidth of the azimuth
/// on the map, and within an angle and a bandwidth of the dip in section. Angles are degrees.
/// </summary>
public sealed class PairDirection(
    double azimuth, double azimuthTolerance, double bandwidth, double dip, double dipTolerance,
    double verticalBandwidth)
{
    private const double Wider = 1 + LagClasses.Slack;
    private readonly (double Sin, double Cos) onMap = double.SinCosPi(azimuth / 180);
    private readonly (double Sin, double Cos) inSection = double.SinCosPi(dip / 180);
    private readonly double mapCosine = double.CosPi(azimuthTolerance / 180) - LagClasses.Slack;
    private readonly double sectionCosine = double.CosPi(dipTolerance / 180) - LagClasses.Slack;

    /// <summary>All bits set in the lanes whose separation, or its opposite, lies in this direction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal Vector<long> Holds(Vector<double> x, Vector<double> y, Vector<double> z, Vector<double> distance)
    {
        Vector<double> flat = Vector.SquareRoot((x * x) + (y * y));
        Vector<double> along = (x * onMap.Sin) + (y * onMap.Cos), across = (x * onMap.Cos) - (y * onMap.Sin);
        Vector<double> forward = Vector.CopySign(flat, along);
        Vector<double> down = (forward * inSection.Cos) + (z * inSection.Sin);
        Vector<double> off = (z * inSection.Cos) - (forward * inSection.Sin);
        return Vector.GreaterThanOrEqual(Vector.Abs(along), flat * mapCosine)
            & Vector.LessThanOrEqual(Vector.Abs(across), new Vector<double>(bandwidth * Wider))
            & Vector.GreaterThanOrEqual(Vector.Abs(down), distance * sectionCosine)
            & Vector.LessThanOrEqual(Vector.Abs(off), new Vector<double>(verticalBandwidth * Wider));
    }
}
