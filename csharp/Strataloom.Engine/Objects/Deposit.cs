using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>A realization in the making: its bodies, what they explain of the data, and a log of changes.</summary>
internal sealed class Deposit
{
    /// <summary>How near its target a family's fraction is brought.</summary>
    public const double Tolerance = 0.004;

    /// <summary>
    /// What a facies contact in a deviated well is worth, in log odds: about as much as in a vertical one.
    /// </summary>
    private const double ContactPrice = 1.2;

    /// <summary>
    /// The most, in log odds, by which dense wells make it dearer to leave an observation to another body.
    /// </summary>
    private const double MostRarity = 8;

    /// <summary>
    /// The odds take each well alone, and suppose that other bodies could pass anywhere. They cannot among many wells,
    /// so explaining is worth more, by this times the square of the further wells that a body lies in, up to so many.
    /// It was chosen on five kinds of channel and 20 to 200 wells: with more, too few bodies explain the wells.
    /// </summary>
    private const double Keenness = 0.015, MostCuts = 5.5;

    /// <summary>Bodies that share an interval can be drawn in any order, so the odds alone split too many.</summary>
    private const double LeftoverCost = 1.5;

    private readonly (int Bodies, double Cuts)[] tallies;

    public Deposit(
        FamilyOnGrid[] families, BodyCube cube, ObjectWells wells, Seed seed, Progress progress,
        SoftColumns? soft = null)
    {
        (Families, Cube, Wells, Draws, Progress, Soft) = (families, cube, wells, new(seed), progress, soft);
        FirstNewId = cube.NextId;
        (Columns, tallies) = (wells.Columns(families), new (int, double)[families.Length]);
        foreach (Body body in cube.Bodies)
        {
            Count(body, 1);
        }
    }

    public FamilyOnGrid[] Families { get; }

    public BodyCube Cube { get; }

    public ObjectWells Wells { get; }

    public WellColumn[] Columns { get; }

    public SoftColumns? Soft { get; }

    /// <summary>Bodies with lower ids were there before, and are changed as little as can be.</summary>
    public int FirstNewId { get; }

    public IEnumerable<Body> Added => Cube.Bodies.Where(body => body.Id >= FirstNewId);

    public Draws Draws { get; }

    public Progress Progress { get; }

    public List<ObjectChange> Changes { get; } = [];

    /// <summary>
    /// From 0 to 1: how far an observation that one body leaves will need a body of its own. At first the next body
    /// explains it along with others. In the end that body must thread all the wells for its sake alone.
    /// </summary>
    public double Lateness { get; set; } = 1;

    public WellDensity Density(FamilyOnGrid family) => Wells.Density(family, Columns);

    /// <summary>What the wells add to the price of a body that explains only one observation.</summary>
    public double Rarity(FamilyOnGrid family) => Lateness * Math.Min(MostRarity, Density(family).Rarity);

    /// <summary>
    /// Whether a body explains nothing alone, and its family would be nearer its fraction without it.
    /// </summary>
    public bool IsSpare(Body body)
    {
        Cube.Paint();
        (double share, int cells) = Cube.Share(body.Family, null);
        if ((share - body.Shape.Fraction - Tolerance) * cells < Cube.Ids.AsSpan().Count(body.Id) / 2.0)
        {
            return false;
        }

        Count(body, -1);
        bool isNeeded = Array.Exists(Witnesses(body.Family, body), witness => witness.Held is not null);
        Count(body, 1);
        return !isNeeded;
    }

    public List<Gap> Gaps() => [.. Columns.SelectMany(column => column.Gaps)];

    public bool Conflicts(Body body) => Array.Exists(Columns, column => column.Conflicts(body));

    /// <summary>The data as they judge one more body of a family.</summary>
    /// <param name="holder">A body that is not counted. The new one must hold what that alone explains.</param>
    public Witness[] Witnesses(FamilyOnGrid family, Body? holder = null)
    {
        (double[] weights, double rarity) = (Density(family).Weights, LeftoverCost + Rarity(family));
        Rock[] rocks = [.. Enum.GetValues<BodyPart>()
            .Select(part => family.Shape.RockOf(family.Shape.Parts.Contains(part) ? part : BodyPart.Core))];
        double keenness = 1 + (Keenness * Math.Pow(Math.Clamp(Density(family).Cuts - 1, 0, MostCuts), 2));
        Witness Of(WellColumn column, int at)
        {
            float[]?[] gains = Gains(family, column, keenness * weights[at], rarity / keenness);
            bool mayHold = holder is not null && column.Gaps.Count > 0 && !column.Conflicts(holder);
            return new(column.X, column.Y, weights[at], gains, column)
            {
                Forbidden = column.Forbidden(family.Index, rocks),
                Held = mayHold ? column.Needs(holder!) : null,
            };
        }

        return [.. Columns.Select(Of), .. Soft?.Witnesses(family) ?? []];
    }

    public void Count(Body body, int change)
    {
        double cuts = 0;
        for (int at = 0; at < Columns.Length; at++)
        {
            WellColumn column = Columns[at];
            if (body.PillarAt(column.X, column.Y) is var pillar && column.Cut(pillar) > 0)
            {
                column.Count(body, pillar, change);
                cuts += Density(body.Family).Weights[at];
            }
        }

        Soft?.Count(body, change);
        ref (int Bodies, double Cuts) tally = ref tallies[body.Family.Index];
        tally = (tally.Bodies + (change * Math.Sign(cuts)), tally.Cuts + (change * cuts));
    }

    /// <summary>
    /// In how many wells each of the bodies that wells cut lies, as a share of the prior's. If that is low, too many
    /// bodies gather at the wells, and with them too much sand.
    /// </summary>
    public double Sharing(FamilyOnGrid family) => tallies[family.Index] is ( > 0 and var bodies, var cuts)
        ? cuts / bodies / Density(family).Cuts
        : double.PositiveInfinity;

    public void Add(Body body)
    {
        Cube.Add(body);
        Count(body, 1);
    }

    public void Remove(Body body)
    {
        Cube.Remove(body);
        Count(body, -1);
    }

    /// <summary>
    /// Puts in a body's place what a fit makes of it, given the others, and tells whether there is one.
    /// </summary>
    public bool Refit(Body body, Func<Body?> fit)
    {
        Progress.ThrowIfCancelled();
        Count(body, -1);
        Body? next = fit();
        if (next is not null)
        {
            Cube.Remove(body);
            Cube.Add(next);
        }

        Count(next ?? body, 1);
        return next is not null;
    }

    /// <summary>
    /// To explain a gap is worth as much as it is unlikely that other bodies would. Most of that lies in its top and
    /// its base, which one of those would have to meet.
    /// </summary>
    private static float[]?[] Gains(FamilyOnGrid family, WellColumn column, double weight, double rarity)
    {
        float[]?[] gains = new float[]?[(int)BodyPart.Splay + 1];
        foreach (BodyPart part in column.Gaps.Count > 0 ? family.Shape.Parts : [])
        {
            float[] sums = gains[(int)part] = new float[family.Grid.Nz + 1];
            foreach (Gap gap in column.Gaps.Where(gap => gap.Facies == family.Shape.RockOf(part).Facies))
            {
                double ends = -family.Odds(part).LogChance(1, gap.Above, gap.Below);
                double inner = Math.Max(0, -family.Odds(part).LogChance(gap.Cells, gap.Above, gap.Below) - ends);
                for (int layer = gap.First; layer < gap.End; layer++)
                {
                    int end = (layer == gap.First ? 1 : 0) + (layer == gap.End - 1 ? 1 : 0);
                    sums[layer + 1] = (float)((weight * ((inner / gap.Cells) + (end * (ends + rarity) / 2)))
                        + (column.Contacts.Contains(layer) ? ContactPrice : 0));
                }
            }

            for (int layer = 1; layer < sums.Length; layer++)
            {
                sums[layer] += sums[layer - 1];
            }
        }

        return gains;
    }
}
