using MathNet.Numerics.LinearAlgebra;

namespace Strataloom.Engine.Numerics;

/// <summary>Classical multidimensional scaling: points whose distances are the given dissimilarities.</summary>
public static class ClassicalScaling
{
    /// <param name="distances">A symmetric matrix of <paramref name="count"/> rows.</param>
    /// <returns>
    /// A row of <paramref name="count"/> coordinates for each point, the axis of most spread first. Axes that
    /// non-Euclidean dissimilarities would make imaginary are 0.
    /// </returns>
    public static double[] Embed(double[] distances, int count)
    {
        Matrix<double> squares = CreateMatrix.Dense(count, count, (a, b) => Math.Pow(distances[(a * count) + b], 2));
        Vector<double> means = squares.RowSums() / count;
        double mean = means.Sum() / count;
        var eigen = squares.MapIndexed((a, b, square) => (means[a] + means[b] - square - mean) / 2, Zeros.Include)
            .Evd(Symmetricity.Symmetric);
        return
        [
            .. from point in Enumerable.Range(0, count)
               from axis in Enumerable.Range(0, count).Reverse()
               select eigen.EigenVectors[point, axis] * Math.Sqrt(Math.Max(0, eigen.EigenValues[axis].Real)),
        ];
    }
}
