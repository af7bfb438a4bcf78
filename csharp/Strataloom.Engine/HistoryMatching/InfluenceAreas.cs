using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// Which well's production has a say over each cell: its number, or -1 for none. Wells are vertical. One whose x is
/// NaN, as a field's total, has no area.
/// </summary>
public sealed class InfluenceAreas(Grid grid, Point[] wells)
{
    private readonly Point[] columns = Localisation.Columns(grid);

    /// <summary>The mean distance from a well to the nearest other; for a lone well, the width of the grid.</summary>
    public double Spacing { get; } = wells
        .Where(well => !double.IsNaN(well.X))
        .Select(well => wells
            .Select(other => double.Hypot(other.X - well.X, other.Y - well.Y))
            .Where(distance => distance > 0)
            .DefaultIfEmpty(Math.Max(grid.Nx * grid.Dx, grid.Ny * grid.Dy))
            .Min())
        .DefaultIfEmpty(double.NaN)
        .Average();

    /// <summary>The column of each well, or -1. On corner points it is the one whose centre is nearest.</summary>
    public int[] WellColumns => Array.ConvertAll(wells, well =>
        double.IsNaN(well.X) ? -1
        : grid.Shape is null ? grid.CellAt(well with { Z = grid.Centre(0).Z })
        : Enumerable.Range(0, columns.Length).MinBy(column => Localisation.Distance(columns[column], well)));

    /// <summary>Each cell goes to the nearest well.</summary>
    public int[] ByNearest() => ByRadius(Array.ConvertAll(wells, _ => 1e30));

    /// <summary>Circles. Where they overlap, a cell goes to the well that is nearest for its radius.</summary>
    public int[] ByRadius(double[] radii)
    {
        int[] areas = new int[grid.Cells], drilled = WellColumns;
        for (int column = 0; column < grid.Columns; column++)
        {
            int well = Enumerable.Range(0, wells.Length).MinBy(well => Distance(column, well) / radii[well]);
            bool holdsWell = drilled[well] == column;
            for (int cell = column; cell < grid.Cells; cell += grid.Columns)
            {
                areas[cell] = Distance(column, well) <= radii[well] || holdsWell ? well : -1;
            }
        }

        grid.Blank(areas, -1);
        return areas;
    }

    /// <summary>
    /// Each cell goes to the well whose production deviation has the largest absolute correlation with it over the
    /// ensemble, tapered with distance. Correlations under the sampling noise count as that much.
    /// </summary>
    /// <param name="deviations">By realization, then well.</param>
    public int[] ByCorrelation(Ensemble<float> scores, double[] deviations, Progress progress)
    {
        int n = scores.Count;
        double[] Of(int well) => [.. Enumerable.Range(0, n).Select(run => deviations[(run * wells.Length) + well])];
        double[][] standard = [.. Enumerable.Range(0, wells.Length).Select(well => Standardised(Of(well)))];
        int[] areas = new int[grid.Cells];
        Threads.For(grid.Columns, () => new double[n], (column, values) =>
        {
            double[] distances =
                [.. Enumerable.Range(0, wells.Length).Select(well => Distance(column, well) / Spacing)];
            for (int cell = column; cell < grid.Cells; cell += grid.Columns)
            {
                for (int run = 0; run < n; run++)
                {
                    values[run] = scores[run].Span[cell];
                }

                Standardised(values);
                double strongest = double.NegativeInfinity;
                for (int well = 0; well < wells.Length; well++)
                {
                    double correlation = Math.Abs(TensorPrimitives.Dot<double>(values, standard[well]));
                    double strength =
                        Math.Log(Math.Max(correlation, 1 / Math.Sqrt(n))) - (distances[well] * distances[well]);
                    (strongest, areas[cell]) = strength > strongest ? (strength, well) : (strongest, areas[cell]);
                }
            }

            progress.Advance(1.0 / grid.Columns);
        });
        grid.Blank(areas, -1);
        return areas;
    }

    /// <summary>Each cell goes to the owner of the point nearest its column, as of points along streamlines.</summary>
    public int[] ByPoints(Point[] points, int[] owners)
    {
        int[] areas = new int[grid.Cells];
        Threads.For(grid.Columns, column =>
        {
            int nearest = Localisation.Nearest(points, columns[column]);
            for (int cell = column; cell < grid.Cells; cell += grid.Columns)
            {
                areas[cell] = owners[nearest];
            }
        });
        grid.Blank(areas, -1);
        return areas;
    }

    /// <summary>
    /// Gaspari and Cohn's (1999) taper around each well, by column and then well: 0 from its reach on.
    /// </summary>
    public double[] Tapers(double[] reaches) =>
    [
        .. from column in Enumerable.Range(0, grid.Columns)
           from well in Enumerable.Range(0, wells.Length)
           select Localisation.GaspariCohn(2 * Distance(column, well) / reaches[well]),
    ];

    /// <summary>Centres values and scales them to unit length, in place; to 0 if they do not vary.</summary>
    internal static double[] Standardised(double[] values)
    {
        TensorPrimitives.Subtract(values, values.Average(), values);
        double length = TensorPrimitives.Norm<double>(values);
        TensorPrimitives.Multiply(values, length > 1e-9 ? 1 / length : 0, values);
        return values;
    }

    private double Distance(int column, int well) => Localisation.Distance(columns[column], wells[well]);
}
