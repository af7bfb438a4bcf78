using Strataloom.Engine.Grids;
using Strataloom.Engine.Logs;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Seismic;

/// <summary>A well's impedance in each layer of a seismic grid, or NaN, and the seismic along it.</summary>
public sealed record WellTrace(double[] Impedance, double[] Seismic)
{
    /// <summary>The layers that have both.</summary>
    public int[] Overlap { get; } =
        [.. Enumerable.Range(0, Impedance.Length).Where(k => !double.IsNaN(Impedance[k] + Seismic[k]))];

    /// <summary>As in <see cref="ConvolutionModel"/>: at the base of each layer, and 0 beside a gap.</summary>
    public double[] Reflectivity { get; } =
        [.. Impedance.Zip(Impedance.Skip(1), (a, b) => double.IsNaN(a + b) ? 0 : (b - a) / (b + a)), 0];

    /// <param name="times">The travel time that each sample stands for.</param>
    /// <param name="shift">Added to the samples' z.</param>
    public static WellTrace Along(
        Grid grid, ReadOnlyMemory<float> seismic, Point[] places, double[] impedance, double[] times, double shift)
    {
        int[] cells = Array.ConvertAll(places, place => grid.CellAt(place + new Point(0, 0, shift)));
        int[] layers = Array.ConvertAll(cells, cell => cell < 0 ? -1 : cell / grid.Columns);
        int[] columns = [.. Enumerable.Repeat(-1, grid.Nz)];
        foreach (int cell in cells.Where(cell => cell >= 0))
        {
            columns[cell / grid.Columns] = cell % grid.Columns;
        }

        // Where there is no log, the trace goes straight on.
        double[] trace = new double[grid.Nz];
        for (int k = 0, column = columns.FirstOrDefault(c => c >= 0, -1); k < grid.Nz; k++)
        {
            column = columns[k] < 0 ? column : columns[k];
            trace[k] = column < 0 ? double.NaN : seismic.Span[(k * grid.Columns) + column];
        }

        return new(Blocking.Average(grid.Nz, layers, impedance, times, BlockAverage.Backus), trace);
    }

    public double ReflectivityAt(int layer) => (uint)layer < Reflectivity.Length ? Reflectivity[layer] : 0;

    /// <summary>The synthetic in the layers of <see cref="Overlap"/>.</summary>
    public double[] Synthetic(Wavelet wavelet) => Array.ConvertAll(Overlap, k =>
    {
        double sum = 0;
        for (int tap = 0; tap < wavelet.Samples.Length; tap++)
        {
            sum += wavelet.Samples[tap] * ReflectivityAt(k + wavelet.Zero - tap);
        }

        return sum;
    });
}
