using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using MathNet.Numerics.Statistics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The variance of the noise in each lateral cosine of each record. One part is independent from trace to trace. The
/// other is as continuous as the seismic, as multiples and the errors of a wavelet are, so that neighbours cannot
/// average it away.
/// </summary>
internal sealed class NoiseSpectra
{
    private const double LeastWhite = 0.01;
    private const int FewestAveraged = 8;
    private readonly double[] independent, coherent;
    private readonly float[] continuity, least = [];

    /// <summary>The textbook's noise, which is 1 everywhere.</summary>
    public NoiseSpectra(TraceModes modes, LateralCosines cosines)
    {
        independent = [.. Enumerable.Repeat(1.0, modes.Count)];
        (coherent, continuity) = (new double[modes.Count], new float[cosines.Map]);
    }

    /// <param name="records">The cosine coefficients of the whitened seismic.</param>
    /// <param name="live">The share of the seismic that is live.</param>
    public NoiseSpectra(BayesianProblem problem, TraceModes modes, LateralCosines cosines, float[] records, double live)
        : this(modes, cosines)
    {
        double[] excess = Excess(modes, cosines, records, live);
        if (problem.Errors.Whiteness is not { } whiteness)
        {
            TensorPrimitives.Add<double>(excess, 1, independent.AsSpan(0, modes.Samples));
            return;
        }

        // A record's share of the seismic's power, as a multiple of the noise's.
        double[] weights = [.. modes.Colouring.ColumnNorms(2).Select(norm => norm * norm)];
        double total = weights.Sum();
        float[] powers = new float[cosines.Map], squares = new float[cosines.Map];
        foreach ((int mode, double weight) in weights.Index())
        {
            ReadOnlySpan<float> map = records.AsSpan(mode * cosines.Map, cosines.Map);
            TensorPrimitives.Multiply(map, map, squares);
            TensorPrimitives.MultiplyAdd<float>(squares, (float)(weight / total / live), powers, powers);
        }

        int[][] bands = cosines.Bands.Places;
        double[] byBand = [.. bands.Select(band => band.Average(place => (double)powers[place]))];
        double white = Math.Max(LeastWhite, TruncatedMean(whiteness, Math.Min(1, byBand[^1])));
        foreach ((int[] band, double power) in bands.Zip(byBand))
        {
            Array.ForEach(band, place => continuity[place] = (float)Math.Max(power - white, 0.05 * power) + 1e-9f);
        }

        TensorPrimitives.Multiply<float>(continuity, cosines.Nx * cosines.Ny / continuity.Sum(), continuity);
        double rest = Math.Max(0, problem.Errors.SharpNoise - white);
        double floor = problem.Errors.Floor * total / modes.Samples;
        for (int mode = 0; mode < modes.Samples; mode++)
        {
            double hiss = floor * Math.Pow(modes.Whitening.Row(mode).L2Norm(), 2);
            (independent[mode], coherent[mode]) = (white, rest + hiss + excess[mode]);
        }

        least = Least(rest / (1 + Math.Pow(problem.NoiseShare, -2)) / live, modes, cosines, records);
    }

    /// <summary>At a vector's worth of places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> At(int mode, int place)
    {
        int at = (mode * continuity.Length) + place;
        Vector<float> usual = new Vector<float>(continuity, place) * (float)coherent[mode];
        return new Vector<float>((float)independent[mode])
            + (at < least.Length ? Vector.MaxNative(usual, new(least, at)) : usual);
    }

    /// <summary>The mean over the cosines.</summary>
    public double OfTrace(int mode) => independent[mode] + coherent[mode];

    /// <summary>
    /// No part of the seismic has a smaller share of coherent noise than the whole. Dipping events and processing leave
    /// power where a spectrum that is the same for every mode would not put it, and it would be taken for signal.
    /// </summary>
    private static float[] Least(double share, TraceModes modes, LateralCosines cosines, float[] records)
    {
        int[][] bands = cosines.Bands.Places;
        double[,] powers = new double[modes.Samples, bands.Length];
        Threads.For(modes.Samples, mode =>
        {
            ReadOnlySpan<float> map = records.AsSpan(mode * cosines.Map, cosines.Map);
            for (int band = 0; band < bands.Length; band++)
            {
                double sum = 0;
                foreach (int place in bands[band])
                {
                    sum += (double)map[place] * map[place];
                }

                powers[mode, band] = sum / bands[band].Length;
            }
        });

        float[] least = new float[records.Length];
        Threads.For(modes.Samples, mode =>
        {
            Span<float> map = least.AsSpan(mode * cosines.Map, cosines.Map);
            foreach ((int band, int[] places) in bands.Index())
            {
                int size = (FewestAveraged + places.Length - 1) / places.Length, first = mode / size * size;
                IEnumerable<int> group = Enumerable.Range(first, Math.Min(size, modes.Samples - first));
                float noise = (float)(share * group.Average(other => powers[other, band]));
                foreach (int place in places)
                {
                    map[place] = noise;
                }
            }
        });
        return least;
    }

    /// <summary>The mean of a share that is evenly likely from 0 to a limit, given a measurement of it.</summary>
    private static double TruncatedMean((double Share, double Error) measured, double limit)
    {
        double[] shares = Array.ConvertAll(LogPrior.Shares, share => share * limit);
        double[] logs = Array.ConvertAll(shares, share =>
            -Math.Pow((share - measured.Share) / Math.Max(measured.Error, 1e-3), 2) / 2);
        TensorPrimitives.Subtract<double>(logs, logs.Max(), logs);
        TensorPrimitives.Exp<double>(logs, logs);
        return TensorPrimitives.Dot<double>(logs, shares) / logs.Sum();
    }

    /// <summary>The power of each mode that has far more than the rest suggest, as a wrong wavelet gives.</summary>
    private static double[] Excess(TraceModes modes, LateralCosines cosines, float[] records, double live)
    {
        // A mode is suspect at twice the amplitude expected of it. The mean square of one trace passes 24 times its
        // variance about once in a million, and the allowance for such chance falls with the number of traces.
        const double Suspect = 4, Chance = 20;
        (double traces, double[] strengths) = (live * cosines.Nx * cosines.Ny, modes.Strengths);
        double[] powers = [.. Enumerable.Range(0, modes.Samples).Select(mode =>
            TensorPrimitives.SumOfSquares<float>(records.AsSpan(mode * cosines.Map, cosines.Map)) / traces)];
        double level = Math.Max(1, powers.Select((power, mode) => power / (1 + Math.Pow(strengths[mode], 2))).Median());
        return [.. powers.Select((power, mode) =>
        {
            double signal = level * strengths[mode] * strengths[mode];
            return power > (Suspect + (Chance / traces)) * (level + signal) ? power - signal - 1 : 0;
        })];
    }
}
