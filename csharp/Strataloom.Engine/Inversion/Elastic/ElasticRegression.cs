using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// What Vp, Vs and density tell of another property: a linear regression on their logarithms, and a kernel regression
/// of what that leaves.
/// </summary>
[Bridged]
internal static class ElasticRegression
{
    // The cost grows with the samples, and beyond so many the kernels' width hardly falls.
    private const int MostSamples = 1000;

    // Where the kernels' weights sum to this, they count as much as the linear regression on all samples.
    private const double LinearWeight = 0.5;

    /// <summary>Fills the property's mean and standard deviation in each cell of each realization.</summary>
    /// <param name="samples">Rows of Vp, Vs and density.</param>
    /// <param name="values">The property in each.</param>
    public static void Predict(
        double[] samples, double[] values, Ensemble<float>[] rock, Ensemble<float> means, Ensemble<float> deviations,
        Progress progress)
    {
        Matrix<double> logs = CreateMatrix.DenseOfRowArrays(samples.Chunk(3)).PointwiseLog();
        Matrix<double> centred = ElasticCubes.Centred(logs), inverse = ElasticCubes.Root(centred).Inverse();
        Matrix<double> points = centred.TransposeAndMultiply(inverse);
        (double[] whiten, double[][] axes) = (inverse.ToRowMajorArray(), points.ToColumnArrays());
        Vector3 centre = Kernels.Point(inverse * logs.ColumnSums() / logs.RowCount);
        var lattice = new Lattice(
            Kernels.Point(axes.Select(axis => axis.Min() - 1)), Kernels.Point(axes.Select(axis => axis.Max() + 1)));
        Vector4[] table = Table(points, values, lattice, progress.Part(0.3));
        int blocks = (rock[0].Cells + ElasticCubes.Block - 1) / ElasticCubes.Block;
        Threads.For(blocks * rock[0].Count, () => ElasticCubes.NewBlocks(6), (task, own) =>
        {
            (int n, int start) = (task / blocks, task % blocks * ElasticCubes.Block);
            int count = ElasticCubes.Logs(rock, n, start, own);
            ElasticCubes.Combine(whiten, own, own[3..], count);
            Span<float> mean = means[n].Span[start..], deviation = deviations[n].Span[start..];
            for (int cell = 0; cell < count; cell++)
            {
                Vector3 point = new Vector3(own[3][cell], own[4][cell], own[5][cell]) - centre;
                Vector4 found = float.IsNaN(point.X) ? Vector4.NaN : lattice.Interpolate(table, point);
                (mean[cell], deviation[cell]) = (found.X, found.Y);
            }

            progress.Advance(0.7 / blocks / rock[0].Count);
        });
    }

    /// <param name="points">The samples, with a covariance of 1.</param>
    private static Vector4[] Table(Matrix<double> points, double[] values, Lattice lattice, Progress progress)
    {
        double level = values.Average();
        var centred = CreateVector.DenseOfArray(values) - level;
        var slopes = points.TransposeThisAndMultiply(centred) / values.Length;
        double[] left = (centred - (points * slopes)).ToArray();
        float[] misses = Array.ConvertAll(Kernels.Thinned(left, MostSamples), miss => (float)miss);
        float[] squares = Array.ConvertAll(misses, miss => miss * miss);
        (double usual, Vector3 slope) = (squares.Average(), Kernels.Point(slopes));
        float width = Kernels.Silverman(misses.Length);
        var kernels =
            new Kernels(Kernels.Thinned(points.ToRowArrays(), MostSamples).Select(row => Kernels.Point(row) / width));
        Vector4[] table = new Vector4[Lattice.Count];
        Threads.ForRanges(Lattice.Count, Lattice.Side * Lattice.Side, (start, end) =>
        {
            float[] scratch = new float[Lanes.RoundUp(MostSamples)];
            for (int node = start; node < end; node++)
            {
                ReadOnlySpan<float> weights = kernels.At(lattice.Node(node) / width, scratch);
                double sum = TensorPrimitives.Sum(weights) + LinearWeight;
                double mean = TensorPrimitives.Dot(weights, misses) / sum;
                double square = (TensorPrimitives.Dot(weights, squares) + (LinearWeight * usual)) / sum;
                table[node] = new(
                    (float)(level + mean) + Vector3.Dot(slope, lattice.Node(node)),
                    (float)Math.Sqrt(Math.Max(0, square - (mean * mean))), 0, 0);
            }

            progress.Advance(1.0 / Lattice.Side);
        });
        return table;
    }
}
