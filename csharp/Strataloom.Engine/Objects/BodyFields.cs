using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// A body's standard Gaussian fields, as values at stations along its axis. Centre line and width have one value
/// a station; thickness and vertical position have three: at the left margin, the centre and the right margin.
/// The covariance is Bohman's, which is smooth and is zero beyond one correlation length. So new noise around
/// one station changes a field only that far, and joins the rest smoothly.
/// </summary>
internal static class BodyFields
{
    public const int Centre = 0, Width = 1, Thickness = 2, Level = 5, PerStation = 8;

    /// <summary>Stations in one correlation length.</summary>
    public const int Range = 16;

    /// <summary>Between the centre and a margin.</summary>
    public const float CorrelationAcross = 0.8f;

    /// <summary>Slopes and bends are measured over this many stations to each side.</summary>
    private const int Lag = 2;

    public static readonly float[] Kernel =
        [.. Enumerable.Range(0, Range).Select(at => MathF.Sqrt(2f / Range) * float.SinPi((at + 0.5f) / Range))];

    public static readonly float[] Covariance =
        [.. Enumerable.Range(0, Range).Select(lag => Kernel.Skip(lag).Zip(Kernel, (a, b) => a * b).Sum())];

    private static readonly float PerSlope = 1 / MathF.Sqrt(2 - (2 * Covariance[2 * Lag]));
    private static readonly float PerBend = 1 / MathF.Sqrt(6 - (8 * Covariance[Lag]) + (2 * Covariance[2 * Lag]));

    /// <summary>The standard deviation of a margin's value, given the centre's.</summary>
    public static float Fresh { get; } = MathF.Sqrt(1 - (CorrelationAcross * CorrelationAcross));

    /// <summary>A moving average of white noise. Uniform noise will do: its weighted sum is close to normal.</summary>
    public static float[] Draw(int stations, Draws draws)
    {
        float[] fields = new float[stations * PerStation];
        Span<float> noise = stackalloc float[PerStation];
        for (int source = 1 - Range; stations > 0 && source < stations; source++)
        {
            for (int field = 0; field < PerStation; field++)
            {
                float white = (float)(Math.Sqrt(3) * draws.Signed());
                bool first = field <= Thickness || field == Level;
                noise[field] = first ? white : (CorrelationAcross * noise[field - 1]) + (Fresh * white);
            }

            var values = Vector256.Create<float>(noise);
            for (int station = Math.Max(0, source); station < Math.Min(stations, source + Range); station++)
            {
                Span<float> target = fields.AsSpan(station * PerStation, PerStation);
                (Vector256.Create<float>(target) + (Kernel[station - source] * values)).CopyTo(target);
            }
        }

        return fields;
    }

    /// <summary>
    /// The widest swing, steepest slope or tightest bend among some stations, in standard deviations.
    /// </summary>
    public static float Strain(float[] fields, int first, int end, Vector256<float> lanes)
    {
        ReadOnlySpan<Vector256<float>> rows = MemoryMarshal.Cast<float, Vector256<float>>(fields);
        (Vector256<float> most, float perSlope, float perBend) = (Vector256<float>.Zero, PerSlope, PerBend);
        for (int station = Math.Max(Lag, first), last = Math.Min(end, rows.Length - Lag); station < last; station++)
        {
            Vector256<float> before = rows[station - Lag], here = rows[station], after = rows[station + Lag];
            Vector256<float> slope = Vector256.Abs(after - before) * perSlope;
            Vector256<float> bend = Vector256.Abs(before + after - here - here) * perBend;
            most = Vector256.MaxNative(
                most, Vector256.MaxNative(Vector256.Abs(here), Vector256.MaxNative(slope, bend)));
        }

        return Largest(Vector256.AndNot(most, Vector256.Equals(lanes, Vector256<float>.Zero)));
    }

    /// <summary>A field's slope at a station, in standard deviations.</summary>
    public static float Slope(float[] fields, int field, int station)
    {
        int middle = Math.Clamp(station, Lag, (fields.Length / PerStation) - Lag - 1);
        float At(int offset) => fields[((middle + offset) * PerStation) + field];
        return PerSlope * (At(Lag) - At(-Lag));
    }

    private static float Largest(Vector256<float> values)
    {
        Vector128<float> four = Vector128.MaxNative(values.GetLower(), values.GetUpper());
        return float.MaxNative(float.MaxNative(four[0], four[1]), float.MaxNative(four[2], four[3]));
    }
}
