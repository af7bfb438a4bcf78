using System.Collections.Concurrent;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// The chance that a family's other bodies cover a run of cells in a well and stay out of the background around it.
/// Down a well, bodies are a Boolean model of segments. A body that explains a run spares the others that feat, and
/// by Bayes' rule is that much likelier. This is what draws one body through several wells, and no more than is due.
/// </summary>
internal sealed class CoverOdds
{
    private const int Samples = 2000;
    private readonly ConcurrentDictionary<long, double> known = new();

    // The expected number of bodies that start in one cell and are at most so many cells thick.
    private readonly double[] starts;

    public CoverOdds(ObjectFamily family, BodyPart part, Grid grid)
    {
        (double thinning, double fraction) = part switch
        {
            BodyPart.Levee => (family.Levees!.Thickness, family.Fraction * family.Levees.Volume),
            BodyPart.Splay => (family.Splays!.Thickness, family.Fraction * family.Splays.Volume),
            _ => (1, family.Fraction),
        };
        double cover = -Math.Log(1 - Math.Min(fraction, Math.Max(0.5, family.Fraction)));
        double[] counts = new double[grid.Nz + 1];
        Draws draws = new(new Seed(0));
        for (int sample = 0; sample < Samples; sample++)
        {
            double along = draws.Signed(), scale = Math.Max(0.1, 1 + (family.Roughness * draws.Normal()));
            double? thickness =
                family.Thickness?.Draw(draws) * family.Profile(along, draws.Signed()) * scale * thinning;
            counts[(int)Math.Min(grid.Nz, (thickness / grid.Dz) + draws.Uniform() ?? grid.Nz)] += family.Outline(along);
        }

        double cells = 1 + counts.Select((count, thickness) => count * thickness).Sum();
        starts = new double[Math.Max(1, Array.FindLastIndex(counts, count => count > 0)) + 1];
        for (int thickness = 1; thickness < starts.Length; thickness++)
        {
            // One more of each, so that no thickness is impossible for want of a sample.
            starts[thickness] = starts[thickness - 1] + (cover * (counts[thickness] + 1) / cells);
        }
    }

    /// <param name="above">How many cells a body may reach beyond the run, upward.</param>
    public double LogChance(int cells, int above, int below)
    {
        int thickest = starts.Length - 1;
        (above, below) = (Math.Min(above, thickest - 1), Math.Min(below, thickest - 1));
        return cells <= 0 ? 0 : known.GetOrAdd(
            ((long)cells << 42) | ((long)above << 21) | (uint)below,
            static (_, run) => run.odds.Compute(run.cells, run.above, run.below),
            (odds: this, cells, above, below));
    }

    /// <summary>Sums over how far down the bodies that cover the first cell reach.</summary>
    private double Compute(int cells, int above, int below)
    {
        (double chance, double noneDeeper, int thickest) = (1e-300, 1, starts.Length - 1);
        for (int reach = Math.Min(thickest, cells + below); reach >= 1; reach--)
        {
            double none = Math.Exp(starts[reach - 1] - starts[Math.Min(thickest, reach + above)]);
            chance += noneDeeper * (1 - none) * Math.Exp(LogChance(cells - reach, reach - 1, below));
            noneDeeper *= none;
        }

        return Math.Log(chance);
    }
}
