using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

/// <summary>Cell declustering (Deutsch, 1989), with the origins of GSLIB's declus.</summary>
/// <param name="offsets">How many origins, along a cell's diagonal, the weights are averaged over.</param>
public sealed class CellDeclustering(Point[] places, int offsets)
{
    private const double Margin = 0.01;
    private readonly double[] low = [.. Enumerable.Range(0, 3).Select(axis => places.Min(place => place[axis]))];
    private readonly double[] high = [.. Enumerable.Range(0, 3).Select(axis => places.Max(place => place[axis]))];

    /// <summary>Weights with a mean of 1: each occupied cell has the same, shared among its samples.</summary>
    public double[] Weights(Point cell)
    {
        double[] weights = new double[places.Length];
        Dictionary<(long, long, long), int> counts = [];
        for (int offset = 0; offset < offsets; offset++)
        {
            long Index(Point place, int axis)
            {
                double shift = offset * Math.Min(cell[axis] / offsets, (high[axis] - low[axis]) / 2);
                return (long)((place[axis] - low[axis] + (Margin * Math.Min(1, cell[axis])) + shift) / cell[axis]);
            }

            (long, long, long)[] cells =
                Array.ConvertAll(places, place => (Index(place, 0), Index(place, 1), Index(place, 2)));
            counts.Clear();
            Array.ForEach(cells, key => CollectionsMarshal.GetValueRefOrAddDefault(counts, key, out _)++);
            for (int row = 0; row < places.Length; row++)
            {
                weights[row] += (double)places.Length / offsets / counts.Count / counts[cells[row]];
            }
        }

        return weights;
    }

    /// <summary>The declustered mean for each of several cells.</summary>
    public double[] Means(double[] values, Point[] cells, Progress progress)
    {
        double[] means = new double[cells.Length];
        Threads.For(cells.Length, n =>
        {
            means[n] = Weights(cells[n]).Zip(values, (weight, value) => weight * value).Average();
            progress.Advance(1.0 / cells.Length);
        });
        return means;
    }
}
