using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Seismic;

/// <summary>Correlates a well's synthetic with the seismic, over shifts and whole degrees of phase.</summary>
public sealed class TieSearch
{
    private readonly Trial[] trials;
    private readonly (double Sin, double Cos)[] phases;

    /// <param name="pad">As in <see cref="WaveletEstimation.Rotated"/>.</param>
    public TieSearch(
        Grid grid, ReadOnlyMemory<float> seismic, Point[] places, double[] impedance, double[] times,
        Wavelet wavelet, double[] shifts, int maxPhase, int pad, Progress progress)
    {
        Wavelet quadrature = WaveletEstimation.Rotated(wavelet, 90, pad);
        phases = [.. Enumerable.Range(-maxPhase, (2 * maxPhase) + 1).Select(angle => double.SinCosPi(angle / 180.0))];
        trials = new Trial[shifts.Length];
        Threads.For(shifts.Length, n =>
        {
            var trace = WellTrace.Along(grid, seismic, places, impedance, times, shifts[n]);
            trials[n] = new(trace, Centred(trace.Synthetic(wavelet)), Centred(trace.Synthetic(quadrature)));
            progress.Advance(1.0 / shifts.Length);
        });

        // A shift that leaves little overlap could fit by luck.
        Fewest = Math.Max(8, trials.Max(trial => trial.Trace.Overlap.Length) / 2);
    }

    /// <summary>The least overlap, in samples, at which a shift counts.</summary>
    public int Fewest { get; }

    public WellTrace Trace(int shift) => trials[shift].Trace;

    /// <summary>The correlation for each shift and, fastest, each phase; NaN where there is none.</summary>
    public double[] Correlations() => [.. trials.SelectMany(trial => Correlations(trial, trial.Trace.Seismic))];

    /// <summary>How often the same search does as well on a random trace with the seismic's spectrum.</summary>
    public double Chance(int shift, double correlation, int draws, Progress progress) =>
        RandomTraces.Chance(Flukes(shift, draws, progress), correlation);

    /// <summary>What the same search reaches on each of some random traces with the seismic's spectrum.</summary>
    public double[] Flukes(int shift, int draws, Progress progress) => RandomTraces.Scores(
        Trace(shift).Seismic, draws,
        noise => trials.SelectMany(trial => Correlations(trial, noise)).Where(double.IsFinite).DefaultIfEmpty().Max(),
        progress);

    /// <summary>A rotated synthetic is a cos(phase) + b sin(phase), so six sums serve every phase.</summary>
    private double[] Correlations(Trial trial, double[] seismic)
    {
        (WellTrace trace, double[] a, double[] b) = trial;
        if (a.Length < Fewest)
        {
            return Array.ConvertAll(phases, _ => double.NaN);
        }

        static double Dot(double[] x, double[] y) => TensorPrimitives.Dot<double>(x, y);
        double[] s = Centred(Array.ConvertAll(trace.Overlap, k => seismic[k]));
        double aa = Dot(a, a), ab = Dot(a, b), bb = Dot(b, b), sa = Dot(s, a), sb = Dot(s, b), ss = Dot(s, s);
        return Array.ConvertAll(phases, p => ((sa * p.Cos) + (sb * p.Sin))
            / Math.Sqrt(ss * ((aa * p.Cos * p.Cos) + (2 * ab * p.Cos * p.Sin) + (bb * p.Sin * p.Sin))));
    }

    internal static double[] Centred(double[] values)
    {
        double mean = values.Sum() / values.Length;
        return Array.ConvertAll(values, value => value - mean);
    }

    private sealed record Trial(WellTrace Trace, double[] InPhase, double[] Quadrature);
}
