using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>How far each group of observations informs a model.</summary>
public static class Localisation
{
    /// <summary>
    /// The tapers that <see cref="EnsembleSmoother.Update"/> takes. A group sees the cells within its radius, and
    /// informs those within the prior's range of them; its taper is still about a fifth there, and ends twice as far.
    /// </summary>
    /// <param name="places">Of each group. One whose x is NaN informs every cell in full.</param>
    /// <param name="radii">Of each group.</param>
    /// <param name="range">The prior's longest on the map.</param>
    public static double[] Tapers(Grid grid, Point[] places, double[] radii, double range)
    {
        if (places.All(place => double.IsNaN(place.X)))
        {
            return Array.ConvertAll(places, _ => 1.0);
        }

        double[] reaches = Array.ConvertAll(radii, radius => 2 * (radius + range));
        double[] tapers = new InfluenceAreas(grid, places).Tapers(reaches);
        return Array.ConvertAll(tapers, taper => double.IsNaN(taper) ? 1 : taper);
    }

    /// <summary>The number of the nearest well to each place; the first, for a place that is NaN.</summary>
    public static int[] NearestWells(Point[] wells, Point[] places) => Array.ConvertAll(places, place =>
        wells.Index().MinBy(well => double.Hypot(well.Item.X - place.X, well.Item.Y - place.Y)).Index);
}
