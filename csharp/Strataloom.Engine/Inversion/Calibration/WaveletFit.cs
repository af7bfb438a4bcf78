using System.Numerics;
using System.Numerics.Tensors;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The amplitude and phase of a wavelet, and the noise, that best explain the seismic at wells whose times may each be
/// a little wrong. The shifts are summed over, by expectation-maximisation, so a lucky one counts for little.
/// </summary>
/// <param name="Factor">On the wavelet: its modulus scales, and its argument rotates.</param>
/// <param name="Residual">The mean square that the synthetics miss.</param>
/// <param name="Power">The mean square of the seismic at the wells.</param>
/// <param name="Evidence">The log likelihood, less that of no tie at all.</param>
/// <param name="Shifts">For each well, the probability of each shift.</param>
internal sealed record WaveletFit(Complex Factor, double Residual, double Power, double Evidence, double[][] Shifts)
{
    private const int Iterations = 8, Starts = 8;

    // Priors of a shift by its size in samples, of which the wells pick the likeliest: they are nearly all right, or
    // about a sample off, or about two. With the first alone, a shift that many share would pass for a rotation.
    private static readonly double[][] Odds =
        [[0.94, 0.02, 0.007, 0.003], [0.4, 0.24, 0.05, 0.01], [0.2, 0.18, 0.14, 0.08]];

    /// <summary>The best fit from starts all round the circle. A large rotation has to earn its place.</summary>
    /// <param name="spacing">The samples to a degree of freedom.</param>
    /// <param name="sharpening">How much of its roughness is added to the seismic first.</param>
    public static WaveletFit Free(RunSynthetics[] wells, double spacing, double sharpening)
    {
        Moments[][] moments = Of(wells, sharpening);
        Moments[] unshifted = [.. moments.Select(well => well[RunSynthetics.Reach])];
        double scale = Math.Sqrt(unshifted.Sum(m => m.Ss) / Math.Max(unshifted.Sum(m => m.Aa), double.Epsilon));
        return Enumerable.Range(0, Starts)
            .Select(n => Complex.FromPolarCoordinates(Math.Min(scale, 1e30), Math.Tau * n / Starts))
            .Select(start => Fit(wells, moments, spacing, start, free: true))
            .MaxBy(fit => fit.Evidence + (2 * Math.Cos(fit.Factor.Phase)))!;
    }

    /// <summary>The best fit near a factor.</summary>
    public static WaveletFit Near(RunSynthetics[] wells, double spacing, Complex factor) =>
        Fit(wells, Of(wells, 0), spacing, factor, free: true);

    /// <summary>The noise and the shifts for the wavelet as it is.</summary>
    public static WaveletFit Given(RunSynthetics[] wells, double spacing) =>
        Fit(wells, Of(wells, 0), spacing, Complex.One, free: false);

    /// <summary>The index of a well's likeliest shift.</summary>
    public int Likeliest(int well) => Array.IndexOf(Shifts[well], Shifts[well].Max());

    public double Miss(RunSynthetics.Sample sample) =>
        sample.Observed - (Factor.Real * sample.InPhase) - (Factor.Imaginary * sample.Quadrature);

    private static Moments[][] Of(RunSynthetics[] wells, double sharpening) =>
        [.. wells.Select(well => Array.ConvertAll(well.Judged, samples => Moments.Of(samples, sharpening)))];

    private static WaveletFit Fit(RunSynthetics[] wells, Moments[][] moments, double spacing, Complex factor, bool free)
    {
        double[] counts = [.. wells.Select(well => (double)well.Judged[RunSynthetics.Reach].Length)];
        double[][] shifts = [.. wells.Select(_ => new double[(2 * RunSynthetics.Reach) + 1])];
        Array.ForEach(shifts, well => well[RunSynthetics.Reach] = 1);
        Moments Pooled() => moments
            .SelectMany((well, n) => well.Select((m, shift) => m * (shifts[n][shift] * counts[n] / counts.Sum())))
            .Aggregate((a, b) => a + b);
        Moments pooled = Pooled();
        double power = Math.Max(pooled.Ss, 1e-200), evidence = 0;
        double Residual() => Math.Max(pooled.Miss(factor), 1e-8 * power);
        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            // A shift that leaves little of the log to judge could fit by luck.
            double variance = Residual();
            double[][] logs = [.. moments.Select((well, n) => well.Select((m, shift) =>
                2 * wells[n].Judged[shift].Length < counts[n] ? double.NegativeInfinity
                : -counts[n] / spacing / 2 * (Math.Log(variance / power) + (m.Miss(factor) / variance) - 1))
                .ToArray())];
            (shifts, evidence) = Odds.Select((odds, rank) => Weighed(logs, odds, -rank)).MaxBy(both => both.Evidence);
            pooled = Pooled();
            factor = free ? pooled.BestFactor ?? factor : factor;
        }

        return new(factor, Residual(), power, evidence, shifts);
    }

    /// <summary>The posterior of each well's shifts, from their log likelihoods and a prior.</summary>
    private static (double[][] Shifts, double Evidence) Weighed(double[][] logs, double[] odds, double evidence)
    {
        double[][] shifts = new double[logs.Length][];
        foreach ((int n, double[] well) in logs.Index())
        {
            double top = well.Max();
            shifts[n] = [.. well.Select((log, at) => Math.Exp(log - top) * odds[Math.Abs(at - RunSynthetics.Reach)])];
            double sum = shifts[n].Sum();
            TensorPrimitives.Divide<double>(shifts[n], sum, shifts[n]);
            evidence += top + Math.Log(sum);
        }

        return (shifts, evidence);
    }

    /// <summary>Mean products of the seismic s, and the synthetics a in phase and b in quadrature.</summary>
    private readonly record struct Moments(double Aa, double Ab, double Bb, double Sa, double Sb, double Ss)
    {
        public Complex? BestFactor => (Aa * Bb) - (Ab * Ab) is > 0 and var determinant
            ? new Complex((Sa * Bb) - (Sb * Ab), (Sb * Aa) - (Sa * Ab)) / determinant
            : null;

        public static Moments operator +(Moments x, Moments y) =>
            new(x.Aa + y.Aa, x.Ab + y.Ab, x.Bb + y.Bb, x.Sa + y.Sa, x.Sb + y.Sb, x.Ss + y.Ss);

        public static Moments operator *(Moments x, double by) =>
            new(x.Aa * by, x.Ab * by, x.Bb * by, x.Sa * by, x.Sb * by, x.Ss * by);

        public static Moments Of(RunSynthetics.Sample[] samples, double sharpening) =>
            samples.Aggregate(default(Moments), (sum, sample) =>
            {
                (double a, double b) = (sample.InPhase, sample.Quadrature);
                double s = sample.Observed + (sharpening * sample.Roughness);
                return sum + (new Moments(a * a, a * b, b * b, s * a, s * b, s * s) * (1.0 / samples.Length));
            });

        public double Miss(Complex factor)
        {
            (double x, double y) = (factor.Real, factor.Imaginary);
            return Ss - (2 * ((x * Sa) + (y * Sb))) + (x * x * Aa) + (2 * x * y * Ab) + (y * y * Bb);
        }
    }
}
