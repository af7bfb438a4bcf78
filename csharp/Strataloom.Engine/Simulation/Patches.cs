using Strataloom.Engine.Grids;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Rounded parts of a grid in which a realization is perturbed. They follow the layers, and take about as much of
/// the grid's thickness as of its width.
/// </summary>
[Bridged]
internal sealed class Patches(Grid grid)
{
    // The outer half of a patch tapers, so that what is drawn anew blends into what stays.
    private const double Taper = 0.5;

    // The share of the grid that is drawn again around a new well: about a fifth of its width.
    private const double AroundWell = 0.02;
    private const int MostSampled = 4096;
    private readonly double layer = Math.Sqrt(grid.Nx * grid.Dx * grid.Ny * grid.Dy) / grid.Nz;

    /// <summary>The size of a perturbation that draws some cells and their surroundings anew.</summary>
    public float[] Around(int[] centres)
    {
        int[] active = [.. Enumerable.Range(0, grid.Cells).Where(grid.IsActive)];
        float[] change = new float[grid.Cells];
        foreach (int centre in centres.Where(centre => change[centre] < 1))
        {
            Add(active, centre, AroundWell, 1, change);
        }

        return change;
    }

    /// <summary>Raises <paramref name="change"/> in the share of some cells that is nearest to a centre.</summary>
    internal void Add(int[] cells, int centre, double share, double level, Span<float> change)
    {
        int count = Math.Min(cells.Length, MostSampled);
        double[] sample = new double[count];
        for (int n = 0; n < count; n++)
        {
            // A golden step cannot fall in with the grid's rows, as an even one can.
            int index = count == cells.Length ? n : (int)(n * 0.6180339887498949 % 1 * cells.Length);
            sample[n] = Distance(centre, cells[index]);
        }

        Array.Sort(sample);
        double radius = share < 1 ? sample[(int)(share * count)] + (grid.Dx / 2) : double.PositiveInfinity;
        foreach (int cell in cells)
        {
            double depth = Math.Min(1, (1 - (Distance(centre, cell) / radius)) / Taper);
            change[cell] = Math.Max(change[cell], (float)(level * depth));
        }
    }

    private double Distance(int from, int to)
    {
        ((int I, int J, int K) a, (int I, int J, int K) b) = (grid.Indices(from), grid.Indices(to));
        (double x, double y, double z) = ((a.I - b.I) * grid.Dx, (a.J - b.J) * grid.Dy, (a.K - b.K) * layer);
        return Math.Sqrt((x * x) + (y * y) + (z * z));
    }
}
