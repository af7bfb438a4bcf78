using System.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>The sums of <see cref="SegmentFit"/> over a whole cube: a is the synthetic and b the observed.</summary>
public readonly record struct GlobalFit(double Count, double A, double B, double Aa, double Bb, double Ab)
{
    /// <summary>Pearson's coefficient; 0 if either cube is constant.</summary>
    public double Correlation =>
        (Aa - (A * A / Count)) * (Bb - (B * B / Count)) is var spread and > 0
            ? (Ab - (A * B / Count)) / Math.Sqrt(spread) : 0;

    /// <summary>The root mean square of the difference, as a share of the observed seismic's.</summary>
    public double Residual => Math.Sqrt(Math.Max(0, Aa + Bb - (2 * Ab)) / Bb);

    /// <summary>The root mean square of the synthetic seismic, as a share of the observed's.</summary>
    public double Amplitude => Math.Sqrt(Aa / Bb);

    public static GlobalFit operator +(GlobalFit x, GlobalFit y) =>
        new(x.Count + y.Count, x.A + y.A, x.B + y.B, x.Aa + y.Aa, x.Bb + y.Bb, x.Ab + y.Ab);

    /// <summary>Adds traces one by one, so that the sum does not depend on the vector width.</summary>
    internal GlobalFit With(in SegmentFit traces)
    {
        GlobalFit sum = this;
        for (int n = 0; n < Vector<float>.Count; n++)
        {
            sum += new GlobalFit(traces.Count[n], traces.A[n], traces.B[n], traces.Aa[n], traces.Bb[n], traces.Ab[n]);
        }

        return sum;
    }

    /// <summary>Over the samples that are NaN in neither.</summary>
    internal static GlobalFit Of(ReadOnlySpan<float> synthetic, ReadOnlySpan<float> observed)
    {
        GlobalFit sums = default;
        for (int at = 0; at < observed.Length; at++)
        {
            (double a, double b) = (synthetic[at], observed[at]);
            sums = double.IsNaN(a + b) ? sums : sums + new GlobalFit(1, a, b, a * a, b * b, a * b);
        }

        return sums;
    }
}
