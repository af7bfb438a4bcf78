using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>The prior variance of each lateral wave of each mode, and each mode's noise.</summary>
internal sealed class ModeSpectra
{
    // Standard errors by which the seismic must depart from the variogram before it is believed.
    private const double Significance = 2.5;
    private const int Bands = 11;
    private readonly LateralWaves waves;
    private readonly double[] strengths;
    private readonly float[] variances, factors;

    public ModeSpectra(BayesianProblem problem, TraceModes modes, LateralWaves waves)
    {
        Grid grid = problem.Grid;
        (this.waves, strengths) = (waves, modes.Strengths);
        float[] covariances = new float[grid.Nz * waves.Map];
        Threads.For(grid.Nz, k =>
        {
            for (int j = 1 - grid.Ny; j < grid.Ny; j++)
            {
                for (int i = 1 - grid.Nx; i < grid.Nx; i++)
                {
                    covariances[(k * waves.Map) + (Math.Abs(j) * waves.Row) + Math.Abs(i)] +=
                        (float)problem.Prior.Covariance(grid.Offset(i, j, k));
                }
            }
        });

        double[][] rows = modes.Analysis.ToRowArrays();
        Matrix<double> byLag = CreateMatrix.Dense(grid.Nz, grid.Nz, (mode, lag) =>
            (lag == 0 ? 1 : 2) * rows[mode].Zip(rows[mode].Skip(lag), (a, b) => a * b).Sum());
        variances = new float[covariances.Length];
        waves.Vertical(TraceModes.Floats(byLag), covariances, variances);
        waves.Variances(variances);
        variances = Array.ConvertAll(variances, value => Math.Max(value, 1e-4f));
        (factors, Noise) = ([.. Enumerable.Repeat(1f, waves.Map)], [.. Enumerable.Repeat(1.0, grid.Nz)]);
    }

    /// <summary>The variance of each mode's noise: 1, unless the seismic shows more.</summary>
    public double[] Noise { get; }

    /// <summary>A padded cube of a function of each wave of each mode.</summary>
    public float[] Tabulate(Func<Wave, double> function)
    {
        float[] table = new float[variances.Length];
        Threads.For(strengths.Length, mode =>
        {
            for (int trace = 0; trace < waves.Nx * waves.Ny; trace++)
            {
                int place = waves.Place(trace), at = (mode * waves.Map) + place;
                table[at] = (float)function(
                    new(variances[at] * factors[place], factors[place], strengths[mode], Noise[mode]));
            }
        });
        return table;
    }

    /// <summary>
    /// Counts as noise the power of a mode that has far more than the rest would suggest, as a wrong wavelet gives.
    /// </summary>
    /// <param name="records">The waves of the whitened seismic.</param>
    /// <param name="live">The share of the seismic that is live.</param>
    public void FitNoise(float[] records, double live)
    {
        int traces = waves.Nx * waves.Ny;
        double[] powers = [.. records.Chunk(waves.Map)
            .Select(map => map.Sum(value => (double)value * value) / (live * traces))];
        double level = Math.Max(1, powers.Select((power, mode) => power / (1 + Math.Pow(strengths[mode], 2))).Median());
        foreach ((int mode, double power) in powers.Index())
        {
            double signal = level * strengths[mode] * strengths[mode];
            Noise[mode] = power > (4 + (20 / (live * traces))) * (level + signal) ? power - signal : 1;
        }
    }

    /// <summary>
    /// Raises the variances, in bands of half an octave, to the seismic's lateral spectrum by maximum likelihood.
    /// </summary>
    public void FitContinuity(float[] records, double live)
    {
        static int Band(int wave, int count) => (int)(2 * Math.Log2(1 + (32.0 * wave / count)));
        int[][] bands = [.. Enumerable.Range(0, waves.Nx * waves.Ny)
            .GroupBy(n => (Band(n / waves.Nx, waves.Ny) * Bands) + Band(n % waves.Nx, waves.Nx), waves.Place)
            .Select(band => band.ToArray())];
        Threads.For(bands.Length, band =>
        {
            (double factor, double information) = (1, 0);
            for (int scoring = 0; scoring < 4; scoring++)
            {
                (double excess, information) = (0, 1e-9);
                for (int mode = 0; mode < records.Length / waves.Map; mode++)
                {
                    foreach (int place in bands[band])
                    {
                        int at = (mode * waves.Map) + place;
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
    public readonly record struct Wave(double Variance, double Factor, double Strength, double Noise)
    {
        /// <summary>The variance of the wave's record.</summary>
        public double Recorded => (Strength * Strength * Variance) + Noise;

        public double Gain => Strength * Variance / Recorded;

        public double Posterior => Variance * Noise / Recorded;
    }
}
