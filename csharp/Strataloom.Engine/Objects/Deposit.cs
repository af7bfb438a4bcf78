using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>A realization in the making: its bodies, what they explain in the wells, and a log of changes.</summary>
internal sealed class Deposit
{
    private const int CutBodies = 300, MostPriorDraws = 600;
    private readonly Dictionary<WellColumn, double>[] weights;
    private readonly (int Bodies, int Cuts)[] tallies;
    private readonly double?[] expectedCuts;
    private readonly bool isFresh;

    public Deposit(FamilyOnGrid[] families, BodyCube cube, ObjectWells wells, Seed seed, Progress progress)
    {
        (Families, Cube, Wells, Draws, Progress) = (families, cube, wells, new(seed), progress);
        (Columns, isFresh) = (wells.Columns(families), cube.NextId == 1);
        weights = [.. families.Select(_ => new Dictionary<WellColumn, double>())];
        (tallies, expectedCuts) = (new (int, int)[families.Length], new double?[families.Length]);
        foreach (Body body in cube.Bodies)
        {
            Count(body, 1);
        }
    }

    public FamilyOnGrid[] Families { get; }

    public BodyCube Cube { get; }

    public ObjectWells Wells { get; }

    public WellColumn[] Columns { get; }

    public Draws Draws { get; }

    public Progress Progress { get; }

    public List<ObjectChange> Changes { get; } = [];

    /// <summary>The layers that a body which is not counted must keep, since it alone explains them.</summary>
    public Dictionary<WellColumn, (int First, int End)> Needs(Body body) => Columns
        .Select(column => (Column: column, Layers: column.Needs(body)))
        .Where(need => need.Layers.First < need.Layers.End && !need.Column.Conflicts(body))
        .ToDictionary();

    public List<Gap> Gaps() => [.. Columns.SelectMany(column => column.Gaps)];

    public void Count(Body body, int change)
    {
        int cuts = 0;
        foreach (WellColumn column in Columns.Where(column => column.Cuts(body)))
        {
            column.Count(body, change);
            cuts++;
        }

        ref (int Bodies, int Cuts) tally = ref tallies[body.Family.Index];
        tally = (tally.Bodies + (change * Math.Sign(cuts)), tally.Cuts + (change * cuts));
    }

    /// <summary>
    /// Whether the bodies that wells cut lie in fewer wells each than the prior's would. Too many bodies would then
    /// gather at the wells, and with them too much sand.
    /// </summary>
    public bool IsFragmented(FamilyOnGrid family)
    {
        (int bodies, int cuts) = tallies[family.Index];
        return bodies > 0 && cuts < bodies * ExpectedCuts(family);
    }

    public void Add(Body body, List<Pillar>? pillars = null)
    {
        Cube.Add(body, pillars ?? Cube.Pillars(body));
        Count(body, 1);
    }

    public void Remove(Body body)
    {
        Cube.Remove(body);
        Count(body, -1);
    }

    /// <summary>Columns closer than a body's width tell much the same story, so they share one vote.</summary>
    public Func<WellColumn, double> Weights(FamilyOnGrid family) => column =>
    {
        if (!weights[family.Index].TryGetValue(column, out double weight))
        {
            double width = family.Shape.Width.Median;
            double layers = (family.Shape.Thickness?.Median ?? 0) / family.Grid.Dz / 2;
            weights[family.Index][column] = weight = Keenness(family) / Columns
                .Where(other => other.First < column.End + layers && other.End > column.First - layers)
                .Sum(other => Math.Max(0, 1 - (double.Hypot(other.X - column.X, other.Y - column.Y) / width)));
        }

        return weight;
    };

    /// <summary>
    /// The odds take each well alone. Among many wells another body that fits them all is rarer than they suppose,
    /// so explaining an observation is worth more.
    /// </summary>
    private double Keenness(FamilyOnGrid family) =>
        Columns.Length < 2 || !isFresh ? 1 : 1 + (0.7 * Math.Log(Math.Max(1, ExpectedCuts(family))));

    /// <summary>How many columns of wells cut a body of the prior, if any does.</summary>
    private double ExpectedCuts(FamilyOnGrid family) => expectedCuts[family.Index] ??= SampleCuts(family);

    private double SampleCuts(FamilyOnGrid family)
    {
        (int bodies, int cuts) = (0, 0);
        for (int draw = 0; draw < MostPriorDraws && bodies < CutBodies && family.Draw(null, Draws) is { } body; draw++)
        {
            int count = Columns.Count(column => column.Cuts(body));
            (bodies, cuts) = (bodies + Math.Sign(count), cuts + count);
        }

        return (double)cuts / Math.Max(1, bodies);
    }
}
