namespace Strataloom.Engine.Objects;

/// <summary>A run of cells in a well that no body explains, and how far a body may reach beyond it.</summary>
internal readonly record struct Gap(WellColumn Column, short Facies, int First, int End, int Above, int Below);

/// <summary>What wells show in one column of cells, and which of it bodies explain. A deviated well has many.</summary>
internal sealed class WellColumn
{
    public const short Unknown = -1;
    private const int Unbounded = 1 << 20;
    private readonly short[] facies;
    private readonly int[] ranks, covers;
    private readonly Dictionary<int, int[]> forbidden = [];

    /// <param name="ranks">Each cell's rank in erosion: -1 for background, the most where unknown.</param>
    public WellColumn(int index, double x, double y, short[] facies, int[] ranks)
    {
        (Index, X, Y, this.facies, this.ranks, covers) = (index, x, y, facies, ranks, new int[facies.Length]);
        First = Array.FindIndex(facies, code => code != Unknown);
        End = Array.FindLastIndex(facies, code => code != Unknown) + 1;
        FindGaps();
    }

    public int Index { get; }

    public double X { get; }

    public double Y { get; }

    public int First { get; }

    public int End { get; }

    public List<Gap> Gaps { get; } = [];

    public short FaciesAt(int layer) => facies[layer];

    /// <summary>For each layer, the count of cells above it in which a body of this rank must not lie.</summary>
    public int[] Forbidden(int rank)
    {
        if (!forbidden.TryGetValue(rank, out int[]? counts))
        {
            forbidden[rank] = counts = new int[ranks.Length + 1];
            for (int layer = 0; layer < ranks.Length; layer++)
            {
                counts[layer + 1] = counts[layer] + (ranks[layer] < rank ? 1 : 0);
            }
        }

        return counts;
    }

    public bool Conflicts(Body body)
    {
        (int first, int end) = body.LayersAt(X, Y);
        return first < end && Forbidden(body.Shape.Rank) is var counts && counts[end] > counts[first];
    }

    /// <summary>The span of the body's cells here that no counted body explains. It may be empty.</summary>
    public (int First, int End) Needs(Body body)
    {
        (int first, int end) = body.LayersAt(X, Y);
        bool Needed(int layer) => facies[layer] == body.Shape.Facies && covers[layer] == 0;
        while (first < end && !Needed(first))
        {
            first++;
        }

        while (first < end && !Needed(end - 1))
        {
            end--;
        }

        return (first, end);
    }

    public bool Cuts(Body body) =>
        body.LayersAt(X, Y) is var (first, end) && Math.Max(first, First) < Math.Min(end, End);

    /// <summary>Counts a body in, with 1, or out, with -1.</summary>
    public void Count(Body body, int change)
    {
        (int first, int end) = body.LayersAt(X, Y);
        for (int layer = first; layer < end; layer++)
        {
            covers[layer] += facies[layer] == body.Shape.Facies ? change : 0;
        }

        FindGaps();
    }

    private void FindGaps()
    {
        Gaps.Clear();
        for (int first = First, end; first < End; first = end)
        {
            bool Open(int layer) => layer < End && facies[layer] == facies[first] && covers[layer] == 0;
            end = first + 1;
            if (facies[first] != Unknown && ranks[first] >= 0 && Open(first))
            {
                while (Open(end))
                {
                    end++;
                }

                Gaps.Add(new(this, facies[first], first, end, Room(first, -1), Room(end - 1, 1)));
            }
        }
    }

    private int Room(int from, int step)
    {
        for (int layer = from + step; layer >= First && layer < End; layer += step)
        {
            if (ranks[layer] < ranks[from])
            {
                return Math.Abs(layer - from) - 1;
            }
        }

        return Unbounded;
    }
}
