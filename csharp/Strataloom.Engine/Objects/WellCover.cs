using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// Explains what the wells show by new bodies in a region, and by no more than the prior would put through them.
/// Among dense wells each body too many would have to wind between them, so the bodies are fitted again and again,
/// given each other, and one that the others can do without gives way to them.
/// </summary>
internal sealed class WellCover(Deposit deposit, bool[]? region, Func<FamilyOnGrid, double> target)
{
    /// <summary>The <see cref="WellDensity.Rarity"/> from which bodies may follow parts of several true ones.</summary>
    public const double Entangled = 2;

    /// <summary>Steps for each observation, when a body is fitted again; and if it may change its wells.</summary>
    private const double Effort = 50, ImprovingEffort = 100;

    /// <summary>The <see cref="WellDensity.Rarity"/> from which bodies depend on each other.</summary>
    private const double Dense = 0.5;

    /// <summary>The <see cref="Deposit.Sharing"/> that chance alone can give.</summary>
    private const double LeastSharing = 0.95;

    /// <summary>The most rounds in which bodies may give way. Three in a row in which none does end them too.</summary>
    private const int MostRounds = 8;

    /// <summary>A surplus is rebuilt at most so many times, so many bodies at a time, among so many.</summary>
    private const int MostRebuilds = 12, RebuiltBodies = 2, Neighbours = 5;

    /// <summary>How far from hot to warm a body starts when it is fitted again.</summary>
    private const double Reheated = 0.3;

    /// <summary>
    /// A body may give way if it has this share of the mean volume, and so many times the usual wells.
    /// </summary>
    private const double LeastCrowding = 0.5, MostHanded = 1.5;

    /// <summary>In log odds, how unlikely a change the others then make, at least, to take over one of those.</summary>
    /// <remarks>Among dense wells it is more, and rises with each round that the family stays crowded.</remarks>
    private const double HandingPull = 3, OverbankPull = 10;

    private const int OverbankTries = 6;

    /// <summary>In a rebuild: the share of the freed cells left to the neighbours, and the lateness for them.</summary>
    private const double LeftToNeighbours = 0.5, RebuildLateness = 0.7;

    /// <summary>
    /// Sweeps in each pause. Wells that one body lets go in one sweep are taken by another in the next.
    /// </summary>
    private const int SweepsInPause = 3;

    /// <summary>Sweeps at the end, in which bodies forget the search. It leaves them too centred on wells.</summary>
    private const int LastSweeps = 8;

    /// <summary>When these shares of the wells' cells are left, the bodies so far are fitted again.</summary>
    private static readonly double[] Pauses = [0.4, 0.15, 0.05];

    private readonly NewBodies fresh = new(deposit, region);
    private readonly LocalChanges local = new(deposit, sparing: false) { Region = region };
    private readonly Draws draws = deposit.Draws;

    /// <summary>Whether a whole realization is drawn, from wells alone.</summary>
    private bool IsFresh => deposit.FirstNewId == 1 && deposit.Soft is null;

    public void Build()
    {
        if (OpenCells() is not (> 0 and var cells))
        {
            return;
        }

        bool isDense = deposit.Families.Any(family => deposit.Density(family).Rarity > Dense);
        foreach (double left in isDense ? Pauses : [])
        {
            Explain(cells, left);
            for (int sweep = 0; sweep < SweepsInPause; sweep++)
            {
                Sweep(Improve);
            }
        }

        Explain(cells, 0);
        deposit.Progress.Advance(0.3);
        deposit.Lateness = 1;
        for (int round = 0, idle = 0; round < MostRounds && idle < 3 && deposit.Families.Any(IsCrowded); round++)
        {
            Sweep(body => Relax(body, 0));
            idle++;
            foreach (FamilyOnGrid family in deposit.Families.Where(IsCrowded))
            {
                idle = Thin(family, round) ? 0 : idle;
            }
        }

        foreach (FamilyOnGrid family in IsFresh ? deposit.Families : [])
        {
            int attempts = deposit.Density(family).Rarity > Entangled ? MostRebuilds : 0;
            for (int attempt = 0; attempt < attempts && Excess(family) > Deposit.Tolerance; attempt++)
            {
                Rebuild(family, cells);
            }
        }

        for (int sweep = 0; sweep < (IsFresh ? LastSweeps : 1); sweep++)
        {
            Sweep(body => Relax(body, 0));
        }

        deposit.Progress.Advance(0.2);
    }

    /// <summary>By how much a family exceeds its fraction.</summary>
    public double Excess(FamilyOnGrid family)
    {
        deposit.Cube.Paint();
        return deposit.Cube.Share(family, region).Share - target(family);
    }

    /// <summary>Draws a body anew, given the others and all that it alone explains, at a price on its volume.</summary>
    public void Relax(Body body, double volumePrice) =>
        deposit.Refit(
            body, () => Fit(body, deposit.Witnesses(body.Family, body), volumePrice).Settle(Effort / 2, Heat.Frozen));

    /// <summary>
    /// Lets each body follow the soft data and the wells more closely, now that the others are there.
    /// </summary>
    public void Follow() => Sweep(body => deposit.Refit(
        body, () => Fit(body, deposit.Witnesses(body.Family, body), 0).Settle(Effort, Heat.Warm)));

    private bool IsCrowded(FamilyOnGrid family) =>
        deposit.Sharing(family) < LeastSharing || Excess(family) > Deposit.Tolerance;

    /// <summary>
    /// Neighbours may each follow parts of two true bodies, and then none can give way alone. So some are drawn anew
    /// while the others trade wells with them, and all that stays if it needs less volume.
    /// </summary>
    private void Rebuild(FamilyOnGrid family, int cells)
    {
        if (Large(family) is not { Length: > 0 } large)
        {
            return;
        }

        (Body[] before, double excess) = ([.. deposit.Added], Excess(family));
        Body first = deposit.Cube[large[draws.Below(large.Length)]]!;
        double Distance(Body other)
        {
            (Point at, _, _, double width, double thickness, double amplitude) = other.Placement;
            (double along, double aside) = first.Axis.Project(at.X, at.Y);
            double ahead = family.IsChannel ? 0 : along / first.Placement.Length;
            double lateral = double.Hypot(aside / (width + (2 * amplitude)), ahead);
            return double.Hypot(lateral, (at.Z - first.Placement.Reference.Z) / thickness);
        }

        Body[] near = [.. before.Where(body => body.Family == family).OrderBy(Distance).Take(Neighbours)];
        Array.ForEach([.. near.Take(RebuiltBodies)], deposit.Remove);
        int firstId = deposit.Cube.NextId;
        Explain(OpenCells(), LeftToNeighbours);
        deposit.Lateness = RebuildLateness;
        Sweep(Improve, among: id => id >= firstId || near.Any(body => body.Id == id));
        Explain(cells, 0);
        foreach (int id in Large(family).Where(id => id >= firstId))
        {
            _ = GivesWay(deposit.Cube[id]!, HandingPull);
        }

        if (Excess(family) >= excess)
        {
            Array.ForEach([.. deposit.Added.Except(before)], deposit.Remove);
            Array.ForEach([.. before.Except(deposit.Added)], deposit.Add);
        }
    }

    /// <summary>Lets bodies give way while their family is crowded, and tells whether any did.</summary>
    private bool Thin(FamilyOnGrid family, int round)
    {
        bool any = false;
        foreach (int id in Large(family))
        {
            double pull = Math.Max(HandingPull, deposit.Rarity(family) * (1 + (round / 3.0)));
            bool isGone = GivesWay(deposit.Cube[id]!, pull);
            any |= isGone;
            if (isGone && !IsCrowded(family))
            {
                break;
            }
        }

        return any;
    }

    /// <summary>
    /// A family's new bodies, the largest first, but for slivers at the grid's edges, which crowd nothing.
    /// </summary>
    private int[] Large(FamilyOnGrid family)
    {
        (int Id, int Cells)[] sizes = [.. deposit.Added.Where(body => body.Family == family)
            .Select(body => (body.Id, body.Cells))];
        double least = LeastCrowding * sizes.Sum(size => (double)size.Cells) / sizes.Length;
        return [.. sizes.Where(size => size.Cells >= least).OrderByDescending(size => size.Cells)
            .Select(size => size.Id)];
    }

    private int OpenCells() => deposit.Columns.Sum(column => column.Gaps.Sum(gap => gap.Cells));

    private void Sweep(Action<Body> visit, Func<int, bool>? among = null)
    {
        foreach (int id in deposit.Added.Select(body => body.Id).Where(among ?? (_ => true)).Reverse().ToArray())
        {
            if (deposit.Cube[id] is { } body)
            {
                visit(body);
            }
        }
    }

    private BodyFit Fit(Body body, Witness[] witnesses, double volumePrice) => new(body, witnesses, draws)
    {
        Intensity = place => body.Family.Intensity(place, region),
        VolumePrice = volumePrice,
    };

    /// <summary>
    /// Explains gaps until only a share of the cells is left. Thick ones go first: they lie near centre lines.
    /// </summary>
    private void Explain(int cells, double left)
    {
        while (OpenCells() is var open && open > left * cells)
        {
            deposit.Lateness = Math.Pow(1 - ((double)open / cells), 3);
            Gap gap = deposit.Gaps().MaxBy(gap => gap.Cells * draws.Uniform());
            bool shares = deposit.Families.Any(family => IsShared(gap, family));
            if (!(shares && Assign(gap)) && !fresh.Explain(gap) && !local.Assign(gap)
                && !new LocalChanges(deposit, sparing: true).Assign(gap))
            {
                fresh.Insist(gap);
            }
        }
    }

    /// <summary>A levee or a splay that no channel takes costs a whole new channel, so they try harder.</summary>
    private bool Assign(Gap gap, double pull = 0) =>
        deposit.Families.Any(family => family.Shape.Facies == gap.Facies) ? local.Assign(gap, pull)
        : Enumerable.Range(0, OverbankTries).Any(_ => local.Assign(gap, OverbankPull));

    /// <summary>Whether a family's bodies are asked to take a gap before a new one is drawn for it.</summary>
    private bool IsShared(Gap gap, FamilyOnGrid family) => family.Shape.PartOf(gap.Facies) is { } part
        && (part != BodyPart.Core || deposit.Sharing(family) < 1 || IsRest(gap));

    /// <summary>Whether a gap is what a body has left of an interval.</summary>
    private static bool IsRest(Gap gap) =>
        gap.Column.FaciesAt(gap.First - 1) == gap.Facies || gap.Column.FaciesAt(gap.End) == gap.Facies;

    /// <summary>
    /// Heats a body and cools it again. It may let some observations go, if it gains others worth more.
    /// </summary>
    private void Improve(Body body) => deposit.Refit(body, () =>
    {
        BodyFit fit = Fit(body, deposit.Witnesses(body.Family), 0);
        double before = fit.Gain;
        Heat reheated = Heat.Hot.Towards(Heat.Warm, Reheated);
        fit.Anneal(ImprovingEffort * deposit.Density(body.Family).Care, reheated, Heat.Warm);
        Body? found = fit.Settle(ImprovingEffort, Heat.Warm);
        return fit.Gain >= before + Math.Log(draws.Uniform()) ? found : null;
    });

    /// <summary>Removes a body if the others can take over what it alone explains.</summary>
    private bool GivesWay(Body body, double pull)
    {
        deposit.Remove(body);
        double most = MostHanded * deposit.Density(body.Family).Cuts;
        double[] weights = deposit.Density(body.Family).Weights;
        if (deposit.Columns.Select((column, at) => column.Gaps.Count * weights[at]).Sum() <= Math.Max(2, most))
        {
            while (deposit.Gaps() is { Count: > 0 } gaps && Assign(gaps.MaxBy(gap => gap.Cells), pull))
            {
                deposit.Progress.ThrowIfCancelled();
            }
        }

        if (OpenCells() > 0)
        {
            deposit.Add(body);
            return false;
        }

        deposit.Changes.RemoveAll(change => change.Id == body.Id);
        return true;
    }
}
