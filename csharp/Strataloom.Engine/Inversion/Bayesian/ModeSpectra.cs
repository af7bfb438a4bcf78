using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Inversion;

/// <summary>The prior variance, the strength and the noise of each lateral cosine of each mode.</summary>
internal sealed class ModeSpectra
{
    // Standard errors by which the seismic must depart from the variogram before it is believed.
    private const double Significance = 2.5;
    private const int PlacesPerTask = 1024;
    private readonly LateralCosines cosines;
    private readonly double[] strengths;
    private readonly float[] variances, factors, transfers;

    // All bits are set at a place that is no padding.
    private readonly int[] inside;

    /// <param name="variances">From <see cref="PriorVariances"/>.</param>
    public ModeSpectra(
        BayesianProblem problem, TraceModes modes, LateralCosines cosines, float[] variances, NoiseSpectra noise)
    {
        (this.cosines, strengths, this.variances, Noise) = (cosines, modes.Strengths, variances, noise);
        factors = [.. Enumerable.Repeat(1f, cosines.Map)];
        transfers = [.. Enumerable.Range(0, cosines.Map).Select(place =>
            (float)(problem.Errors.SharpGain / (1 + (problem.Errors.Sharpening * cosines.Bands.Roughness(place)))))];
        inside = [.. Enumerable.Range(0, cosines.Map).Select(place => place % cosines.Row < cosines.Nx ? -1 : 0)];
    }

    public NoiseSpectra Noise { get; }

    /// <summary>A padded cube of the variogram's exact variance in each cosine of each mode.</summary>
    public static float[] PriorVariances(BayesianProblem problem, TraceModes modes, LateralCosines cosines)
    {
        const double Negligible = 1e-7;
        (Grid grid, Variogram model) = (problem.Grid, problem.Prior.Conditioning.Variogram);
        Point[] steps = [grid.Offset(1, 0, 0), grid.Offset(0, 1, 0), grid.Offset(0, 0, 1)];
        Point extent = model.Extent(steps, _ => Negligible);
        (int nx, int ny) = ((int)Math.Min(grid.Nx - 1, extent.X) + 1, (int)Math.Min(grid.Ny - 1, extent.Y) + 1);
        int layers = (int)Math.Min(modes.Count - 1, extent.Z) + 1;
        float[] alongX = [.. Enumerable.Range(0, nx * cosines.Row).Select(n =>
            n % cosines.Row < grid.Nx ? Autocorrelation(grid.Nx, n % cosines.Row, n / cosines.Row) : 0)];
        float[] alongY = [.. Enumerable.Range(0, grid.Ny * ny).Select(n => Autocorrelation(grid.Ny, n / ny, n % ny))];

        var covariances = new RowCovariances(model, steps[0], Negligible);
        double scale = problem.Prior.Variance / model.Sill;
        float[] byLag = new float[layers * cosines.Map], variances = new float[modes.Count * cosines.Map];
        Threads.For(layers, k =>
        {
            // The covariances are summed over the signs of their lateral lags.
            float[] sums = new float[ny * nx], half = new float[ny * cosines.Row];
            double[] row = new double[(2 * nx) - 1 + RowCovariances.Spare];
            sums[0] = k == 0 ? (float)(scale * model.Nugget) : 0;
            for (int j = 1 - ny; j < ny; j++)
            {
                Array.Clear(row);
                covariances.Add(grid.Offset(1 - nx, j, k), scale, row);
                for (int i = 1 - nx; i < nx; i++)
                {
                    sums[(Math.Abs(j) * nx) + Math.Abs(i)] += (float)row[i + nx - 1];
                }
            }

            MatrixProduct.Multiply(sums, nx, alongX, half, nx, cosines.Row);
            MatrixProduct.Multiply(alongY, ny, half, byLag.AsSpan(k * cosines.Map, cosines.Map), ny, cosines.Row);
        });
        cosines.Vertical(TraceModes.Floats(modes.ByLag(layers)), byLag, variances);
        cosines.InRuns(variances.Length, (cells, _, _) =>
            TensorPrimitives.Max<float>(variances.AsSpan(cells), 1e-4f, variances.AsSpan(cells)));
        return variances;
    }

    /// <summary>A padded cube of a function of each cosine of each mode, or of the first so many.</summary>
    public float[] Tabulate(Func<Cosine, Vector<float>> function, int? modes = null)
    {
        float[] table = GC.AllocateUninitializedArray<float>((modes ?? strengths.Length) * cosines.Map);
        cosines.InRuns(table.Length, (cells, mode, place) =>
        {
            for (int at = cells.Start.Value; at < cells.End.Value; at += Vector<float>.Count)
            {
                Vector<float> kept = Vector.AsVectorSingle(new Vector<int>(inside, place));
                (function(At(mode, place)) & kept).CopyTo(table, at);
                place += Vector<float>.Count;
            }
        });
        return table;
    }

    /// <summary>Raises the variances, band by band, to the seismic's lateral spectrum by maximum likelihood.</summary>
    /// <param name="records">The cosine coefficients of the whitened seismic.</param>
    /// <param name="live">The share of the seismic that is live.</param>
    public void FitContinuity(float[] records, double live)
    {
        const int Scorings = 4;
        float[] excesses = new float[cosines.Map], informations = new float[cosines.Map];
        for (int scoring = 1; scoring <= Scorings; scoring++)
        {
            Threads.ForRanges(
                cosines.Map, PlacesPerTask, (start, end) => Score(records, live, start..end, excesses, informations));
            foreach (int[] band in cosines.Bands.Places)
            {
                double information = 1e-9 + band.Sum(place => (double)informations[place]);
                double factor = Math.Max(1, band.Sum(place => (double)excesses[place]) / information);
                double margin = scoring < Scorings ? 0 : Significance * Math.Sqrt(2 / (live * information));
                Array.ForEach(band, place => factors[place] = (float)Math.Max(1, factor - margin));
            }
        }
    }

    /// <summary>The sum over places of a cosine times itself <paramref name="lag"/> places on.</summary>
    private static float Autocorrelation(int count, int cosine, int lag)
    {
        double angle = Math.PI * cosine / count, ends = cosine == 0 ? 0 : Math.Sin(angle * lag) / Math.Sin(angle);
        return (float)((((count - lag) * Math.Cos(angle * lag)) - ends) / count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Cosine At(int mode, int place)
    {
        Vector<float> factor = new(factors, place), transfer = new(transfers, place);
        Vector<float> variance = factor * new Vector<float>(variances, (mode * factors.Length) + place);
        return new(variance, factor, transfer * (float)strengths[mode], Noise.At(mode, place));
    }

    /// <summary>Fisher's scoring: at each place, the two sums over modes whose ratio is the next factor.</summary>
    private void Score(float[] records, double live, Range places, float[] excesses, float[] informations)
    {
        excesses.AsSpan(places).Clear();
        informations.AsSpan(places).Clear();
        Vector<float> perLive = new((float)(1 / live));
        for (int mode = 0, map = cosines.Map; mode < records.Length / map; mode++)
        {
            for (int place = places.Start.Value; place < places.End.Value; place += Vector<float>.Count)
            {
                Cosine cosine = At(mode, place);
                Vector<float> record = new(records, (mode * map) + place), precision = Lanes.Of(1) / cosine.Recorded;
                Vector<float> share = cosine.Strength * cosine.Strength * cosine.Variance * precision / cosine.Factor;
                Vector<float> excess = share * ((record * record * perLive) - cosine.Noise) * precision;
                (new Vector<float>(excesses, place) + excess).CopyTo(excesses, place);
                (new Vector<float>(informations, place) + (share * share)).CopyTo(informations, place);
            }
        }
    }

    /// <summary>One in each lane.</summary>
    /// <param name="Factor">The variance as a multiple of the variogram's.</param>
    public readonly record struct Cosine(
        Vector<float> Variance, Vector<float> Factor, Vector<float> Strength, Vector<float> Noise)
    {
        /// <summary>The variance of the cosine's record.</summary>
        public Vector<float> Recorded
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            get => (Strength * Strength * Variance) + Noise;
        }

        public Vector<float> Gain => Strength * Variance / Recorded;

        public Vector<float> Posterior => Variance * Noise / Recorded;
    }
}
