using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Seismic;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The eigenmodes of a trace of log impedance that are independent both in the prior and in the seismic. Each has prior
/// variance 1, and the whitened seismic records it times its strength, plus noise of variance 1. The trace may run on
/// into a margin above and below, which has layers but no seismic.
/// </summary>
internal sealed class TraceModes
{
    // Keeps the factor of a very smooth covariance within single precision.
    private const double Jitter = 1e-5;

    /// <param name="noise">Its covariance along the trace.</param>
    /// <param name="margin">In samples.</param>
    public TraceModes(BayesianProblem problem, Matrix<double> noise, int margin)
    {
        (Grid grid, ConvolutionModel forward) = (problem.Grid, problem.Survey.Forward);
        (Samples, int pad) = (noise.RowCount, margin * forward.LayersPerSample);
        Layers = Samples * forward.LayersPerSample;
        Count = Layers + (2 * pad);

        // The model's layers come first. The factor's later columns are then the margin's own randomness.
        int[] order =
            [.. Enumerable.Range(pad, Layers), .. Enumerable.Range(0, pad), .. Enumerable.Range(pad + Layers, pad)];
        double[] lags = [.. Enumerable.Range(0, Count).Select(lag => problem.Prior.Covariance(grid.Offset(0, 0, lag)))];
        lags[0] += Jitter * problem.Prior.Variance;
        Matrix<double> root = CreateMatrix.Dense(Count, Count, (a, b) => lags[Math.Abs(order[a] - order[b])])
            .Cholesky().Factor;
        Matrix<double> whiten = noise.Cholesky().Factor.Inverse(), unroot = root.Inverse();
        Matrix<double> Seen(ConvolutionModel model)
        {
            Matrix<double> tall = Linearised(model.Over(Count));
            return whiten * CreateMatrix.Dense(Samples, Count, (sample, n) => tall[sample + margin, order[n]]) * root;
        }

        var svd = Seen(forward).Svd();
        Strengths = [.. svd.S, .. new double[Count - Samples]];
        Whitening = svd.U.TransposeThisAndMultiply(whiten);
        Eigenmodes = root.SubMatrix(0, Layers, 0, Count).TransposeAndMultiply(svd.VT);
        Analysis = svd.VT.SubMatrix(0, Count, 0, Layers) * unroot.SubMatrix(0, Layers, 0, Layers);
        Unknown = CreateMatrix.Dense(Count, 2 * pad, (mode, n) => svd.VT[mode, Layers + n]);
        Quadrature = svd.U.TransposeThisAndMultiply(Seen(problem.Quadrature)).TransposeAndMultiply(svd.VT)
            .SubMatrix(0, Samples, 0, Samples);

        Matrix<double> whole = svd.VT * unroot;
        ByLag = CreateMatrix.Dense<double>(Count, Count);
        foreach ((int mode, Vector<double> row) in whole.EnumerateRowsIndexed())
        {
            double[] weights = new double[Count];
            row.MapIndexedInplace((n, weight) => weights[order[n]] = weight, Zeros.Include);
            ByLag.SetRow(mode, [.. Enumerable.Range(0, Count).Select(lag => (lag == 0 ? 1 : 2)
                * TensorPrimitives.Dot<double>(weights.AsSpan(lag), weights.AsSpan(..^lag)))]);
        }
    }

    public int Samples { get; }

    /// <summary>The model's layers, without the margin's.</summary>
    public int Layers { get; }

    /// <summary>The number of modes, of which the seismic records the first <see cref="Samples"/>.</summary>
    public int Count { get; }

    /// <summary>From modes to layers.</summary>
    public Matrix<double> Eigenmodes { get; }

    /// <summary>From layers to modes, with the margin that the layers make likeliest.</summary>
    public Matrix<double> Analysis { get; }

    /// <summary>From independent normal numbers to the modes of the rest of the margin.</summary>
    public Matrix<double> Unknown { get; }

    /// <summary>From seismic samples to the records of the first modes.</summary>
    public Matrix<double> Whitening { get; }

    /// <summary>From the recorded modes to their records by a wavelet rotated by 90 degrees.</summary>
    public Matrix<double> Quadrature { get; }

    /// <summary>From covariances by vertical lag to those of each mode with itself.</summary>
    public Matrix<double> ByLag { get; }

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
