namespace Strataloom.Engine.Objects;

/// <summary>A run of cells in a well that no body explains, and how far a body may reach beyond it.</summary>
internal readonly record struct Gap(WellColumn Column, short Facies, int First, int End, int Above, int Below)
{
    public int Cells => End - First;
}

/// <summary>What wells show in one column of cells, and which of it bodies explain. A deviated well has many.</summary>
internal sealed class WellColumn
{
    public const short Unknown = -1;
    private const int Unbounded = 1 << 20;
    private readonly short[] facies;
    private readonly int[] ranks, covers;
    private readonly Dictionary<int, int[]> forbidden = [];
    private readonly Dictionary<int, int[][]> byFamily = [];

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

    /// <summary>The layers in which a deviated well passes to another facies in the next column.</summary>
    public HashSet<int> Contacts { get; } = [];

    public short FaciesAt(int layer) => layer >= First && layer < End ? facies[layer] : Unknown;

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

    /// <summary>The same for each of the rocks of a family's parts.</summary>
    public int[][] Forbidden(int family, Rock[] rocks) => byFamily.TryGetValue(family, out int[][]? counts) ? counts
        : byFamily[family] = [.. rocks.Select(rock => Forbidden(rock.Rank))];

    public bool Conflicts(Body body) => Conflicts(body, body.PillarAt(X, Y));

    public bool Conflicts(Body body, Pillar pillar) => pillar.First < pillar.End
        && Forbidden(body.Shape.RockOf(pillar.Part).Rank) is var counts && counts[pillar.End] > counts[pillar.First];

    /// <summary>The span of the body's cells here that no counted body explains, if it has any.</summary>
    public Claim? Needs(Body body)
    {
        (_, int first, int end, BodyPart part) = body.PillarAt(X, Y);
        short code = body.Shape.RockOf(part).Facies;
        bool Needed(int layer) => facies[layer] == code && covers[layer] == 0;
        while (first < end && !Needed(first))
        {
            first++;
        }

        while (first < end && !Needed(end - 1))
        {
            end--;
        }

        return first < end ? new(code, first, end) : null;
    }

    /// <summary>How many of the layers that the well spans lie in a pillar.</summary>
    public int Cut(Pillar pillar) => Math.Max(0, Math.Min(pillar.End, End) - Math.Max(pillar.First, First));

    /// <summary>Counts a body's pillar in, with 1, or out, with -1.</summary>
    public void Count(Body body, Pillar pillar, int change)
    {
        for (int layer = pillar.First; layer < pillar.End; layer++)
        {
            covers[layer] += facies[layer] == body.Shape.RockOf(pillar.Part).Facies ? change : 0;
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
