using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>Gives cubes a histogram, and keeps the order of their values.</summary>
internal sealed class RankMap
{
    private const int Bins = 2048, CellsPerTask = 1 << 16;
    private static readonly double[] Scores = Array.ConvertAll(LogPrior.Shares, Gaussian.Quantile);
    private readonly bool[] counted;
    private readonly double[] values, shares;

    /// <summary>
    /// The histogram is a third of the way from the prior's to one prior realization's. The first alone would leave
    /// the proportions of rock no uncertainty, and the second ignores what the data say of them.
    /// </summary>
    /// <param name="quantiles">The prior's, at <see cref="LogPrior.Shares"/>.</param>
    /// <param name="error">Moves the prior's proportions, by so much in normal scores.</param>
    /// <param name="counted">The cells that make up a histogram.</param>
    public RankMap(float[] realization, double[] quantiles, double error, bool[] counted)
    {
        this.counted = counted;
        (float low, float perUnit, double[] own) = Cumulative(realization);
        values = [.. Enumerable.Range(0, Bins + 1).Select(edge => low + (edge / (double)perUnit))];
        double[] moved =
            error == 0 ? LogPrior.Shares : Array.ConvertAll(Scores, score => Gaussian.Probability(score - error));
        shares = [.. values.Zip(own, (value, share) => (share + (2 * Piecewise.Linear(quantiles, moved, value))) / 3)];
    }

    /// <summary>The least and the greatest of a cube's values.</summary>
    public static (float Low, float High) Extremes(ReadOnlyMemory<float> cube)
    {
        var found = new (float Low, float High)[((cube.Length - 1) / CellsPerTask) + 1];
        Threads.ForRanges(cube.Length, CellsPerTask, (start, end) => found[start / CellsPerTask] =
            (TensorPrimitives.Min(cube.Span[start..end]), TensorPrimitives.Max(cube.Span[start..end])));
        return (found.Min(run => run.Low), found.Max(run => run.High));
    }

    public unsafe void Apply(float[] cube)
    {
        (float low, float perUnit, double[] below) = Cumulative(cube);
        float* table = stackalloc float[Bins + 1];
        for (int edge = 0; edge <= Bins; edge++)
        {
            table[edge] = (float)Piecewise.Linear(shares, values, below[edge]);
        }

        Threads.ForRanges(cube.Length, CellsPerTask, (start, end) =>
        {
            foreach (ref Vector<float> value in MemoryMarshal.Cast<float, Vector<float>>(cube.AsSpan(start..end)))
            {
                value = Lanes.Interpolate(table, Vector<int>.Zero, (value - Lanes.Of(low)) * perUnit, Bins);
            }
        });
    }

    private static void Count(Span<float> values, Span<bool> counted, float low, float perUnit, Span<int> counts)
    {
        for (int n = 0; n < values.Length; n++)
        {
            int bin = float.ConvertToIntegerNative<int>((values[n] - low) * perUnit);
            counts[Math.Min(Bins - 1, bin)] += counted[n] ? 1 : 0;
        }
    }

    /// <summary>The share of the counted cells below each edge of bins that span the cube.</summary>
    private (float Low, float PerUnit, double[] Shares) Cumulative(float[] cube)
    {
        (float low, float high) = Extremes(cube);
        float perUnit = Bins / Math.Max(high - low, 1e-9f);
        int[] counts = new int[Bins];
        Threads.ForRanges(cube.Length, CellsPerTask, (start, end) =>
        {
            Span<int> own = stackalloc int[Bins];
            Count(cube.AsSpan(start..end), counted.AsSpan(start..end), low, perUnit, own);
            lock (counts)
            {
                TensorPrimitives.Add<int>(counts, own, counts);
            }
        });

        (double below, double total) = (0, counts.Sum());
        return (low, perUnit, [0, .. counts.Select(count => (below += count) / total)]);
    }
}
