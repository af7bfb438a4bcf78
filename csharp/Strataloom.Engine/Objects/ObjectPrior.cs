using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Objects;

/// <summary>Families of bodies on a grid, which draw realizations and update them.</summary>
/// <param name="zones">For each cell, the zone whose families rule there; null if all are 0.</param>
public sealed class ObjectPrior(Grid grid, ObjectFamily[] families, short background, byte[]? zones = null)
{
    internal Grid Grid => grid;

    internal short Background => background;

    internal FamilyOnGrid[] Families { get; } =
        [.. families.Select((family, index) => new FamilyOnGrid(grid, family, index, zones))];

    private IEnumerable<FamilyOnGrid> ErodingFirst => Families.OrderByDescending(family => family.Shape.Layer);

    /// <summary>Bodies through the wells' observations first, then others until each family has its fraction.</summary>
    public ObjectSet Realize(ObjectWells wells, Seed seed, int index, Progress progress)
    {
        Deposit deposit = new(Families, new(grid), wells, seed.For(index), progress);
        NewBodies fresh = new(deposit, null);
        LocalChanges local = new(deposit);
        bool Shared(Gap gap) =>
            Families.Any(family => family.Shape.Facies == gap.Facies && deposit.IsFragmented(family))
            && local.Assign(gap, whole: true);
        Explain(deposit, fresh, gap => Shared(gap) || fresh.Explain(gap) || local.Assign(gap));
        progress.Advance(0.5);
        foreach (FamilyOnGrid family in ErodingFirst)
        {
            new Surplus(deposit, family).Shed();
            fresh.Fill(family, family.Shape.Fraction, progress.Part(0.5 / Families.Length));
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
        NewBodies fresh = new(deposit, null);
        LocalChanges local = new(deposit);
        local.ResolveConflicts();
        HashSet<Gap> unassigned = [];
        while (deposit.Gaps().Where(gap => !unassigned.Contains(gap)).ToArray() is [var gap, ..])
        {
            if (!local.Assign(gap))
            {
                unassigned.Add(gap);
            }
        }

        progress.Advance(0.5);
        Explain(deposit, fresh, fresh.Explain);
        return new(this, deposit);
    }

    /// <summary>Draws anew the bodies whose reference points lie in a region. Only wells change others.</summary>
    /// <param name="keepFractions">Whether the region keeps its fractions, or takes its families' own.</param>
    public ObjectSet Redraw(
        ObjectSet old, bool[] region, bool keepFractions, ObjectWells wells, Seed seed, Progress progress)
    {
        double Target(FamilyOnGrid family) =>
            keepFractions ? old.Cube.Share(family, region).Share : family.Shape.Fraction;
        return Replace(old, body => region[Home(body)], region, Target, wells, seed.For("region"), progress);
    }

    /// <summary>
    /// A realization near another: each body is drawn anew with the probability that its reference point has. With
    /// one seed, a larger probability replaces the same bodies and more, so that a search can tune it.
    /// </summary>
    public ObjectSet Perturb(ObjectSet old, float[] probability, ObjectWells wells, Seed seed, Progress progress)
    {
        bool[]? region = probability.Contains(0) ? Array.ConvertAll(probability, share => share > 0) : null;
        double Target(FamilyOnGrid family) =>
            region is null ? family.Shape.Fraction : old.Cube.Share(family, region).Share;
        bool IsReplaced(Body body) => seed.Uniform(body.Id) < probability[Home(body)];
        return old.Cube.Bodies.Any(IsReplaced)
            ? Replace(old, IsReplaced, region, Target, wells, seed.For("bodies"), progress)
            : old;
    }

    private static int Home(Body body) => body.Family.NearestCell(body.Placement.Reference);

    private ObjectSet Replace(
        ObjectSet old, Func<Body, bool> isReplaced, bool[]? region, Func<FamilyOnGrid, double> target,
        ObjectWells wells, Seed seed, Progress progress)
    {
        Deposit deposit = new(Families, new(old.Cube), wells, seed, progress);
        foreach (Body body in old.Cube.Bodies.Where(isReplaced))
        {
            deposit.Remove(body);
            deposit.Changes.Add(new(body.Id, ChangeAction.Removed, ChangeReason.Region));
        }

        NewBodies fresh = new(deposit, region);
        LocalChanges local = new(deposit);
        local.ResolveConflicts();
        Explain(deposit, fresh, gap => fresh.Explain(gap) || local.Assign(gap));
        foreach (FamilyOnGrid family in ErodingFirst)
        {
            fresh.Fill(family, target(family), progress.Part(1.0 / Families.Length));
        }

        return new(this, deposit);
    }

    /// <summary>Explains every observation, in random order: in the preferred way, or else by any body.</summary>
    private static void Explain(Deposit deposit, NewBodies fresh, Func<Gap, bool> preferred)
    {
        while (deposit.Gaps() is { Count: > 0 } gaps)
        {
            Gap gap = gaps[deposit.Draws.Below(gaps.Count)];
            if (!preferred(gap))
            {
                fresh.Insist(gap);
            }
        }
    }
}
