using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation.Plurigaussian;

/// <summary>
/// A rule's thresholds at each cell of a grid, which turn latent fields into facies. A realization's latent values
/// are one field's cube after another.
/// </summary>
[Bridged]
internal sealed class Truncation
{
    // A facies that is known to lie in a cell has at least this share there, so that some latent values give it.
    private const float Rarest = 1e-3f;
    private const int CellsPerTask = 1 << 14, Smoothings = 4;
    private readonly Grid grid;
    private readonly TruncationRule rule;
    private readonly FaciesTargets targets;
    private readonly CellData<short> wells;
    private readonly TauModel? soft;
    private readonly float[] thresholds;
    private readonly int stride;

    /// <param name="probabilities">Soft data, which the tau model joins to the local proportions; or null.</param>
    public Truncation(
        Grid grid, TruncationRule rule, FaciesTargets targets, CellData<short> wells, Ensemble<float>? probabilities,
        double tau)
    {
        (this.grid, this.rule, this.targets, this.wells) = (grid, rule, targets, wells);
        soft = probabilities is null ? null : new(probabilities, targets.Global.Span, tau);
        stride = soft is null && targets.IsUniform ? 0 : rule.Facies - 1;
        thresholds = stride == 0 ? rule.Thresholds(Shares(0)) : new float[checked(grid.Cells * stride)];
        Threads.ForRanges(stride == 0 ? 0 : grid.Cells, CellsPerTask, (start, end) =>
        {
            Span<float> shares = new float[rule.Facies], last = new float[rule.Facies];
            for (int cell = start; cell < end; cell++)
            {
                targets.At(cell).CopyTo(shares);
                soft?.Update(cell, shares);
                if (cell > start && shares.SequenceEqual(last))
                {
                    At(cell - 1).CopyTo(At(cell));
                    continue;
                }

                rule.Thresholds(shares, At(cell));
                shares.CopyTo(last);
            }
        });
    }

    /// <summary>The positions, among the wells' cells, of those whose facies bounds a field.</summary>
    public int[] Bounded(int field) =>
        [.. Enumerable.Range(0, wells.Count).Where(n => rule.Constrains(targets.IndexOf(wells.Values[n]), field))];

    /// <summary>What a field must lie between at each of the wells' cells.</summary>
    public (float[] Low, float[] High) Bounds(int field)
    {
        (float Low, float High)[] found =
            [.. wells.Cells.Zip(wells.Values, (cell, code) => Interval(cell, targets.IndexOf(code), field))];
        return (Array.ConvertAll(found, each => each.Low), Array.ConvertAll(found, each => each.High));
    }

    public void ToFacies(Ensemble<float> latent, Ensemble<short> facies) => Threads.For(facies.Count, n =>
    {
        InputException.ThrowIfNotCells("the latent fields", latent.Cells, rule.Fields * grid.Cells);
        ReadOnlySpan<float> fields = latent[n].Span;
        ReadOnlySpan<short> codes = targets.Codes.Span;
        Span<float> values = new float[rule.Fields];
        Span<short> cube = facies[n].Span;
        for (int cell = 0; cell < cube.Length; cell++)
        {
            for (int field = 0; field < values.Length; field++)
            {
                values[field] = fields[(field * cube.Length) + cell];
            }

            cube[cell] = grid.IsActive(cell) ? codes[rule.FaciesOf(values, At(cell))] : (short)-1;
        }

        for (int datum = 0; datum < wells.Count; datum++)
        {
            cube[wells.Cells[datum]] = wells.Values[datum];
        }
    });

    /// <summary>Smooth values of one field that give these facies: about their mean, given the facies.</summary>
    /// <param name="reach">How many cells the field is smoothed over on each side, along x, y and z.</param>
    public void Estimate(Ensemble<short> facies, int field, int[] reach, Ensemble<float> cubes)
    {
        float[] active = [.. Enumerable.Range(0, grid.Cells).Select(cell => grid.IsActive(cell) ? 1f : 0)];
        float[] counts = MovingSums.Of(grid, active, reach);
        Threads.For(facies.Count, n =>
        {
            (float Low, float High)[] bounds = [.. facies[n].ToArray().Select(
                (code, cell) => grid.IsActive(cell) ? Interval(cell, targets.IndexOf(code), field) : (0, 0))];
            float[] values = [.. bounds.Select(each => TruncatedNormal.Median(each.Low, each.High))];
            for (int pass = 0; pass < Smoothings; pass++)
            {
                values = MovingSums.Of(grid, values, reach);
                for (int cell = 0; cell < values.Length; cell++)
                {
                    values[cell] = active[cell] == 0 ? 0
                        : TruncatedNormal.Inside(values[cell] / counts[cell], bounds[cell].Low, bounds[cell].High);
                }
            }

            grid.Blank(values, float.NaN);
            values.CopyTo(cubes[n]);
        });
    }

    private Span<float> At(int cell) => thresholds.AsSpan(cell * stride, rule.Facies - 1);

    private float[] Shares(int cell)
    {
        float[] shares = targets.At(cell).ToArray();
        soft?.Update(cell, shares);
        return shares;
    }

    private (float Low, float High) Interval(int cell, int facies, int field)
    {
        if (rule.Interval(facies, field, At(cell)) is var (low, high) && low < high)
        {
            return (low, high);
        }

        float[] shares = Shares(cell);
        shares[facies] = Rarest;
        return rule.Interval(facies, field, rule.Thresholds(shares));
    }
}
