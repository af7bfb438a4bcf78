using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>The layers that a body fills in one column.</summary>
internal readonly record struct Pillar(int Column, int First, int End);

/// <summary>Bodies, and for each cell the id of the one that is left there after erosion.</summary>
internal sealed class BodyCube
{
    private readonly Grid grid;
    private readonly List<Body?> byId;
    private bool[]? stale;

    public BodyCube(Grid grid)
    {
        (this.grid, byId, Ids) = (grid, [null], new int[grid.Cells]);
        grid.Blank<int>(Ids, -1);
    }

    public BodyCube(BodyCube other) => (grid, byId, Ids) = (other.grid, [.. other.byId], (int[])other.Ids.Clone());

    /// <summary>0 in the background and -1 in inactive cells.</summary>
    public int[] Ids { get; }

    public int NextId => byId.Count;

    public IEnumerable<Body> Bodies => byId.OfType<Body>();

    public Body? this[int id] => id > 0 && id < byId.Count ? byId[id] : null;

    /// <summary>Keeps ids below this one from being given to new bodies.</summary>
    public void Reserve(int nextId) => byId.AddRange(new Body?[Math.Max(0, nextId - NextId)]);

    public void Add(Body body, List<Pillar> pillars)
    {
        Reserve(body.Id + 1);
        byId[body.Id] = body;
        foreach ((int column, int first, int end) in pillars)
        {
            for (int cell = column + (first * grid.Columns); cell < end * grid.Columns; cell += grid.Columns)
            {
                if (Ids[cell] == 0 || (Ids[cell] > 0 && body.Erodes(byId[Ids[cell]]!)))
                {
                    Ids[cell] = body.Id;
                }
            }
        }
    }

    /// <summary>Takes a body out. What it had eroded comes back with <see cref="Heal"/>.</summary>
    public void Remove(Body body)
    {
        stale ??= new bool[grid.Columns];
        byId[body.Id] = null;
        foreach ((int column, int first, int end) in Pillars(body))
        {
            stale[column] = true;
            for (int cell = column + (first * grid.Columns); cell < end * grid.Columns; cell += grid.Columns)
            {
                Ids[cell] = Ids[cell] == body.Id ? 0 : Ids[cell];
            }
        }
    }

    public void Heal()
    {
        foreach (Body body in stale is null ? [] : Bodies.ToArray())
        {
            Add(body, Pillars(body, stale));
        }

        stale = null;
    }

    /// <summary>The family's share of the active cells that it rules, and their count.</summary>
    public (double Share, int Cells) Share(FamilyOnGrid family, bool[]? region)
    {
        int[] isOwn = [0, .. byId.Select(body => body?.Shape.Layer == family.Shape.Layer ? 1 : 0)];
        (int own, int all) = (0, 0);
        for (int cell = 0; cell < Ids.Length; cell++)
        {
            if (Ids[cell] >= 0 && family.Rules(cell, region))
            {
                (own, all) = (own + isOwn[Ids[cell] + 1], all + 1);
            }
        }

        return ((double)own / Math.Max(1, all), all);
    }

    /// <summary>How many of the cells that its family rules a new body would win for it.</summary>
    public int Gain(Body body, List<Pillar> pillars, bool[]? region)
    {
        int gain = 0;
        foreach ((int column, int first, int end) in pillars)
        {
            for (int cell = column + (first * grid.Columns); cell < end * grid.Columns; cell += grid.Columns)
            {
                bool wins = Ids[cell] == 0 || (Ids[cell] > 0 && byId[Ids[cell]]!.Shape.Layer < body.Shape.Layer);
                gain += wins && body.Family.Rules(cell, region) ? 1 : 0;
            }
        }

        return gain;
    }

    /// <summary>The body's cells before erosion, in all columns or only in some.</summary>
    public List<Pillar> Pillars(Body body, bool[]? only = null)
    {
        List<Pillar> pillars = [];
        double reach = body.Reach() + 1e-6, halfLength = body.Placement.Length / 2;
        (double x, double y) = body.Axis.Locate(0, 0);
        Point middle = grid.ToCellUnits(new(x, y, 0));
        (int firstI, int endI) = Span(middle.X, (halfLength + reach) / grid.Dx, grid.Nx);
        (int firstJ, int endJ) = Span(middle.Y, (halfLength + reach) / grid.Dy, grid.Ny);
        for (int j = firstJ; j < endJ; j++)
        {
            (int from, int to) = body.Axis.IsStraight ? Corridor(body.Axis, reach, j) : (firstI, endI);
            for (int i = Math.Max(from, firstI); i < Math.Min(to, endI); i++)
            {
                if (only is null || only[(j * grid.Nx) + i])
                {
                    Point centre = grid.Origin + grid.Offset(i + 0.5, j + 0.5, 0);
                    if (body.LayersAt(centre.X, centre.Y) is var (first, end) && first < end)
                    {
                        pillars.Add(new((j * grid.Nx) + i, first, end));
                    }
                }
            }
        }

        return pillars;
    }

    private static (int First, int End) Span(double middle, double reach, int count) =>
        ((int)Math.Clamp(middle - reach - 1, 0, count), (int)Math.Clamp(middle + reach + 1, 0, count));

    /// <summary>The cells of a row that lie within reach of a straight axis.</summary>
    private (int First, int End) Corridor(Axis axis, double reach, int j)
    {
        Point west = grid.Origin + grid.Offset(0, j + 0.5, 0), east = west + grid.Offset(grid.Nx, 0, 0);
        double aside = axis.Project(west.X, west.Y).Aside;
        double slope = (axis.Project(east.X, east.Y).Aside - aside) / grid.Nx;
        return Math.Abs(slope) > 1e-6 * grid.Dx ? Span(-aside / slope, reach / Math.Abs(slope), grid.Nx)
            : (0, Math.Abs(aside) < reach + grid.Dx ? grid.Nx : 0);
    }
}
