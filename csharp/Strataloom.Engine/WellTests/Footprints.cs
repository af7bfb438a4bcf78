using Strataloom.Engine.Grids;
using Strataloom.Engine.Kriging;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.WellTests;

/// <summary>Where, and how much, a test may change a realization's normal scores.</summary>
/// <param name="correlation">The secondary's with the property: one for all cells, or one for each.</param>
internal sealed class Footprints(Grid grid, Variogram variogram, int[] dataCells, float[] correlation)
{
    private const int SampledPairs = 4000;
    private readonly SpatialIndex data =
        new(dataCells.Select(cell => variogram.SearchMetric.Apply(grid.Centre(cell) - grid.Origin)));

    public float Correlation(int cell) => correlation[correlation.Length == 1 ? 0 : cell];

    /// <summary>
    /// The volume's taper, times the secondary's say, times what the nearest datum leaves uncertain. It is 0 at
    /// the data, so their kriging is undisturbed and no change spreads beyond the taper. Its peak is 1.
    /// </summary>
    public CellData<float> Of(TestedVolume volume)
    {
        Point ranges = variogram.SearchMetric.Extent();
        (int[] cells, float[] weights) = volume.Tapered(grid, ranges.Z / Math.Sqrt(ranges.X * ranges.Y));
        for (int n = 0; n < cells.Length; n++)
        {
            weights[n] *= Math.Abs(Correlation(cells[n])) * (float)Uncertainty(cells[n]);
        }

        float peak = Math.Max(weights.Max(), float.Epsilon);
        return new(cells, Array.ConvertAll(weights, weight => weight / peak));
    }

    /// <summary>The standard deviation of the volume's mean normal score, with no data or secondary.</summary>
    public double Spread(TestedVolume volume)
    {
        Point Any(int draw) => grid.Centre(volume.Cells[default(Seed).Below(volume.Cells.Length, draw)]);
        return Math.Sqrt(Enumerable.Range(0, SampledPairs)
            .Average(pair => variogram.Covariance(Any(pair) - Any(~pair))) / variogram.Sill);
    }

    /// <summary>The standard deviation of kriging from the nearest datum alone.</summary>
    private double Uncertainty(int cell)
    {
        if (dataCells.Length == 0)
        {
            return 1;
        }

        Span<(double Squared, int Row)> nearest = stackalloc (double, int)[1];
        data.Nearest(variogram.SearchMetric.Apply(grid.Centre(cell) - grid.Origin), nearest);
        Point lag = grid.Centre(cell) - grid.Centre(dataCells[nearest[0].Row]);
        double likeness = variogram.Covariance(lag) / variogram.Sill;
        return Math.Sqrt(Math.Max(0, 1 - (likeness * likeness)));
    }
}
