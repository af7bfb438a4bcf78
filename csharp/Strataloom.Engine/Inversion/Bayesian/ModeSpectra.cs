using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>The prior variance, the strength and the noise of each lateral cosine of each mode.</summary>
internal sealed class ModeSpectra
{
    // Standard errors by which the seismic must depart from the variogram before it is believed.
    private const double Significance = 2.5;
    private readonly LateralCosines cosines;
    private readonly double[] strengths;
    private readonly float[] variances, factors, transfers;

    /// <param name="variances">From <see cref="PriorVariances"/>.</param>
    public ModeSpectra(
        BayesianProblem problem, TraceModes modes, LateralCosines cosines, float[] variances, NoiseSpectra noise)
    {
        (this.cosines, strengths, this.variances, Noise) = (cosines, modes.Strengths, variances, noise);
        factors = [.. Enumerable.Repeat(1f, cosines.Map)];
        transfers = [.. Enumerable.Range(0, cosines.Map).Select(place =>
            (float)(problem.Errors.SharpGain / (1 + (problem.Errors.Sharpening * cosines.Bands.Roughness(place)))))];
    }

    public NoiseSpectra Noise { get; }

    /// <summary>A padded cube of the variogram's variance in each cosine of each mode.</summary>
    public static float[] PriorVariances(BayesianProblem problem, TraceModes modes, LateralCosines cosines)
    {
        Grid grid = problem.Grid;
        float[] covariances = new float[modes.Count * cosines.Map], variances = new float[covariances.Length];
        Threads.For(modes.Count, k =>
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
        cosines.Vertical(TraceModes.Floats(modes.ByLag), covariances, variances);
        cosines.Variances(variances);
        return Array.ConvertAll(variances, value => Math.Max(value, 1e-4f));
    }

    /// <summary>A padded cube of a function of each cosine of each mode, or of the first so many.</summary>
    public float[] Tabulate(Func<Cosine, double> function, int? modes = null)
    {
        float[] table = new float[(modes ?? strengths.Length) * cosines.Map];
        Threads.For(table.Length / cosines.Map, mode =>
        {
            for (int trace = 0; trace < cosines.Nx * cosines.Ny; trace++)
            {
                int place = cosines.Place(trace), at = (mode * cosines.Map) + place;
                table[at] = (float)function(new(
                    variances[at] * factors[place], factors[place], strengths[mode] * transfers[place],
                    Noise.At(mode, place)));
            }
        });
        return table;
    }

    /// <summary>Raises the variances, band by band, to the seismic's lateral spectrum by maximum likelihood.</summary>
    /// <param name="records">The cosine coefficients of the whitened seismic.</param>
    /// <param name="live">The share of the seismic that is live.</param>
    public void FitContinuity(float[] records, double live)
    {
        int[][] bands = cosines.Bands.Places;
        int samples = records.Length / cosines.Map;
        Threads.For(bands.Length, band =>
        {
            (double factor, double information) = (1, 0);
            for (int scoring = 0; scoring < 4; scoring++)
            {
                (double excess, information) = (0, 1e-9);
                for (int mode = 0; mode < samples; mode++)
                {
                    foreach (int place in bands[band])
                    {
                        int at = (mode * cosines.Map) + place;
                        double strength = strengths[mode] * transfers[place], noise = Noise.At(mode, place);
                        double signal = strength * strength * variances[at], total = noise + (factor * signal);
                        excess += signal * ((records[at] * records[at] / live) - noise) / (total * total);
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
