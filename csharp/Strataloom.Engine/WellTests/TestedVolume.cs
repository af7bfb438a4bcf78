using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.WellTests;

/// <summary>The cells that a well test saw, and how it averaged them.</summary>
/// <param name="Cells">Active cells, in rising order.</param>
/// <param name="Power">That of the average: 1 is arithmetic, 0 geometric and -1 harmonic.</param>
/// <param name="Taper">How far out of the volume, on the map, a change fades to nothing.</param>
public sealed record TestedVolume(int[] Cells, double Power, double Taper)
{
    /// <param name="weights">Each cell's share of the average, such as its bulk volume; null if all are alike.</param>
    public TestedVolume(int[] cells, double power, double taper, double[]? weights, Barriers? barriers = null)
        : this(cells, power, taper)
    {
        InputException.ThrowIfNotCells("weights", weights?.Length ?? cells.Length, cells.Length);
        Barriers = barriers;
        double mean = weights?.Average() ?? 1;
        Weights = weights is null ? null : Array.ConvertAll(weights, weight => weight / mean);
    }

    /// <summary>With a mean of 1.</summary>
    private double[]? Weights { get; }

    private Barriers? Barriers { get; }

    /// <summary>The active cells whose centres lie in a ring around a well, and between two surfaces.</summary>
    /// <param name="top">A depth for each column; so too <paramref name="bottom"/>.</param>
    public static int[] Ring(Grid grid, double x, double y, double inner, double outer, double[] top, double[] bottom)
    {
        // Rounding in UTM coordinates must not move a cell on the circle, and rings that touch share none.
        const double Slack = 1e-6;
        bool InRing(Point centre)
        {
            double distance = double.Hypot(centre.X - x, centre.Y - y) - Slack;
            return distance <= outer && (inner == 0 || distance > inner);
        }

        if (grid.Shape is { } shape)
        {
            return [.. Enumerable.Range(0, grid.Cells).Where(cell => grid.IsActive(cell)
                && shape.Centre(cell) is var centre && InRing(centre) && !shape.IsCollapsed(cell)
                && centre.Z >= top[cell % grid.Columns] && centre.Z <= bottom[cell % grid.Columns])];
        }

        int[] columns = [.. Enumerable.Range(0, grid.Columns).Where(column => InRing(grid.Centre(column)))];
        return
        [
            .. from k in Enumerable.Range(0, grid.Nz)
               let depth = grid.Centre(k * grid.Columns).Z
               from column in columns
               where depth >= top[column] && depth <= bottom[column] && grid.IsActive((k * grid.Columns) + column)
               select (k * grid.Columns) + column,
        ];
    }

    /// <summary>What the test would have measured in each realization.</summary>
    public double[] Averages(Ensemble<float> ensemble)
    {
        double[] averages = new double[ensemble.Count];
        Threads.For(ensemble.Count, n =>
            averages[n] = Average(Array.ConvertAll(Cells, cell => ensemble[n].Span[cell])));
        return averages;
    }

    /// <summary>Each cell's share of the average, before any barrier.</summary>
    public double[] Shares() => [.. Cells.Select((_, n) => (Weights?[n] ?? 1) / Cells.Length)];

    internal double Average(ReadOnlySpan<float> values)
    {
        (double[]? weights, double part) = WeightsIn(values);
        double sum = 0;
        for (int n = 0; n < values.Length; n++)
        {
            (float value, double weight) = (values[n], weights?[n] ?? 1);
            sum += weight == 0 ? 0
                : weight * (Power == 1 ? value : Power == 0 ? Math.Log(value) : Math.Pow(value, Power));
        }

        return part * (Power == 0 ? Math.Exp(sum / values.Length) : Math.Pow(sum / values.Length, 1 / Power));
    }

    /// <summary>The derivative of the average with respect to each of its values.</summary>
    internal double[] Sensitivities(float[] values, double average)
    {
        (double[]? weights, double part) = WeightsIn(values);
        double mean = average / part;
        return [.. values.Select((value, n) => weights?[n] == 0 ? 0 : part * (weights?[n] ?? 1)
            * (Power == 1 ? 1 : Power == 0 ? mean / value : Math.Pow(value / mean, Power - 1)) / Cells.Length)];
    }

    /// <summary>
    /// The weights of the cells that the well reaches, with a mean of 1, and the part that they make.
    /// </summary>
    private (double[]? Weights, double Part) WeightsIn(ReadOnlySpan<float> values)
    {
        if (Barriers is null)
        {
            return (Weights, 1);
        }

        double[] weights = [.. Barriers.Reached(values).Select((isReached, n) => isReached ? Weights?[n] ?? 1 : 0)];
        double part = weights.Average();
        return (Array.ConvertAll(weights, weight => weight / part), Barriers.IsSum ? part : 1);
    }

    /// <summary>Weights that are 1 in the volume, and fall smoothly to 0 with the distance from it.</summary>
    /// <param name="flatness">The vertical reach of the taper, as a share of its reach on the map.</param>
    internal CellData<float> Tapered(Grid grid, double flatness)
    {
        Point reach = new(Taper / grid.Dx, Taper / grid.Dy, flatness * Taper / grid.Dz);
        int[] counts = [grid.Nx, grid.Ny, grid.Nz], strides = [1, grid.Nx, grid.Columns];

        // The squared distance in reaches is a sum over the axes, so it spreads along one at a time.
        Dictionary<int, double> squared = Cells.ToDictionary(cell => cell, _ => 0.0);
        for (int axis = 0; axis < 3; axis++)
        {
            foreach ((int cell, double start) in squared.ToArray())
            {
                int index = cell / strides[axis] % counts[axis];
                for (int way = -1; way <= 1; way += 2)
                {
                    for (int step = way; (uint)(index + step) < counts[axis]; step += way)
                    {
                        double distance = start + (step * step / (reach[axis] * reach[axis]));
                        double known = squared.GetValueOrDefault(cell + (step * strides[axis]), 1);
                        if (distance >= 1 || known == 0)
                        {
                            break;
                        }

                        squared[cell + (step * strides[axis])] = Math.Min(distance, known);
                    }
                }
            }
        }

        int[] cells = [.. squared.Keys.Where(grid.IsActive).Order()];
        return new(cells, Array.ConvertAll(cells, cell => (float)(1 + double.CosPi(Math.Sqrt(squared[cell]))) / 2));
    }
}
