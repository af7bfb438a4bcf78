namespace Strataloom.Engine.MultiplePoint;

/// <summary>A box of cells, with both its corners.</summary>
internal readonly record struct Block(Lag Low, Lag High)
{
    public Lag Size => High - Low + new Lag(1, 1, 1);

    public IEnumerable<Lag> Cells
    {
        get
        {
            for (int z = Low.Z; z <= High.Z; z++)
            {
                for (int y = Low.Y; y <= High.Y; y++)
                {
                    for (int x = Low.X; x <= High.X; x++)
                    {
                        yield return new(x, y, z);
                    }
                }
            }
        }
    }

    /// <summary>The smallest that holds it and a cell.</summary>
    public Block With(Lag at) => new(
        new(Math.Min(Low.X, at.X), Math.Min(Low.Y, at.Y), Math.Min(Low.Z, at.Z)),
        new(Math.Max(High.X, at.X), Math.Max(High.Y, at.Y), Math.Max(High.Z, at.Z)));

    /// <summary>All that it passes over when it is moved by a lag.</summary>
    public Block Swept(Lag lag) => With(Low + lag).With(High + lag);

    public Block Grown(Lag margin) => new(Low - margin, High + margin);

    /// <summary>Its part in a grid of some size.</summary>
    public Block Within(Lag size) => new(
        new(Math.Max(Low.X, 0), Math.Max(Low.Y, 0), Math.Max(Low.Z, 0)),
        new(Math.Min(High.X, size.X - 1), Math.Min(High.Y, size.Y - 1), Math.Min(High.Z, size.Z - 1)));

    public bool Holds(Lag at) => Size.Holds(at - Low);
}
