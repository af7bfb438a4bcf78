using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>Hard data on a grid: one value for each of some active cells, in rising order of cell.</summary>
public sealed record CellData<T>(int[] Cells, T[] Values)
{
    public int Count => Cells.Length;
}

/// <summary>Moves samples into the cells that hold them. Samples in no active cell are passed over.</summary>
public static class CellData
{
    public static CellData<double> Average(Grid grid, Point[] places, double[] values) =>
        Combine(grid, places, values, samples => samples.Average());

    /// <summary>Each cell takes its most frequent facies; of those that tie, the one sampled first.</summary>
    public static CellData<short> MostFrequent(Grid grid, Point[] places, short[] facies) =>
        Combine(grid, places, facies, samples => samples.CountBy(code => code).MaxBy(count => count.Value).Key);

    private static CellData<T> Combine<T>(Grid grid, Point[] places, T[] values, Func<IEnumerable<T>, T> combine)
    {
        IGrouping<int, T>[] cells =
        [
            .. grid.CellsAt(places).Zip(values)
                .Where(sample => sample.First >= 0 && grid.IsActive(sample.First))
                .GroupBy(sample => sample.First, sample => sample.Second)
                .OrderBy(cell => cell.Key),
        ];
        return new([.. cells.Select(cell => cell.Key)], [.. cells.Select(combine)]);
    }
}
