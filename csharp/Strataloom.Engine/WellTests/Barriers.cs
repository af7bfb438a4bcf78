namespace Strataloom.Engine.WellTests;

/// <summary>Which cells of a volume a well reaches, where tight rock stops the way. Cells count from 0 in it.</summary>
public sealed class Barriers
{
    private readonly int[] starts, neighbours, well;
    private readonly float cutoff;

    /// <param name="first">With <paramref name="second"/>, the pairs of cells that touch.</param>
    /// <param name="well">The cells that the well itself is in. They are always reached.</param>
    /// <param name="cutoff">A cell with a lower value is tight: it is not reached, and not passed through.</param>
    /// <param name="isSum">Whether the test measured a sum, which is less if fewer cells are reached.</param>
    public Barriers(int cells, int[] first, int[] second, int[] well, float cutoff, bool isSum)
    {
        (this.well, this.cutoff, IsSum) = (well, cutoff, isSum);
        int[] from = [.. first, .. second];
        neighbours = [.. second, .. first];
        Array.Sort(from, neighbours);
        starts = new int[cells + 1];
        Array.ForEach(from, cell => starts[cell + 1]++);
        for (int cell = 0; cell < cells; cell++)
        {
            starts[cell + 1] += starts[cell];
        }
    }

    public bool IsSum { get; }

    /// <summary>The cells that are reached if no rock is tight.</summary>
    public int[] Open() => [.. Reached([]).Index().Where(cell => cell.Item).Select(cell => cell.Index)];

    internal bool[] Reached(ReadOnlySpan<float> values)
    {
        bool[] reached = new bool[starts.Length - 1];
        Array.ForEach(well, cell => reached[cell] = true);
        for (var front = new Stack<int>(well); front.TryPop(out int cell);)
        {
            if (!values.IsEmpty && values[cell] < cutoff)
            {
                continue;
            }

            foreach (int next in neighbours.AsSpan(starts[cell]..starts[cell + 1]))
            {
                if (!reached[next] && (values.IsEmpty || values[next] >= cutoff))
                {
                    reached[next] = true;
                    front.Push(next);
                }
            }
        }

        return reached;
    }
}
