namespace Strataloom.Engine.Kriging;

/// <summary>Cells with data, found by the rows of a torus that they lie in.</summary>
internal sealed class Sites
{
    private readonly int rows;
    private readonly int[] starts;
    private readonly (int Datum, int Column)[] byRow;

    public Sites(Torus torus, int[] cells)
    {
        (Indices, rows) = (Array.ConvertAll(cells, torus.Indices), torus.Counts[1]);
        Planes = [.. Indices.Select(at => at.Plane).Distinct().Order()];
        int[] keys = Array.ConvertAll(Indices, at => (Array.BinarySearch(Planes, at.Plane) * rows) + at.Row);
        byRow = [.. Indices.Select((at, datum) => (datum, at.Column))];
        Array.Sort(keys, byRow);
        starts = new int[(Planes.Length * rows) + 1];
        for (int row = 0, passed = 0; row < starts.Length; starts[row++] = passed)
        {
            while (passed < keys.Length && keys[passed] < row)
            {
                passed++;
            }
        }
    }

    public int Count => Indices.Length;

    public (int Column, int Row, int Plane)[] Indices { get; }

    /// <summary>The planes that have data, rising.</summary>
    public int[] Planes { get; }

    /// <param name="plane">A position in <see cref="Planes"/>.</param>
    public ReadOnlySpan<(int Datum, int Column)> In(int plane, int row) =>
        byRow.AsSpan(starts[(plane * rows) + row]..starts[(plane * rows) + row + 1]);
}
