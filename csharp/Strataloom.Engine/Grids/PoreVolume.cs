using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Grids;

public static class PoreVolume
{
    /// <summary>Each realization's pore volume, over the cells of a region whose porosity reaches a cutoff.</summary>
    /// <param name="net">Net to gross: one cube for all realizations, or one for each.</param>
    public static double[] Sum(
        Grid grid, Ensemble<float> porosity, Ensemble<float> net, float cutoff, bool[]? region, Progress progress)
    {
        InputException.ThrowIfNotCells("porosity", porosity.Cells, grid.Cells);
        double[] volumes = new double[porosity.Count];
        Threads.For(porosity.Count, realization =>
        {
            ReadOnlySpan<float> pores = porosity[realization].Span, shares = net[realization % net.Count].Span;
            double sum = 0;
            for (int cell = 0; cell < pores.Length; cell++)
            {
                sum += pores[cell] >= cutoff && (region is null || region[cell]) ? pores[cell] * shares[cell] : 0;
            }

            volumes[realization] = sum * grid.Dx * grid.Dy * grid.Dz;
            progress.Advance(1.0 / porosity.Count);
        });
        return volumes;
    }
}
