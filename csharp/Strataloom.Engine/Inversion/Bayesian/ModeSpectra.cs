using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>The prior variance of each lateral cosine of each mode, and each mode's noise.</summary>
internal sealed class ModeSpectra
{
    // Standard errors by which the seismic must depart from the variogram before it is believed.
    private const double Significance = 2.5;
    private const int Bands = 11;
    private readonly LateralCosines cosines;
    private readonly double[] strengths;
    private readonly float[] variances, factors;

    public ModeSpectra(BayesianProblem problem, TraceModes modes, LateralCosines cosines)
    {
        Grid grid = problem.Grid;
        (this.cosines, strengths) = (cosines, modes.Strengths);
        float[] covariances = new float[grid.Nz * cosines.Map];
        Threads.For(grid.Nz, k =>
        {
            for (int j = 1 - grid.Ny; j < grid.Ny; j++)
            {
                for (int i = 1 - grid.Nx; i < grid.Nx; i++)
                {
                    covariances[(k * cosines.Map) + (Math.Abs(j) * cosines.Row) + Math.Abs(i)] +=
                        (float)problem.Prior.Covariance(grid.Offset(i, j, k));
                }
            }
        });

        double[][] rows = modes.Analysis.ToRowArrays();
        Matrix<double> byLag = CreateMatrix.Dense(grid.Nz, grid.Nz, (mode, lag) =>
            (lag == 0 ? 1 : 2) * rows[mode].Zip(rows[mode].Skip(lag), (a, b) => a * b).Sum());
        variances = new float[covariances.Length];
        cosines.Vertical(TraceModes.Floats(byLag), covariances, variances);
        cosines.Variances(variances);
        variances = Array.ConvertAll(variances, value => Math.Max(value, 1e-4f));
        (factors, Noise) = ([.. Enumerable.Repeat(1f, cosines.Map)], [.. Enumerable.Repeat(1.0, grid.Nz)]);
    }

    /// <summary>The variance of each mode's noise: 1, unless the seismic shows more.</summary>
    public double[] Noise { get; }

    /// <summary>A padded cube of a function of each cosine of each mode.</summary>
    public float[] Tabulate(Func<Cosine, double> function)
    {
        float[] table = new float[variances.Length];
        Threads.For(strengths.Length, mode =>
        {
            for (int trace = 0; trace < cosines.Nx * cosines.Ny; trace++)
            {
                int place = cosines.Place(trace), at = (mode * cosines.Map) + place;
                table[at] = (float)function(
                    new(variances[at] * factors[place], factors[place], strengths[mode], Noise[mode]));
            }
        });
        return table;
    }

    /// <summary>
    /// Counts as noise the power of a mode that has far more than the rest would suggest, as a wrong wavelet gives.
    /// </summary>
    /// <param name="records">The cosine coefficients of the whitened seismic.</param>
    /// <param name="live">The share of the seismic that is live.</param>
    public void FitNoise(float[] records, double live)
    {
        // A mode is suspect at twice the amplitude expected of it. The mean square of one trace passes 24 times its
        // variance about once in a million, and the allowance for such chance falls with the number of traces.
        const double Suspect = 4, Chance = 20;
        int traces = cosines.Nx * cosines.Ny;
        double[] powers = [.. records.Chunk(cosines.Map)
            .Select(map => map.Sum(value => (double)value * value) / (live * traces))];
        double level = Math.Max(1, powers.Select((power, mode) => power / (1 + Math.Pow(strengths[mode], 2))).Median());
        foreach ((int mode, double power) in powers.Index())
        {
            double signal = level * strengths[mode] * strengths[mode];
            Noise[mode] = power > (Suspect + (Chance / (live * traces))) * (level + signal) ? power - signal : 1;
        }
    }

    /// <summary>
    /// Raises the variances, in bands of half an octave, to the seismic's lateral spectrum by maximum likelihood.
    /// </summary>
    public void FitContinuity(float[] records, double live)
    {
        static int Band(int cosine, int count) => (int)(2 * Math.Log2(1 + (32.0 * cosine / count)));
        int[][] bands = [.. Enumerable.Range(0, cosines.Nx * cosines.Ny)
            .GroupBy(n => (Band(n / cosines.Nx, cosines.Ny) * Bands) + Band(n % cosines.Nx, cosines.Nx), cosines.Place)
            .Select(band => band.ToArray())];
        Threads.For(bands.Length, band =>
        {
            (double factor, double information) = (1, 0);
            for (int scoring = 0; scoring < 4; scoring++)
            {
                (double excess, information) = (0, 1e-9);
                for (int mode = 0; mode < records.Length / cosines.Map; mode++)
                {
                    foreach (int place in bands[band])
                    {
                        int at = (mode * cosines.Map) + place;
                        double signal = strengths[mode] * strengths[mode] * variances[at];
                        double total = Noise[mode] + (factor * signal);
                        excess += signal * ((records[at] * records[at] / live) - Noise[mode]) / (total * total);
                        information += signal * signal / (total * total);
                    }
                }

                factor = Math.Max(1, excess / information);
            }

            double margin = Significance * Math.Sqrt(2 / (live * information));
            Array.ForEach(bands[band], place => factors[place] = (float)Math.Max(1, factor - margin));
        });
    }

    /// <param name="Factor">The variance as a multiple of the variogram's.</param>
    public readonly record struct Cosine(double Variance, double Factor, double Strength, double Noise)
    {
        /// <summary>The variance of the cosine's record.</summary>
        public double Recorded => (Strength * Strength * Variance) + Noise;

        public double Gain => Strength * Variance / Recorded;

        public double Posterior => Variance * Noise / Recorded;
    }
}
