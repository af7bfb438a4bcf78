using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Objects;

/// <summary>Families of bodies on a grid, which draw realizations and update them.</summary>
/// <param name="zones">For each cell, the zone whose families rule there; null if all are 0.</param>
public sealed class ObjectPrior(Grid grid, ObjectFamily[] families, short background, byte[]? zones = null)
{
    /// <summary>How far a fraction may fall by deformation before new bodies make it up.</summary>
    private const double MostDrift = 0.01;

    /// <summary>
    /// A body that an update adds is drawn about one standard deviation small, so that it changes less.
    /// </summary>
    private const double AddedVolumePrice = 5;

    private const int AssignTries = 2;

    internal Grid Grid => grid;

    internal short Background => background;

    internal FamilyOnGrid[] Families { get; } =
        [.. families.Select((family, index) => new FamilyOnGrid(grid, family, index, zones))];

    internal IEnumerable<FamilyOnGrid> ErodingFirst => Families.OrderByDescending(family => family.Shape.Layer);

    /// <summary>Bodies through the wells' observations first, then others until each family has its fraction.</summary>
    public ObjectSet Realize(ObjectWells wells, Seed seed, int index, Progress progress)
    {
        Deposit deposit = new(Families, new(grid), wells, seed.For(index), progress);
        new WellCover(deposit, null, family => family.Shape.Fraction).Build();
        foreach (FamilyOnGrid family in ErodingFirst)
        {
            double volumePrice = new FractionBalance(deposit, family, family.Shape.Fraction, null)
                .Reach(progress.Part(0.5 / Families.Length));
            new RoughnessBalance(deposit, family, volumePrice).Reach();
            if (volumePrice > 0)
            {
                new FragmentBalance(deposit, family).Reach();
            }
        }

        deposit.Changes.Clear();
        return new(this, deposit);
    }

    /// <summary>Fills an ensemble with facies, and returns each realization's fraction of each family.</summary>
    public double[] Simulate(Ensemble<short> facies, int first, ObjectWells wells, Seed seed, Progress progress)
    {
        double[] fractions = new double[facies.Count * Families.Length];
        Threads.For(facies.Count, index =>
        {
            ObjectSet set = Realize(wells, seed, first + index, progress.Part(1.0 / facies.Count));
            set.Facies(facies[index]);
            set.Fractions().CopyTo(fractions, index * Families.Length);
        });
        return fractions;
    }

    /// <summary>The paper's five steps: the least change that makes a realization honour the wells.</summary>
    public ObjectSet Update(ObjectSet old, ObjectWells wells, Seed seed, Progress progress)
    {
        Deposit deposit = new(Families, new(old.Cube), wells, seed.For("wells"), progress);
        NewBodies fresh = new(deposit, null) { VolumePrice = AddedVolumePrice };
        LocalChanges local = new(deposit, sparing: true);
        local.ResolveConflicts();
        HashSet<Gap> unassigned = [];
        while (deposit.Gaps().Where(gap => !unassigned.Contains(gap)).ToArray() is [var gap, ..])
        {
            if (!Enumerable.Range(0, AssignTries).Any(_ => local.Assign(gap)))
            {
                unassigned.Add(gap);
            }
        }

        progress.Advance(0.5);
        while (deposit.Gaps() is { Count: > 0 } gaps)
        {
            // A new body may leave some of its interval, which is then assigned like any other.
            Gap gap = gaps.MaxBy(gap => gap.Cells);
            if ((unassigned.Contains(gap) || !local.Assign(gap)) && !fresh.Explain(gap))
            {
                fresh.Insist(gap);
            }
        }

        return new(this, deposit);
    }

    /// <summary>Draws anew the bodies whose reference points lie in a region. Only wells change others.</summary>
    /// <param name="keepFractions">Whether the region keeps its fractions, or takes its families' own.</param>
    public ObjectSet Redraw(
        ObjectSet old, bool[] region, bool keepFractions, ObjectWells wells, Seed seed, Progress progress)
    {
        old = old.Under(this);
        double Target(FamilyOnGrid family) =>
            keepFractions ? old.Cube.Share(family, region).Share : family.Shape.Fraction;
        Deposit deposit = new(Families, new(old.Cube), wells, seed.For("region"), progress);
        Replace(deposit, [.. old.Cube.Bodies.Where(body => region[Home(body)])], region, Target);
        return new(this, deposit);
    }

    /// <summary>
    /// A realization near another, by a size of change from 0 to 1 in each cell. Bodies are deformed that far, and
    /// some are drawn anew. With one seed, a larger change deforms them further the same way, and replaces the same
    /// bodies and more, so that a search can tune it. Where it is 0 they are locked.
    /// </summary>
    public ObjectSet Perturb(ObjectSet old, float[] change, ObjectWells wells, Seed seed, Progress progress)
    {
        bool[] changing = [.. change.Select((size, cell) => size > 0 || !grid.IsActive(cell))];
        bool[]? region = changing.Contains(false) ? changing : null;
        Deposit deposit = new(Families, new(old.Cube), wells, seed.For("bodies"), progress);
        Deformation deformation = new(deposit, change, seed);
        ILookup<bool, Body> isReplaced = old.Cube.Bodies.ToLookup(deformation.Replaces);
        foreach (Body body in isReplaced[false])
        {
            deformation.Deform(body);
        }

        // A new channel would cross what is locked. And one body more is a leap, which a slight drift is not worth.
        double Slack(FamilyOnGrid family) => isReplaced[true].Any(body => body.Family == family) ? 0 : MostDrift;
        Dictionary<FamilyOnGrid, double> targets = Families.ToDictionary(family => family, family =>
            region is not null && family.IsChannel ? 0 : old.Cube.Share(family, region).Share - Slack(family));
        Replace(deposit, [.. isReplaced[true]], region, family => targets[family]);
        return new(this, deposit);
    }

    private static int Home(Body body) => body.Family.NearestCell(body.Placement.Reference);

    private void Replace(Deposit deposit, Body[] bodies, bool[]? region, Func<FamilyOnGrid, double> target)
    {
        foreach (Body body in bodies)
        {
            deposit.Remove(body);
            deposit.Changes.Add(new(body.Id, ChangeAction.Removed, ChangeReason.Region));
        }

        new LocalChanges(deposit, sparing: true).ResolveConflicts();
        new WellCover(deposit, region, target).Build();
        foreach (FamilyOnGrid family in ErodingFirst)
        {
            new FractionBalance(deposit, family, target(family), region)
                .Reach(deposit.Progress.Part(0.5 / Families.Length));
        }
    }
}
