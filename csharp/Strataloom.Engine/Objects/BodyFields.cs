using System.Runtime.Intrinsics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// A body's standard Gaussian fields, as values at stations along its axis. Centre line and width have one value
/// a station; thickness and vertical position have three: at the left margin, the centre and the right margin.
/// The covariance is Bohman's, which is smooth and is zero beyond one correlation length. So kriging in a new
/// value changes a field only that far, and joins the rest smoothly.
/// </summary>
internal static class BodyFields
{
    public const int Centre = 0, Width = 1, Thickness = 2, Level = 5, PerStation = 8;

    /// <summary>Stations in one correlation length.</summary>
    public const int Range = 16;

    private const float CorrelationAcross = 0.8f;

    private static readonly float[] Across = [1, CorrelationAcross, CorrelationAcross * CorrelationAcross];

    private static readonly float[] Kernel =
        [.. Enumerable.Range(0, Range).Select(at => MathF.Sqrt(2f / Range) * float.SinPi((at + 0.5f) / Range))];

    private static readonly float[] Covariance =
        [.. Enumerable.Range(0, Range).Select(lag => Kernel.Skip(lag).Zip(Kernel, (a, b) => a * b).Sum())];

    /// <summary>A moving average of white noise. Uniform noise will do: its weighted sum is close to normal.</summary>
    public static float[] Draw(int stations, Draws draws)
    {
        float[] fields = new float[stations * PerStation];
        Span<float> noise = stackalloc float[PerStation];
        float fresh = MathF.Sqrt(1 - (CorrelationAcross * CorrelationAcross));
        for (int source = 1 - Range; stations > 0 && source < stations; source++)
        {
            for (int field = 0; field < PerStation; field++)
            {
                float white = (float)(Math.Sqrt(3) * draws.Signed());
                bool first = field <= Thickness || field == Level;
                noise[field] = first ? white : (CorrelationAcross * noise[field - 1]) + (fresh * white);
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

    /// <summary>Kriges in a change of one value, which fades out <paramref name="range"/> stations away.</summary>
    public static void Shift(float[] fields, int station, int field, float change, int range)
    {
        int first = field < Thickness ? field : field < Level ? Thickness : Level;
        int end = Math.Min(fields.Length / PerStation, station + range);
        for (int side = first; side < first + (field < Thickness ? 1 : 3); side++)
        {
            float peak = change * Across[Math.Abs(side - field)];
            for (int other = Math.Max(0, station - range + 1); other < end; other++)
            {
                fields[(other * PerStation) + side] += peak * Covariance[Math.Abs(other - station) * Range / range];
            }
        }
    }
}
