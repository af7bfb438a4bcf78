using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// Turns cubes or maps of residuals, whose errors are correlated, into fewer with independent errors that each keep a
/// place. They are averaged in square bins, and each then loses what its nearest earlier neighbours foretell of it
/// (Vecchia, 1988): first down the trace, and then across the map.
/// </summary>
[Bridged]
internal sealed class CorrelatedErrors
{
    // Neighbours in each direction.
    private const int Above = 12, Beside = 3;

    // At least this share of the error is independent. A smoother error would make the differences between
    // neighbours count as exact, which no simulator's are.
    private const double LeastNugget = 0.05;

    private readonly int nx, ny, width, across, bins;
    private readonly int[][] slots;
    private readonly Step[][] passes;

    /// <param name="live">By map, row and column, whether there is a datum.</param>
    /// <param name="steps">From one column of cells to the next along x, and along y.</param>
    /// <param name="lateral">Null for errors that are independent between traces.</param>
    /// <param name="vertical">The correlations at 0, 1, ... layers apart.</param>
    /// <param name="width">Of a bin, in cells.</param>
    public CorrelatedErrors(
        bool[] live, int nx, int ny, int layers, Point[] steps, Variogram? lateral, double[] vertical, int width)
    {
        (this.nx, this.ny, this.width, across) = (nx, ny, width, (nx + width - 1) / width);
        bins = across * ((ny + width - 1) / width);
        int[] data = [.. Enumerable.Range(0, live.Length).Where(cell => live[cell])];
        var groups = Enumerable.Range(0, data.Length).GroupBy(n => BinOf(data[n])).OrderBy(bin => bin.Key).ToArray();
        (Bins, slots) = ([.. groups.Select(bin => bin.Key)], [.. groups.Select(bin => bin.ToArray())]);
        var numbers = Bins.Index().ToDictionary(bin => bin.Item, bin => bin.Index);

        double Lag(int i, int j) => (i, j) == (0, 0) ? 1 : lateral is null ? 0 : (1 - LeastNugget)
            * lateral.Covariance(new((i * steps[0].X) + (j * steps[1].X), (i * steps[0].Y) + (j * steps[1].Y), 0))
            / lateral.Sill;
        int reach = ((2 * Beside) + 1) * width, side = (2 * reach) + 1;
        double[] lags = [.. Enumerable.Range(0, side * side).Select(n => Lag((n % side) - reach, (n / side) - reach))];

        // The covariance of whole bins' means, by their offset. Along an axis, w - |d| pairs of cells lie d apart.
        double Whole(int i, int j) => (
            from dj in Enumerable.Range(1 - width, (2 * width) - 1)
            from di in Enumerable.Range(1 - width, (2 * width) - 1)
            select (width - Math.Abs(di)) * (double)(width - Math.Abs(dj))
                * lags[(((j * width) + dj + reach) * side) + (i * width) + di + reach]).Sum() / Math.Pow(width, 4);
        const int Far = 2 * Beside, Row = (2 * Far) + 1;
        double[] offsets = [.. Enumerable.Range(0, Row * Row).Select(n => Whole((n % Row) - Far, (n / Row) - Far))];

        // A bin with gaps is a sample of a whole one, and has that sample's error too.
        double Between(int a, int b)
        {
            (int i, int j) = ((Bins[b] % across) - (Bins[a] % across), (Bins[b] / across) - (Bins[a] / across));
            double own = offsets[((j + Far) * Row) + i + Far], count = slots[a].Length, all = width * width;
            return a == b && count < all ? own + ((1 - own) * (all - count) / (count * (all - 1))) : own;
        }

        double Down(int a, int b) =>
            a == b ? 1 : (1 - LeastNugget) * vertical.ElementAtOrDefault(Math.Abs(Bins[a] - Bins[b]) / bins);
        passes = [new Step[Bins.Length], new Step[Bins.Length]];
        Threads.For(Bins.Length, n =>
        {
            (int bin, int i, int j) = (Bins[n], Bins[n] % across, Bins[n] % bins / across);
            int[] Present(IEnumerable<int> wanted) =>
                [.. wanted.Where(numbers.ContainsKey).Select(own => numbers[own])];
            int higher = vertical.Length > 1 ? Math.Min(Above, bin / bins % layers) : 0;
            int wide = lateral is null ? 0 : Beside;
            passes[0][n] = Foretold(n, Present(Enumerable.Range(1, higher).Select(k => bin - (k * bins))), Down);
            passes[1][n] = Foretold(n, Present(
                from up in Enumerable.Range(0, Math.Min(wide, j) + 1)
                from di in Enumerable.Range(-wide, (2 * wide) + 1)
                where (up > 0 || di < 0) && i + di >= 0 && i + di < across
                select bin - (up * across) + di), Between);
        });
    }

    /// <summary>The bins that have data, numbered by map, row and column. There is a result for each.</summary>
    public int[] Bins { get; }

    /// <param name="residuals">By realization and then live cell, in units of its error.</param>
    /// <param name="result">By realization and then bin.</param>
    public void Whiten(Ensemble<double> residuals, Ensemble<double> result) =>
        Threads.For(residuals.Count, run =>
        {
            Span<double> own = residuals[run].Span, means = result[run].Span;
            for (int n = 0; n < means.Length; n++)
            {
                means[n] = 0;
                foreach (int slot in slots[n])
                {
                    means[n] += own[slot] / slots[n].Length;
                }
            }

            // From the last to the first, so that the earlier neighbours are still as they were.
            foreach (Step[] pass in passes)
            {
                for (int n = means.Length - 1; n >= 0; n--)
                {
                    for (int at = 0; at < pass[n].Neighbours.Length; at++)
                    {
                        means[n] -= pass[n].Weights[at] * means[pass[n].Neighbours[at]];
                    }

                    means[n] /= pass[n].Deviation;
                }
            }
        });

    private static Step Foretold(int n, int[] neighbours, Func<int, int, double> covariance)
    {
        if (neighbours.Length == 0)
        {
            return new([], [], Math.Sqrt(covariance(n, n)));
        }

        Vector<double> with = CreateVector.Dense(neighbours.Length, a => covariance(neighbours[a], n));
        Vector<double> weights = CreateMatrix
            .Dense(neighbours.Length, neighbours.Length, (a, b) => covariance(neighbours[a], neighbours[b]))
            .Cholesky().Solve(with);
        return new(neighbours, weights.ToArray(), Math.Sqrt(covariance(n, n) - (weights * with)));
    }

    private int BinOf(int cell) => (cell / (nx * ny) * bins) + (cell / nx % ny / width * across) + (cell % nx / width);

    private sealed record Step(int[] Neighbours, double[] Weights, double Deviation);
}
