using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// The histogram, variogram and hard data that some realizations show. With them, a prior that can only draw
/// enters the workflows that were made for two-point priors.
/// </summary>
public sealed class PriorSample
{
    // Enough for a smooth histogram, and few enough to sort in a few milliseconds.
    private const int HistogramSize = 1 << 15;

    // A linear update solves for all its data together. More than this are a fixed region, and not wells.
    private const int MostDataInUpdate = 20_000;

    private readonly Lazy<ContinuousPrior> aboutMean;

    /// <param name="realizations">Of a property, or facies codes as numbers.</param>
    /// <param name="dataCells">Cells that are said to hold hard data, if any are.</param>
    /// <param name="bounds">
    /// The least and greatest value that the prior can draw, which may be infinite. The histogram's tails go on
    /// beyond the realizations' extremes, but not beyond these. With null they end at the extremes.
    /// </param>
    public PriorSample(
        Grid grid, Ensemble<float> realizations, int[] dataCells, Progress progress, double[]? bounds = null)
    {
        InputException.ThrowIfNotCells("a realization", realizations.Cells, grid.Cells);
        int[] active = [.. Enumerable.Range(0, grid.Cells).Where(grid.IsActive)];
        float[] mean = EnsembleStatistics.Moments(realizations, progress.Part(0.2))[0];
        if (active.Any(cell => !float.IsFinite(mean[cell])))
        {
            throw new InputException("the prior's realizations hold NaN or infinity in active cells");
        }

        double[] values = Pooled(realizations, active, null), residuals = Pooled(realizations, active, mean);
        Known = Agreed(realizations, active, dataCells, values);
        if (residuals.All(residual => residual == 0))
        {
            throw new InputException("the prior's realizations are all the same, so there is nothing to adjust");
        }

        progress.Advance(0.2);
        Variogram total = AxisVariogram.Fit(grid, realizations, null);
        Variogram anomalies = AxisVariogram.Fit(grid, realizations, mean);
        Distribution histogram = SampleHistogram.Of(
            values, Extremes(realizations, active), bounds is [double low, double high] ? (low, high) : null);
        Stationary = new(new Conditioning(grid, total, Known), histogram);
        LateralRange = Math.Max(anomalies.SearchMetric.Extent().X, anomalies.SearchMetric.Extent().Y);

        CellData<double>? wells = Known.Count <= MostDataInUpdate ? Known : null;
        bool meanDominates = Variance(residuals) < Variance(values) / 2;
        aboutMean = new(() => meanDominates
            ? new(new Conditioning(grid, anomalies, wells, mean), new Distribution(residuals))
            : new(new Conditioning(grid, total, wells), histogram));
        progress.Advance(0.6);
    }

    /// <summary>The cells in which all realizations agree, and not by chance.</summary>
    public CellData<double> Known { get; }

    /// <summary>The prior with all cells' histogram, whose normal scores keep every value within its bounds.</summary>
    public ContinuousPrior Stationary { get; }

    /// <summary>
    /// The prior for a linear update. The realizations' mean is its trend where that explains most of their variance;
    /// otherwise the mean is largely sampling noise, and would blur the histogram.
    /// </summary>
    public ContinuousPrior AboutMean => aboutMean.Value;

    /// <summary>How far on the map the realizations' departures from their mean are correlated.</summary>
    public double LateralRange { get; }

    private static double Variance(double[] sample) =>
        MathNet.Numerics.Statistics.ArrayStatistics.PopulationVariance(sample);

    private static double[] Pooled(Ensemble<float> realizations, int[] active, float[]? mean)
    {
        long all = (long)active.Length * realizations.Count;
        double[] sample = new double[Math.Min(all, HistogramSize)];
        for (int n = 0; n < sample.Length; n++)
        {
            int cell = active[all > HistogramSize ? default(Seed).Below(active.Length, n) : n / realizations.Count];
            sample[n] = realizations[n % realizations.Count].Span[cell] - (mean?[cell] ?? 0);
        }

        return sample;
    }

    private static (double Low, double High)[] Extremes(Ensemble<float> realizations, int[] active)
    {
        var extremes = new (double Low, double High)[realizations.Count];
        for (int n = 0; n < realizations.Count; n++)
        {
            (float low, float high) = (float.MaxValue, float.MinValue);
            ReadOnlySpan<float> cube = realizations[n].Span;
            foreach (int cell in active)
            {
                (low, high) = (Math.Min(low, cube[cell]), Math.Max(high, cube[cell]));
            }

            extremes[n] = (low, high);
        }

        return extremes;
    }

    /// <summary>A common value, such as the background facies, may be in every realization of a cell by luck.</summary>
    private static CellData<double> Agreed(Ensemble<float> realizations, int[] active, int[] dataCells, double[] pooled)
    {
        Dictionary<double, int> counts = pooled.CountBy(value => value).ToDictionary();
        HashSet<int> stated = [.. dataCells];
        double First(int cell) => realizations[0].Span[cell];
        bool Agree(int cell)
        {
            int n = 1;
            while (n < realizations.Count && realizations[n].Span[cell] == First(cell))
            {
                n++;
            }

            return n == realizations.Count;
        }

        double Share(int cell) => counts.GetValueOrDefault(First(cell)) / (double)pooled.Length;
        bool IsChance(int cell) =>
            !stated.Contains(cell) && active.Length * Math.Pow(Share(cell), realizations.Count) > 1;
        int[] cells = [.. active.Where(cell => Agree(cell) && !IsChance(cell))];
        return new(cells, Array.ConvertAll(cells, First));
    }
}
