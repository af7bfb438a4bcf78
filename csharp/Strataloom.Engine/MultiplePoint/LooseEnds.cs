namespace Strataloom.Engine.MultiplePoint;

/// <summary>A body's cross-section that has only background next to it on one side.</summary>
/// <param name="Way">-1 if that side lies before it along the axis, and 1 if after it.</param>
/// <param name="Weight">The square of the bodies' cells just behind it, so that scraps count for little.</param>
internal readonly record struct LooseEnd(Block Section, int Axis, int Way, double Weight)
{
    public static Lag Along(int axis, int cells) => new(axis == 0 ? cells : 0, axis == 1 ? cells : 0, 0);

    public bool IsAt(LooseEnd other) => (Section, Way) == (other.Section, other.Way);
}

/// <summary>Finds where bodies end inside a cube, in its sections across x or y. One thread's.</summary>
/// <param name="cells">Facies indices. Where a cell has none, a body may stop without having an end.</param>
/// <param name="background">The facies in which the bodies lie.</param>
internal sealed class LooseEnds(byte[] cells, Lag size, int background)
{
    private const int WeighedRows = 5, Beside = 2;
    private readonly int[] seen = new int[size.Volume];
    private readonly Stack<Lag> open = [];
    private int search;

    public Block Whole => new(default, size - new Lag(1, 1, 1));

    /// <summary>How many sections the last search met.</summary>
    public int Sections { get; private set; }

    public bool IsBody(int cell) => cells[cell] != background && cells[cell] != Snesim.Unknown;

    /// <summary>Those whose sections reach into a block.</summary>
    /// <param name="byLayer">Whether a body ends in a layer even though it goes on in the next.</param>
    public List<LooseEnd> In(Block block, int axis, bool byLayer)
    {
        Lag[] sides = [.. Lag.Faces.Where(face => face[axis] == 0 && (face.Z == 0 || !byLayer))];
        List<LooseEnd> found = [];
        (search, Sections) = (search + 1, 0);
        foreach (Lag at in block.Within(size).Cells)
        {
            if (Visits(at))
            {
                Sections++;
                AddEnds(at, axis, sides, found);
            }
        }

        return found;
    }

    /// <summary>Whether a cell is a body's, and is met for the first time.</summary>
    private bool Visits(Lag at)
    {
        int cell = size.Index(at);
        bool isNew = IsBody(cell) && seen[cell] != search;
        seen[cell] = search;
        return isNew;
    }

    private void AddEnds(Lag start, int axis, Lag[] sides, List<LooseEnd> found)
    {
        (Block section, bool endsBefore, bool endsAfter) = (new(start, start), true, true);
        Lag ahead = LooseEnd.Along(axis, 1);
        bool IsBackground(Lag at) => size.Holds(at) && cells[size.Index(at)] == background;
        for (open.Push(start); open.TryPop(out Lag at);)
        {
            section = section.With(at);
            (endsBefore, endsAfter) = (endsBefore && IsBackground(at - ahead), endsAfter && IsBackground(at + ahead));
            foreach (Lag side in sides)
            {
                if (size.Holds(at + side) && Visits(at + side))
                {
                    open.Push(at + side);
                }
            }
        }

        // A body that leaves by a side of the grid has not ended.
        bool isInside = section.Low[1 - axis] > 0 && section.High[1 - axis] < size[1 - axis] - 1;
        for (int way = -1; way <= 1 && isInside; way += 2)
        {
            if (way < 0 ? endsBefore : endsAfter)
            {
                found.Add(new(section, axis, way, Weight(section, axis, way)));
            }
        }
    }

    /// <summary>A bump on the ragged edge of a body that goes on beside it weighs nothing.</summary>
    private double Weight(Block section, int axis, int way)
    {
        int Bodies(Block block) => block.Within(size).Cells.Count(at => IsBody(size.Index(at)));
        Lag ahead = LooseEnd.Along(axis, way);
        Block next = new Block(section.Low + ahead, section.High + ahead).Grown(LooseEnd.Along(1 - axis, Beside));
        Block behind = section.Swept(LooseEnd.Along(axis, -way * WeighedRows)).Grown(LooseEnd.Along(1 - axis, 1));
        return Bodies(next) > 0 ? 0 : Math.Pow(Bodies(behind), 2);
    }
}
