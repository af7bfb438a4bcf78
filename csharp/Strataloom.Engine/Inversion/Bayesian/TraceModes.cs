using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Seismic;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The eigenmodes of a trace of log impedance that are independent both in the prior and in the seismic. Each has prior
/// variance 1, and the whitened seismic records it times its strength, plus noise of variance 1.
/// </summary>
internal sealed class TraceModes
{
    // Keeps the factor of a very smooth covariance within single precision.
    private const double Jitter = 1e-5;

    /// <param name="noise">Its covariance along a trace.</param>
    public TraceModes(BayesianProblem problem, Matrix<double> noise)
    {
        Grid grid = problem.Grid;
        Matrix<double> root = CreateMatrix.Dense(grid.Nz, grid.Nz, (a, b) =>
            problem.Prior.Covariance(grid.Offset(0, 0, a - b)) + (a == b ? Jitter * problem.Prior.Variance : 0))
            .Cholesky().Factor;
        Matrix<double> whiten = noise.Cholesky().Factor.Inverse();
        var svd = (whiten * Linearised(problem.Survey.Forward) * root).Svd();
        (Eigenmodes, Analysis, Whitening) =
            (root * svd.VT.Transpose(), svd.VT * root.Inverse(), svd.U.Transpose() * whiten);
        Strengths = [.. svd.S, .. new double[grid.Nz - svd.S.Count]];
    }

    /// <summary>From modes to layers.</summary>
    public Matrix<double> Eigenmodes { get; }

    /// <summary>From layers to modes.</summary>
    public Matrix<double> Analysis { get; }

    /// <summary>From seismic samples to the records of the first modes.</summary>
    public Matrix<double> Whitening { get; }

    /// <summary>Each mode's ratio of signal to noise, the greatest first.</summary>
    public double[] Strengths { get; }

    /// <summary>The matrix that keeps a share of each mode of a trace.</summary>
    public Matrix<double> Filter(double[] shares) => Eigenmodes * CreateMatrix.DenseOfDiagonalArray(shares) * Analysis;

    public static float[] Floats(Matrix<double> matrix) =>
        Array.ConvertAll(matrix.ToRowMajorArray(), value => (float)value);

    /// <summary>
    /// From log impedance to seismic: a reflection is half the step in the logarithm (Buland and Omre, 2003).
    /// </summary>
    public static Matrix<double> Linearised(ConvolutionModel forward) =>
        CreateMatrix.Dense(forward.Samples, forward.Layers, (sample, layer) =>
            (forward.Response(sample, layer - 1) - forward.Response(sample, layer)) / 2);
}
