using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation.Plurigaussian;

/// <summary>
/// Draws correlated normal values y = L x that each lie between bounds. It visits the independent x and not the y:
/// down a well a smooth field is so closely correlated that no y could move alone. With the data in random order,
/// the first columns of L are broad waves and the last are local, so one sweep stirs every scale.
/// </summary>
internal sealed class GibbsSampler
{
    // Leaving out smaller entries of L makes it sparse, and changes the values by far less than the nugget does.
    private const double Negligible = 3e-4;
    private readonly (int Row, float Entry, float Inverse)[][] columns;

    public GibbsSampler(CholeskyFactor factor)
    {
        columns = new (int, float, float)[factor.Size][];
        Threads.For(factor.Size, column => columns[column] =
        [
            .. Enumerable.Range(column, factor.Size - column).Where(row => Math.Abs(factor[row, column]) > Negligible)
                .Select(row => (row, (float)factor[row, column], (float)(1 / factor[row, column]))),
        ]);
    }

    /// <summary>The chain with each value in the middle of its bounds.</summary>
    public Chain Start(float[] low, float[] high)
    {
        double[] y = [.. low.Zip(high, (a, b) => (double)TruncatedNormal.Median(a, b))], x = [.. y];
        for (int column = 0; column < x.Length; column++)
        {
            x[column] *= columns[column][0].Inverse;
            foreach ((int row, float entry, _) in columns[column].AsSpan(1))
            {
                x[row] -= entry * x[column];
            }
        }

        return new(x, y, low, high);
    }

    /// <summary>A copy of a chain, so many sweeps later.</summary>
    public Chain Run(Chain start, int sweeps, Seed seed, Progress progress)
    {
        (double[] x, double[] y, float[] low, float[] high) = ([.. start.X], [.. start.Y], start.Low, start.High);
        for (long step = 0; step < (long)sweeps * x.Length; step++)
        {
            int column = (int)(step % x.Length);
            (double back, double forth) = (double.NegativeInfinity, double.PositiveInfinity);
            foreach ((int row, _, float inverse) in columns[column])
            {
                (double one, double other) = ((low[row] - y[row]) * inverse, (high[row] - y[row]) * inverse);
                back = double.MaxNative(back, double.MinNative(one, other));
                forth = double.MinNative(forth, double.MaxNative(one, other));
            }

            (back, forth) = (x[column] + Math.Min(back, 0), x[column] + Math.Max(forth, 0));
            double move = TruncatedNormal.Quantile(back, forth, seed.Uniform(step)) - x[column];
            x[column] += move;
            foreach ((int row, float entry, _) in columns[column])
            {
                y[row] += entry * move;
            }

            if (column == 0)
            {
                progress.ThrowIfCancelled();
            }
        }

        return start with { X = x, Y = y };
    }

    internal sealed record Chain(double[] X, double[] Y, float[] Low, float[] High);
}
