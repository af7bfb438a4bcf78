using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

/// <summary>
/// Samples in compact blocks, the leaves of a k-d tree, so that a block lies in few classes of distance from any
/// one place. Each attribute is an array of its own, padded with NaN to whole blocks.
/// </summary>
internal sealed class SampleBlocks
{
    public const int Size = 128;
    private readonly int[] order;

    public SampleBlocks(Point[] places)
    {
        order = [.. Enumerable.Range(0, places.Length)];
        Split(places, order, new double[places.Length]);
        double[] Along(int axis) => Arrange(Array.ConvertAll(places, place => place[axis]));
        (X, Y, Z) = (Along(0), Along(1), Along(2));
        Spheres = [.. order.Chunk(Size).Select(rows => Box(places, rows))
            .Select(box => (0.5 * (box.Low + box.High), (0.5 + 1e-6) * (box.High - box.Low).Length))];
    }

    public int Samples => order.Length;

    public double[] X { get; }

    public double[] Y { get; }

    public double[] Z { get; }

    /// <summary>A sphere around each block.</summary>
    public (Point Centre, double Radius)[] Spheres { get; }

    public Point Place(int sample) => new(X[sample], Y[sample], Z[sample]);

    /// <summary>An attribute of the samples, in the blocks' order.</summary>
    public double[] Arrange(double[] values) =>
        [.. order.Select(row => values[row]), .. Enumerable.Repeat(double.NaN, (Size - (Samples % Size)) % Size)];

    /// <summary>The blocks from this one on that may hold a sample within reach of one of its own.</summary>
    public IEnumerable<int> Partners(int block, double reach) =>
        from other in Enumerable.Range(block, Spheres.Length - block)
        let apart = (Spheres[block].Centre - Spheres[other].Centre).Length
        where apart <= reach + Spheres[block].Radius + Spheres[other].Radius
        select other;

    private static void Split(Point[] places, Span<int> rows, Span<double> keys)
    {
        if (rows.Length <= Size)
        {
            return;
        }

        (Point low, Point high) = Box(places, rows);
        int axis = Enumerable.Range(0, 3).MaxBy(a => high[a] - low[a]);
        for (int n = 0; n < rows.Length; n++)
        {
            keys[n] = places[rows[n]][axis];
        }

        keys[..rows.Length].Sort(rows);
        int middle = (rows.Length + Size - 1) / Size / 2 * Size;
        Split(places, rows[..middle], keys);
        Split(places, rows[middle..], keys);
    }

    private static (Point Low, Point High) Box(Point[] places, ReadOnlySpan<int> rows)
    {
        Point low = places[rows[0]], high = low;
        foreach (int row in rows)
        {
            (double x, double y, double z) = places[row];
            low = new(Math.Min(low.X, x), Math.Min(low.Y, y), Math.Min(low.Z, z));
            high = new(Math.Max(high.X, x), Math.Max(high.Y, y), Math.Max(high.Z, z));
        }

        return (low, high);
    }
}
