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
    private readonly Lazy<Matrix<double>> quadrature;

    // Each mode's weights for the layers, from the top of the margin down.
    private readonly double[][] byDepth;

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
        Matrix<double> noiseRoot = noise.Cholesky().Factor;
        Matrix<double> whiten = LowerInverse(noiseRoot), unroot = LowerInverse(root);
        Matrix<double> Seen(ConvolutionModel model)
        {
            Matrix<double> tall = Linearised(model.Over(Count));
            return Product(whiten, CreateMatrix.Dense(Samples, Count, (k, n) => tall[k + margin, order[n]]), root);
        }

        var svd = Seen(forward).Svd();
        Strengths = [.. svd.S, .. new double[Count - Samples]];
        Colouring = Product(noiseRoot, svd.U);
        Whitening = Product(svd.U.Transpose(), whiten);
        Eigenmodes = Product(root.SubMatrix(0, Layers, 0, Count), svd.VT.Transpose());
        Analysis = Product(svd.VT.SubMatrix(0, Count, 0, Layers), unroot.SubMatrix(0, Layers, 0, Layers));
        Unknown = CreateMatrix.Dense(Count, 2 * pad, (mode, n) => svd.VT[mode, Layers + n]);
        quadrature = new(() => Product(svd.U.Transpose(), Seen(problem.Quadrature), svd.VT.Transpose())
            .SubMatrix(0, Samples, 0, Samples));

        int[] places = [.. Enumerable.Range(0, Count).OrderBy(n => order[n])];
        byDepth = [.. Product(svd.VT, unroot).EnumerateRows().Select(row => Array.ConvertAll(places, row.At))];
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

    /// <summary>The inverse of <see cref="Whitening"/>.</summary>
    public Matrix<double> Colouring { get; }

    /// <summary>From the recorded modes to their records by a wavelet rotated by 90 degrees.</summary>
    public Matrix<double> Quadrature => quadrature.Value;

    /// <summary>Each mode's ratio of signal to noise, the greatest first.</summary>
    public double[] Strengths { get; }

    /// <summary>From covariances at the first vertical lags to those of each mode with itself.</summary>
    public Matrix<double> ByLag(int lags) => CreateMatrix.Dense(Count, lags, (mode, lag) =>
        (lag == 0 ? 1 : 2) * TensorPrimitives.Dot<double>(byDepth[mode].AsSpan(lag), byDepth[mode].AsSpan(..^lag)));

    /// <summary>The matrix that keeps a share of each mode of a trace.</summary>
    public Matrix<double> Filter(double[] shares) =>
        Product(Eigenmodes.MapIndexed((_, mode, weight) => weight * shares[mode]), Analysis);

    public static float[] Floats(Matrix<double> matrix) =>
        Array.ConvertAll(matrix.ToRowMajorArray(), value => (float)value);

    /// <summary>
    /// From log impedance to seismic: a reflection is half the step in the logarithm (Buland and Omre, 2003).
    /// </summary>
    public static Matrix<double> Linearised(ConvolutionModel forward) =>
        CreateMatrix.Dense(forward.Samples, forward.Layers, (sample, layer) =>
            (forward.Response(sample, layer - 1) - forward.Response(sample, layer)) / 2);

    /// <summary>Math.NET's own products and inverses use no vector instructions.</summary>
    private static Matrix<double> Product(params Matrix<double>[] factors) => factors.Aggregate((left, right) =>
    {
        (double[][] rows, double[][] columns) = (left.ToRowArrays(), right.ToColumnArrays());
        return CreateMatrix.Dense(rows.Length, columns.Length, (a, b) =>
            TensorPrimitives.Dot<double>(rows[a], columns[b]));
    });

    private static Matrix<double> LowerInverse(Matrix<double> lower)
    {
        double[][] rows = lower.ToRowArrays();
        return CreateMatrix.DenseOfColumnArrays(rows.Select((_, column) =>
        {
            double[] found = new double[rows.Length];
            for (int row = column; row < rows.Length; row++)
            {
                double known = TensorPrimitives.Dot<double>(rows[row].AsSpan(column..row), found.AsSpan(column..row));
                found[row] = ((row == column ? 1 : 0) - known) / rows[row][row];
            }

            return found;
        }));
    }
}
