using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// Keeps channels that crowd among dense wells from showing as slivers. One with wells of two true channels has its
/// top or base between theirs, about at the centres of a layer, and is in that layer in many fragments. So while the
/// channels are in more of those than the prior's, their depths are drawn again, and the less broken draw stays.
/// </summary>
internal sealed class FragmentBalance(Deposit deposit, FamilyOnGrid family)
{
    /// <summary>How many times the prior's fragments are let pass, as its own draws vary.</summary>
    private const double ByChance = 1.05;

    /// <summary>Steps for each observation.</summary>
    private const double Effort = 15;

    /// <summary>So many fragments give the prior's rate within about 4%.</summary>
    private const int Sample = 10_000;

    private const int Sweeps = 4;

    /// <summary>The pieces that a body is in, summed over the layers.</summary>
    private static int Fragments(Body body)
    {
        Grid grid = body.Family.Grid;
        HashSet<int> left = [.. body.Pillars.Where(pillar => pillar.Part == BodyPart.Core).SelectMany(pillar =>
            Enumerable.Range(pillar.First, pillar.End - pillar.First).Select(k => pillar.Column + (k * grid.Columns)))];
        (Stack<int> open, int fragments) = ([], 0);
        foreach (int start in left.ToArray().Where(left.Remove))
        {
            fragments++;
            for (open.Push(start); open.TryPop(out int cell);)
            {
                (int i, int j, _) = grid.Indices(cell);
                ReadOnlySpan<int> steps =
                    [i > 0 ? -1 : 0, i + 1 < grid.Nx ? 1 : 0, j > 0 ? -grid.Nx : 0, j + 1 < grid.Ny ? grid.Nx : 0];
                foreach (int step in steps)
                {
                    if (left.Remove(cell + step))
                    {
                        open.Push(cell + step);
                    }
                }
            }
        }

        return fragments;
    }

    /// <summary>The fragments of draws of the prior, over their cells.</summary>
    public static double UsualRate(FamilyOnGrid family)
    {
        (Draws draws, double fragments, double cells) = (new(new Seed(0)), 0, 0);
        for (int draw = 0; fragments < Sample && draw < Sample && family.Draw(null, draws) is { } body; draw++)
        {
            (fragments, cells) = (fragments + Fragments(body), cells + body.Cells);
        }

        return fragments / Math.Max(1, cells);
    }

    public void Reach()
    {
        if (!family.IsChannel || family.Shape.Thickness is null || family.Shape.Relief == 0
            || deposit.Density(family).Rarity <= WellCover.Entangled)
        {
            return;
        }

        var fragments = deposit.Added.Where(body => body.Family == family).ToDictionary(body => body.Id, Fragments);
        double usual = ByChance * family.FragmentsPerCell * fragments.Keys.Sum(id => deposit.Cube[id]!.Cells);
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            foreach (int id in fragments.Keys.OrderByDescending(id => fragments[id]).ToArray())
            {
                if (fragments.Values.Sum() <= usual)
                {
                    return;
                }

                Body body = deposit.Cube[id]!;
                BodyFit Fit() =>
                    new(body, deposit.Witnesses(family, body), deposit.Draws) { Calm = (BodyFields.Level, 1) };
                deposit.Refit(body, () =>
                    Fit().Settle(Effort, Heat.Frozen) is { } next && Fragments(next) < fragments[id] ? next : null);
                fragments[id] = Fragments(deposit.Cube[id]!);
            }
        }
    }
}
