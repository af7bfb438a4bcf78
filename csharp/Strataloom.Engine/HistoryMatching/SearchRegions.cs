using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>The regions of a facies match, and the measurements that judge each.</summary>
[Bridged]
internal sealed class SearchRegions
{
    // The share of patches that are placed evenly, as a well also feels rock that is nearer to another.
    private const double Exploring = 0.2;
    private readonly int[] wellOfDatum, regionOfWell;
    private readonly int[][] cells;
    private readonly (int Well, int[] Cells)[][] areas;

    /// <param name="ofCell">Each cell's region, from 0; -1 where nothing may change.</param>
    /// <param name="nearestWell">Each cell's; -1 where it is not known.</param>
    /// <param name="regionOfWell">-1 for one that judges no region, such as the field's total.</param>
    public SearchRegions(Grid grid, int[] ofCell, int[] nearestWell, int[] wellOfDatum, int[] regionOfWell)
    {
        (Grid, OfCell, this.wellOfDatum, this.regionOfWell) = (grid, ofCell, wellOfDatum, regionOfWell);
        ILookup<int, int> members = Enumerable.Range(0, grid.Cells).Where(grid.IsActive).ToLookup(cell => ofCell[cell]);
        cells = [.. Enumerable.Range(0, regionOfWell.Max() + 1).Select(region => members[region].ToArray())];
        areas = Array.ConvertAll(cells, own => own.Where(cell => nearestWell[cell] >= 0)
            .GroupBy(cell => nearestWell[cell], (well, area) => (well, area.ToArray())).ToArray());
    }

    public int Count => cells.Length;

    internal Grid Grid { get; }

    internal int[] OfCell { get; }

    /// <summary>
    /// The regions to perturb: those whose wells are not matched within their errors. If all are, the search goes on
    /// in those that it has changed already, or else in the worst.
    /// </summary>
    /// <param name="changed">For each region, whether it was perturbed before.</param>
    public int[] Unlocked(double[] residuals, bool[] changed)
    {
        int[] all = [.. Enumerable.Range(0, Count).Where(region => cells[region].Length > 0)];
        double Misfit(int region) => residuals.Where((_, datum) => RegionOf(datum) == region)
            .Average(residual => double.IsNaN(residual) ? double.PositiveInfinity : residual * residual);
        return all.Where(region => Misfit(region) > 1).ToArray() is [_, ..] unmatched ? unmatched
            : all.Where(region => changed[region]).ToArray() is [_, ..] open ? open
            : [all.MaxBy(Misfit)];
    }

    internal int RegionOf(int datum) => regionOfWell[wellOfDatum[datum]];

    /// <summary>Adds a patch to a region, most likely near its worst wells.</summary>
    internal void AddPatch(int region, double[] residuals, double share, double level, Seed seed, Span<float> change)
    {
        double[] misfits = new double[regionOfWell.Length];
        foreach ((int well, double residual) in wellOfDatum.Zip(residuals))
        {
            misfits[well] += residual * residual;
        }

        float[] weights = Array.ConvertAll(areas[region], area => (float)misfits[area.Well]);
        float total = weights.Sum();
        int[] among = total > 0 && seed.Uniform(0) > Exploring
            ? areas[region][FaciesTargets.Draw(weights, seed.Uniform(1) * total)].Cells
            : cells[region];
        new Patches(Grid).Add(cells[region], among[seed.Below(among.Length, 2)], share, level, change);
    }
}
