using System.Numerics;
using MathNet.Numerics;
using MathNet.Numerics.IntegralTransforms;
using MathNet.Numerics.LinearAlgebra;

namespace Strataloom.Engine.Seismic;

/// <summary>Wavelets of 2 half + 1 samples, with time zero in the middle.</summary>
public static class WaveletEstimation
{
    private const int MostTraces = 2000;

    /// <summary>The zero-phase wavelet, of peak 1, with the mean power spectrum of traces spread over a cube.</summary>
    public static Wavelet Statistical(ReadOnlyMemory<float> seismic, int samples, int half)
    {
        int columns = seismic.Length / samples, size = (2 * Math.Max(samples, half + 1)).CeilingToPowerOfTwo();
        int[] live =
            [.. Enumerable.Range(0, columns).Where(c => Trace(seismic, samples, c).Any(value => value is < 0 or > 0))];
        double[] taper = Window.Tukey(samples + 2, 0.3), power = new double[size];
        foreach (int column in live.Where((_, n) => n % ((live.Length / MostTraces) + 1) == 0))
        {
            double mean = Trace(seismic, samples, column).Where(double.IsFinite).Average();
            var spectrum = new Complex[size];
            foreach ((int k, double value) in Trace(seismic, samples, column).Index())
            {
                spectrum[k] = double.IsNaN(value) ? 0 : (value - mean) * taper[k + 1];
            }

            Fourier.Forward(spectrum);
            power = [.. power.Zip(spectrum, (sum, value) => sum + value.MagnitudeSquared())];
        }

        Complex[] pulse = [.. power.Select(value => new Complex(Math.Sqrt(value), 0))];
        Fourier.Inverse(pulse);
        taper = Window.Tukey((2 * half) + 3, 0.5);
        double Sample(int tap) => taper[tap + 1] * pulse[Math.Abs(tap - half)].Real / pulse[0].Real;
        return pulse[0].Real > 0
            ? new([.. Enumerable.Range(0, (2 * half) + 1).Select(Sample)], half)
            : throw new InputException("seismic is flat or dead in every trace; expected some amplitude");
    }

    /// <summary>The wavelet whose synthetics at the wells differ least from the seismic.</summary>
    /// <param name="damping">Added to the normal equations' diagonal, as a share of its mean.</param>
    public static Wavelet LeastSquares(WellTrace[] wells, int half, double damping)
    {
        int taps = (2 * half) + 1;
        (WellTrace Well, int K)[] rows = [.. wells.SelectMany(well => well.Overlap.Select(k => (well, k)))];
        if (rows.Length < taps)
        {
            throw new InputException(
                $"the logs and the seismic share {rows.Length} samples; expected the wavelet's {taps} or more");
        }

        // Near a log's ends the seismic holds reflections that the log lacks.
        (WellTrace Well, int K)[] inner = Array.FindAll(rows, row => Enumerable.Range(row.K - half, taps + 1)
            .All(k => (uint)k < row.Well.Impedance.Length && !double.IsNaN(row.Well.Impedance[k])));
        rows = inner.Length >= 3 * taps ? inner : rows;
        Matrix<double> design = CreateMatrix.Dense(
            rows.Length, taps, (n, tap) => rows[n].Well.ReflectivityAt(rows[n].K + half - tap));
        var seismic = CreateVector.Dense(rows.Length, n => rows[n].Well.Seismic[rows[n].K]);
        bool Follows(int n, int lag) =>
            ReferenceEquals(rows[n].Well, rows[n - lag].Well) && rows[n].K == rows[n - lag].K + lag;
        return new(WaveletRegression.Solve(design, seismic, Follows, damping), half);
    }

    /// <summary>Turns each cos(wt) of a wavelet into cos(wt + phase).</summary>
    /// <param name="pad">The samples added at each end.</param>
    public static Wavelet Rotated(Wavelet wavelet, double degrees, int pad)
    {
        (double sin, double cos) = double.SinCosPi(degrees / 180);

        // The discrete Hilbert transform weighs odd lags by 2 / (pi lag).
        double Kernel(int lag) => lag == 0 ? cos : lag % 2 == 0 ? 0 : -sin * 2 / (Math.PI * lag);
        double At(int t) => wavelet.Samples.Select((value, n) => value * Kernel(t - n)).Sum();
        return new([.. Enumerable.Range(-pad, wavelet.Samples.Length + (2 * pad)).Select(At)], wavelet.Zero + pad);
    }

    private static IEnumerable<double> Trace(ReadOnlyMemory<float> seismic, int samples, int column) =>
        Enumerable.Range(0, samples).Select(k => (double)seismic.Span[(k * (seismic.Length / samples)) + column]);
}
