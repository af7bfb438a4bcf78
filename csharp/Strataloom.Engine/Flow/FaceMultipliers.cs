namespace Strataloom.Engine.Flow;

/// <summary>What multiplies a transmissibility: its cells' sides, its faults, and the regions that it joins.</summary>
[Bridged]
internal sealed class FaceMultipliers
{
    private const int Sides = 6, Base = 5;
    private readonly CellValues[] sides, neighbours;
    private readonly ILookup<long, int> faults;
    private readonly int[][] regions;
    private readonly RegionRule[] rules;
    private readonly bool leastThroughPinch;

    /// <param name="sides">For I-, I+, J-, J+, K- and K+: one value, or one a cell.</param>
    /// <param name="neighbours">For each axis: of the connection to the next cell, and none across a fault.</param>
    /// <param name="faultFaces">The cell, the side and the multiplier's number of each face of a fault in turn.</param>
    /// <param name="regions">Sets of regions, each with a code for each cell.</param>
    /// <param name="leastThroughPinch">Whether the least K+ of the cells that pinch out counts, or the top one.</param>
    public FaceMultipliers(
        float[][] sides, float[][] neighbours, int[] faultFaces, int[][] regions, RegionRule[] rules,
        bool leastThroughPinch)
    {
        this.sides = Array.ConvertAll(sides, values => new CellValues(values));
        this.neighbours = Array.ConvertAll(neighbours, values => new CellValues(values));
        faults = faultFaces.Chunk(3).ToLookup(face => Key(face[0], face[1]), face => face[2]);
        (this.regions, this.rules, this.leastThroughPinch) = (regions, rules, leastThroughPinch);
    }

    /// <summary>The fixed factor of a connection, and the numbers of the named multipliers that it also has.</summary>
    public (double Factor, int[] Named) Of(int first, int second, int axis, bool areNeighbours, int columns)
    {
        double factor = sides[(2 * axis) + 1][first];
        for (int cell = first + columns; axis == 2 && leastThroughPinch && cell < second; cell += columns)
        {
            factor = Math.Min(factor, sides[Base][cell]);
        }

        factor *= sides[2 * axis][second] * (areNeighbours ? neighbours[axis][first] : 1);
        (long near, long far) = (Key(first, (2 * axis) + 1), Key(second, 2 * axis));
        int[] named = faults.Contains(near) || faults.Contains(far) ? [.. faults[near], .. faults[far]] : [];
        for (int set = 0; set < regions.Length; set++)
        {
            if (LastRule(set, regions[set][first], regions[set][second]) is { } rule
                && (rule.Axes & (1 << axis)) != 0 && (areNeighbours ? rule.Neighbours : rule.Others))
            {
                (factor, named) = rule.Name < 0 ? (factor * rule.Multiplier, named) : (factor, [.. named, rule.Name]);
            }
        }

        return (factor, named);
    }

    private static long Key(int cell, int side) => ((long)cell * Sides) + side;

    /// <summary>A later rule for two regions takes the place of an earlier one, whatever its directions.</summary>
    private RegionRule? LastRule(int set, int a, int b)
    {
        for (int n = rules.Length - 1; n >= 0 && a != b; n--)
        {
            if (rules[n].Set == set && (rules[n].Joins(a, b) || rules[n].Joins(b, a)))
            {
                return rules[n];
            }
        }

        return null;
    }
}

/// <summary>A record of Eclipse's MULTREGT. A negative code stands for any region.</summary>
/// <param name="Name">The number of the named multiplier that takes its own one's place, or -1.</param>
/// <param name="Axes">A bit for each axis along which it holds.</param>
/// <param name="Others">Whether it holds for cells that are not neighbours.</param>
[Bridged]
internal sealed record RegionRule(
    int Set, int First, int Second, double Multiplier, int Name, int Axes, bool Neighbours, bool Others)
{
    internal bool Joins(int a, int b) => (First < 0 || First == a) && (Second < 0 || Second == b);
}
