using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// How closely the wells are drilled, for the bodies of one family. It is measured on draws of the prior.
/// </summary>
internal sealed class WellDensity
{
    private const int CutBodies = 150, MostDraws = 600;
    private const double EasyCuts = 4, MostCare = 1.5;

    public WellDensity(FamilyOnGrid family, WellColumn[] columns)
    {
        Weights = [.. columns.Select((_, at) => Weight(family, columns, at))];
        (Draws draws, int drawn, int bodies, double cuts, double cells) = (new(new Seed(0)), 0, 0, 0, 0);
        for (; columns.Length > 0 && drawn < MostDraws && bodies < CutBodies && family.Draw(null, draws) is { } body;
            drawn++)
        {
            double before = cuts;
            for (int at = 0; at < columns.Length; at++)
            {
                Pillar pillar = body.PillarAt(columns[at].X, columns[at].Y);
                int cut = columns[at].Cut(pillar);
                (cuts, cells) = (cuts + (cut > 0 ? Weights[at] : 0), cells + (pillar.Part == BodyPart.Core ? cut : 0));
            }

            bodies += cuts > before ? 1 : 0;
        }

        Cuts = cuts / Math.Max(1, bodies);
        double cover = cells / Math.Max(1.0, (double)drawn * columns.Sum(column => column.End - column.First));
        Draws = -Math.Log(1 - family.Shape.Fraction) / cover;
        Rarity = Math.Max(0, Cuts - 1) * (1 - family.Shape.Fraction);
    }

    /// <summary>Columns closer than a body's width tell much the same story, so they share one vote.</summary>
    public double[] Weights { get; }

    /// <summary>In how many wells a body of the prior lies, if it lies in any.</summary>
    public double Cuts { get; }

    /// <summary>How many draws of the prior make up the fraction. Infinite if none met a well.</summary>
    public double Draws { get; }

    /// <summary>Minus the logarithm of the chance that a body through one well breaks no other.</summary>
    public double Rarity { get; }

    /// <summary>How much longer a search should be. A body in many wells has many courses that nearly fit.</summary>
    public double Care => Math.Clamp(Cuts / EasyCuts, 1, MostCare);

    private static double Weight(FamilyOnGrid family, WellColumn[] columns, int at)
    {
        (Grid grid, WellColumn column, double width) = (family.Grid, columns[at], family.Shape.Width.Median);
        double layers = (family.Shape.Thickness?.Median ?? 0) / grid.Dz / 2, votes = 1;
        double reach = ((width / grid.Dy) + 1) * grid.Nx;
        foreach (int step in (ReadOnlySpan<int>)[-1, 1])
        {
            for (int near = at + step; near >= 0 && near < columns.Length; near += step)
            {
                WellColumn other = columns[near];
                if (Math.Abs(other.Index - column.Index) > reach)
                {
                    break;
                }

                double closeness = 1 - (new Point(other.X - column.X, other.Y - column.Y, 0).Length / width);
                bool isLevel = other.First < column.End + layers && other.End > column.First - layers;
                votes += closeness > 0 && isLevel ? closeness * closeness : 0;
            }
        }

        return 1 / votes;
    }
}
