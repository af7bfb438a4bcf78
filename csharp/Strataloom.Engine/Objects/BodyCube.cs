using Strataloom.Engine.Grids;

namespace Strataloom.Engine.Objects;

/// <summary>
/// Bodies, and for each cell the one that is left there after erosion. Bodies come and go many times as they are
/// fitted, so the cells follow only at <see cref="Paint"/>.
/// </summary>
internal sealed class BodyCube
{
    private readonly Grid grid;
    private readonly List<Body?> byId;
    private readonly HashSet<int> unpainted = [];
    private BodyPart[]? parts;
    private bool[]? stale;

    public BodyCube(Grid grid)
    {
        (this.grid, byId, Ids) = (grid, [null], new int[grid.Cells]);
        grid.Blank<int>(Ids, -1);
    }

    /// <summary>A copy of a cube that is painted.</summary>
    public BodyCube(BodyCube other) =>
        (grid, byId, Ids, parts) = (other.grid, [.. other.byId], [.. other.Ids], (BodyPart[]?)other.parts?.Clone());

    /// <summary>0 in the background and -1 in inactive cells.</summary>
    public int[] Ids { get; }

    public int NextId => byId.Count;

    public IEnumerable<Body> Bodies => byId.OfType<Body>();

    public Body? this[int id] => id > 0 && id < byId.Count ? byId[id] : null;

    public BodyPart PartAt(int cell) => parts is null ? BodyPart.Core : parts[cell];

    /// <summary>Keeps ids below this one from being given to new bodies.</summary>
    public void Reserve(int nextId) => byId.AddRange(new Body?[Math.Max(0, nextId - NextId)]);

    public void Add(Body body)
    {
        Reserve(body.Id + 1);
        byId[body.Id] = body;
        unpainted.Add(body.Id);
    }

    public void Remove(Body body)
    {
        byId[body.Id] = null;
        if (unpainted.Remove(body.Id))
        {
            return;
        }

        stale ??= new bool[grid.Columns];
        foreach ((int column, int first, int end, _) in body.Pillars)
        {
            stale[column] = true;
            for (int cell = column + (first * grid.Columns); cell < end * grid.Columns; cell += grid.Columns)
            {
                Ids[cell] = Ids[cell] == body.Id ? 0 : Ids[cell];
            }
        }
    }

    /// <summary>
    /// Gives their cells to the bodies that came, and back to those that the bodies that went had eroded.
    /// </summary>
    public void Paint()
    {
        foreach (Body body in stale is null ? unpainted.Select(id => byId[id]!) : Bodies)
        {
            bool isNew = unpainted.Contains(body.Id);
            foreach (Pillar pillar in body.Pillars)
            {
                if (isNew || stale![pillar.Column])
                {
                    Fill(body, pillar);
                }
            }
        }

        unpainted.Clear();
        stale = null;
    }

    /// <summary>
    /// The share of the active cells that a family rules which its cores hold, and the count of those.
    /// </summary>
    public (double Share, int Cells) Share(FamilyOnGrid family, bool[]? region)
    {
        int[] isOwn = [0, .. byId.Select(body => body?.Shape.Layer == family.Shape.Layer ? 1 : 0)];
        (int own, int all) = (0, 0);
        for (int cell = 0; cell < Ids.Length; cell++)
        {
            if (Ids[cell] >= 0 && family.Rules(cell, region))
            {
                (own, all) = (own + (PartAt(cell) == BodyPart.Core ? isOwn[Ids[cell] + 1] : 0), all + 1);
            }
        }

        return ((double)own / Math.Max(1, all), all);
    }

    /// <summary>How many of the cells that its family rules a new body's core would win for it.</summary>
    public int Gain(Body body, bool[]? region)
    {
        int gain = 0;
        foreach ((int column, int first, int end, _) in body.Pillars.Where(pillar => pillar.Part == BodyPart.Core))
        {
            for (int cell = column + (first * grid.Columns); cell < end * grid.Columns; cell += grid.Columns)
            {
                bool wins = Ids[cell] == 0
                    || (Ids[cell] > 0 && byId[Ids[cell]]!.Shape.RockOf(PartAt(cell)).Layer < body.Shape.Layer);
                gain += wins && body.Family.Rules(cell, region) ? 1 : 0;
            }
        }

        return gain;
    }

    private void Fill(Body body, Pillar pillar)
    {
        (int column, int first, int end, BodyPart part) = pillar;
        parts ??= part == BodyPart.Core ? null : new BodyPart[Ids.Length];
        for (int cell = column + (first * grid.Columns); cell < end * grid.Columns; cell += grid.Columns)
        {
            if (Ids[cell] == 0 || (Ids[cell] > 0 && body.Erodes(part, byId[Ids[cell]]!, PartAt(cell))))
            {
                Ids[cell] = body.Id;
                parts?[cell] = part;
            }
        }
    }
}
