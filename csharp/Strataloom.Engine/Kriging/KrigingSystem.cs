using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>
/// The kriging equations of one set of samples, as the Cholesky factor L of their covariance. With L⁻¹z and L⁻¹1
/// at hand, simple and ordinary kriging each cost one substitution a target. It is one thread's scratch memory.
/// </summary>
internal sealed class KrigingSystem(Variogram variogram, Point[] places, double[] values, int size)
{
    private readonly int[] rows = [.. Enumerable.Repeat(-1, size)];
    private readonly double[] factor = new double[size * (size + 1) / 2], inversePivots = new double[size];
    private readonly double[] data = new double[size], ones = new double[size], target = new double[size];

    /// <summary>The generalised least-squares mean of the samples.</summary>
    private double LocalMean => Dot(ones, data) / Dot(ones, ones);

    /// <summary>
    /// Takes a new set of samples. Those that it shares with the last set, in the same order from the start,
    /// keep their rows of the factor.
    /// </summary>
    public void Use(ReadOnlySpan<int> samples, Progress progress)
    {
        for (int i = samples.CommonPrefixLength(rows); i < size; i++)
        {
            rows[i] = samples[i];
            Span<double> row = Row(i);
            double pivot = variogram.Sill - Project(places[rows[i]], row);

            // A sample that the others already determine is left out.
            inversePivots[i] = pivot > 1e-12 * variogram.Sill ? 1 / Math.Sqrt(pivot) : 0;
            data[i] = (values[rows[i]] - Dot(row, data)) * inversePivots[i];
            ones[i] = (1 - Dot(row, ones)) * inversePivots[i];
            progress.ThrowIfCancelled();
        }
    }

    /// <param name="mean">The known mean of simple kriging, or null for ordinary kriging.</param>
    public (double Estimate, double Variance) Estimate(Point place, double? mean)
    {
        double variance = variogram.Sill - Project(place, target), weightOfMean = 1 - Dot(target, ones);
        variance += mean is null ? weightOfMean * weightOfMean / Dot(ones, ones) : 0;
        return (Dot(target, data) + (weightOfMean * (mean ?? LocalMean)), Math.Max(variance, 0));
    }

    /// <summary>
    /// The variance that a field with this variogram's shape needs to make these samples, over the sill.
    /// </summary>
    public double Roughness()
    {
        double mean = LocalMean;
        return data.Zip(ones, (value, one) => Math.Pow(value - (mean * one), 2)).Average();
    }

    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b) => TensorPrimitives.Dot(a, b[..a.Length]);

    private Span<double> Row(int i) => factor.AsSpan(i * (i + 1) / 2, i);

    /// <summary>Solves L a = c for a place's covariances with the first samples, and returns a · a.</summary>
    private double Project(Point place, Span<double> solution)
    {
        for (int j = 0; j < solution.Length; j++)
        {
            solution[j] = variogram.StructuredCovariance(places[rows[j]] - place);
        }

        for (int j = 0; j < solution.Length; j++)
        {
            solution[j] = (solution[j] - Dot(Row(j), solution)) * inversePivots[j];
        }

        return Dot(solution, solution);
    }
}
