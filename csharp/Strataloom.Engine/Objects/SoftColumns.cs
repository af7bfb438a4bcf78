using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Objects;

/// <summary>
/// Facies probabilities as bodies meet them: in one column of every few, about half a body's width apart. A cell is
/// worth its log odds against the prior's proportions, times its share of a piece of body that can move on its own.
/// </summary>
internal sealed class SoftColumns
{
    /// <summary>No body can follow every cell, so none is taken for surer than this.</summary>
    private const float LeastProbability = 0.01f;

    /// <summary>
    /// Log odds x count as x (1 + this |x|): a mild trend stays mild, and a sure cube is followed closely.
    /// </summary>
    private const double Sharpening = 2;

    /// <summary>
    /// How much more that is for odds against. Else a few bodies swell over many, and use up the fraction.
    /// </summary>
    private const double Caution = 1.6;

    /// <summary>A piece of a body moves on its own over this share of the correlation length.</summary>
    private const double IndependentLength = 0.4;

    /// <summary>Soft columns are many, so a piece of body gets fewer steps than it would for a well.</summary>
    private const double StepShare = 0.5;

    /// <summary>Data are sure if this share of their log odds are below this score.</summary>
    private const double SureShare = 0.1, SureScore = -1.5;

    /// <summary>
    /// Columns in the width of the narrowest family. Fewer miss its margins, and more only cost time.
    /// </summary>
    private const double ColumnsInWidth = 1.9;

    private readonly Grid grid;
    private readonly short[] codes;
    private readonly Column[] columns;
    private readonly double area;
    private readonly double[] ratios;

    public SoftColumns(
        FamilyOnGrid[] families, short background, FaciesTargets targets, Ensemble<float> probabilities, Seed seed)
    {
        grid = families[0].Grid;

        // From the background up, in the order of erosion.
        codes =
        [
            background, .. families.SelectMany(family => family.Shape.Parts.Select(family.Shape.RockOf))
                .OrderBy(rock => rock.Rank).Select(rock => rock.Facies).Distinct(),
        ];
        double spacing = families.Min(family => family.Shape.Width.Median) / ColumnsInWidth;
        (int across, int down) = ((int)Math.Max(1, spacing / grid.Dx), (int)Math.Max(1, spacing / grid.Dy));
        (area, ratios) = (across * grid.Dx * down * grid.Dy, new double[codes.Length]);
        (Draws draws, List<Column> found) = (new(seed), []);
        for (int j = 0; j < grid.Ny; j += down)
        {
            for (int i = 0; i < grid.Nx; i += across)
            {
                (int atI, int atJ) = (i + draws.Below(across), j + draws.Below(down));
                if (atI < grid.Nx && atJ < grid.Ny)
                {
                    found.Add(Read(grid.Index(atI, atJ, 0), families.Length, targets, probabilities));
                }
            }
        }

        columns = [.. found];
        IsSure = found.Sum(column => column.Scores.Count(score => score < SureScore))
            > SureShare * found.Sum(column => column.Scores.Count(score => score != 0));
        for (int rank = 0; rank < codes.Length; rank++)
        {
            int facies = targets.IndexOf(codes[rank]);
            ReadOnlyMemory<float> cube = probabilities[facies];
            ratios[rank] = Enumerable.Range(0, grid.Cells).Where(grid.IsActive).Average(cell => (double)cube.Span[cell])
                / targets.Global.Span[facies];
        }
    }

    /// <summary>Whether the probabilities all but rule out a facies in much of the grid.</summary>
    public bool IsSure { get; }

    /// <summary>A family's fraction, raised or lowered as the mean probability of its facies is.</summary>
    public double Fraction(FamilyOnGrid family) =>
        Math.Min(0.95, family.Shape.Fraction * ratios[Array.IndexOf(codes, family.Shape.Facies)]);

    public IEnumerable<Witness> Witnesses(FamilyOnGrid family) => columns.Select(column => Of(column, family));

    /// <summary>
    /// A random cell, if it calls for a body of the family; the louder, the likelier. It takes a few tries.
    /// </summary>
    public Point? Wanting(FamilyOnGrid family, Draws draws)
    {
        const int tries = 32;
        const double loudest = 30;
        for (int attempt = 0; attempt < tries && columns.Length > 0; attempt++)
        {
            (Column column, int layer) = (columns[draws.Below(columns.Length)], draws.Below(grid.Nz));
            if (draws.Uniform() * loudest < Worth(column, layer, Array.IndexOf(codes, family.Shape.Facies)))
            {
                return grid.Centre(column.Index + (layer * grid.Columns));
            }
        }

        return null;
    }

    public void Count(Body body, int change)
    {
        foreach (Column column in columns)
        {
            (_, int first, int end, BodyPart part) = body.PillarAt(column.X, column.Y);
            for (int layer = first; layer < end; layer++)
            {
                column.Covers[(layer * codes.Length) + Array.IndexOf(codes, body.Shape.RockOf(part).Facies)] += change;
                Array.Clear(column.Witnesses);
            }
        }
    }

    private Column Read(int index, int families, FaciesTargets targets, Ensemble<float> probabilities)
    {
        float[] scores = new float[grid.Nz * codes.Length];
        for (int at = 0; at < scores.Length; at++)
        {
            (int cell, int facies) =
                (index + (at / codes.Length * grid.Columns), targets.IndexOf(codes[at % codes.Length]));
            scores[at] = !grid.IsActive(cell) ? 0 : MathF.Log(
                Math.Max(LeastProbability, probabilities[facies].Span[cell])
                / Math.Max(LeastProbability, targets.Global.Span[facies]));
        }

        Point centre = grid.Centre(index);
        return new(index, centre.X, centre.Y, scores, new int[scores.Length], new Witness?[families]);
    }

    /// <summary>What it is worth to put a facies in a cell, in place of the one that is there.</summary>
    private double Worth(Column column, int layer, int rank)
    {
        int row = layer * codes.Length, present = codes.Length - 1;
        while (present > 0 && column.Covers[row + present] == 0)
        {
            present--;
        }

        double odds = present >= rank ? 0 : column.Scores[row + rank] - column.Scores[row + present];
        return odds * (1 + (Sharpening * Math.Abs(odds) * (odds < 0 ? Caution : 1)));
    }

    private Witness Of(Column column, FamilyOnGrid family)
    {
        if (column.Witnesses[family.Index] is { } known)
        {
            return known;
        }

        ObjectFamily shape = family.Shape;
        double length =
            shape.HasFields || family.IsChannel ? IndependentLength * shape.CorrelationLength : shape.Length.Median;
        double share = Math.Min(1, area / (shape.Width.Median * length));
        double layers = Math.Clamp(shape.Thickness?.Median * 2 / 3 / grid.Dz ?? grid.Nz, 1, grid.Nz);
        float[]?[] gains = new float[]?[(int)BodyPart.Splay + 1];
        foreach (BodyPart part in shape.Parts)
        {
            (float[] sums, int rank) =
                (gains[(int)part] = new float[grid.Nz + 1], Array.IndexOf(codes, shape.RockOf(part).Facies));
            for (int layer = 0; layer < grid.Nz; layer++)
            {
                sums[layer + 1] = sums[layer] + (float)(Worth(column, layer, rank) * share / layers);
            }
        }

        return column.Witnesses[family.Index] = new(column.X, column.Y, StepShare * share, gains, null);
    }

    /// <param name="Scores">For each layer and facies, the logarithm of its probability over its proportion.</param>
    /// <param name="Covers">Likewise, how many bodies put it there.</param>
    private sealed record Column(int Index, double X, double Y, float[] Scores, int[] Covers, Witness?[] Witnesses);
}
