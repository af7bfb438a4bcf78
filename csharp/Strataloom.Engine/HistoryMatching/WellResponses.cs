using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>One well's measurements, as rows over the realizations, in units of the inflated errors.</summary>
/// <param name="Spread">The responses' anomalies, over √(n - 1).</param>
/// <param name="Innovations">The perturbed observations, less the responses.</param>
internal sealed record WellResponses(DenseMatrix<double> Spread, DenseMatrix<double> Innovations)
{
    // No residual counts as more σ than this. Such a measurement is a hard constraint already: a smaller σ would
    // change its gain by a part in 10⁸, and drown the other measurements in rounding.
    private const double LargestResidual = 1e4;

    // An eigenmode of less variance than this, beside errors of variance 1, informs nothing.
    private const double LeastVariance = 1e-4;

    /// <summary>The sample variance of each row.</summary>
    public double[] Variances { get; } =
        [.. Enumerable.Range(0, Spread.Rows).Select(row => TensorPrimitives.SumOfSquares<double>(Spread[row]))];

    /// <param name="residuals">By realization, then measurement, in units of σ.</param>
    /// <param name="rows">The well's measurements.</param>
    public static WellResponses Of(double[] residuals, int n, int[] rows, double inflation, Seed seed)
    {
        (DenseMatrix<double> spread, DenseMatrix<double> innovations) = (new(rows.Length, n), new(rows.Length, n));
        Seed[] seeds = [.. Enumerable.Range(0, n).Select(run => seed.For(run))];
        for (int row = 0; row < rows.Length; row++)
        {
            Span<double> response = spread[row], noise = innovations[row];
            for (int run = 0; run < n; run++)
            {
                response[run] = residuals[(run * (residuals.Length / n)) + rows[row]];
                noise[run] = seeds[run].Normal(rows[row]);
            }

            double most = LargestResidual / Math.Abs(TensorPrimitives.MaxMagnitude<double>(response));
            TensorPrimitives.Multiply(response, Math.Min(1 / Math.Sqrt(inflation), most), response);
            TensorPrimitives.Subtract(noise, TensorPrimitives.Sum<double>(noise) / n, noise);
            TensorPrimitives.Subtract(noise, response, noise);
            TensorPrimitives.Subtract(response, TensorPrimitives.Sum<double>(response) / n, response);
            TensorPrimitives.Divide(response, Math.Sqrt(n - 1), response);
        }

        return new(spread, innovations);
    }

    /// <summary>The uncorrelated combinations of the measurements in which the realizations differ.</summary>
    public WellResponses Eigenmodes()
    {
        bool byMeasurement = Spread.Rows <= Spread.Columns;
        DenseMatrix<double> turned = Spread.Transposed();
        DenseMatrix<double> gram = byMeasurement ? Spread.Times(turned) : turned.Times(Spread);
        var eigen = CreateMatrix.Dense(gram.Rows, gram.Rows, (row, column) => gram[row][column])
            .Evd(Symmetricity.Symmetric);

        // The eigenvalues rise. One mode is always kept, so that no matrix is empty.
        int kept = Math.Max(1, eigen.EigenValues.Count(value => value.Real > LeastVariance));
        var basis = new DenseMatrix<double>(kept, gram.Rows);
        for (int mode = 0, column = gram.Rows - kept; mode < kept; mode++, column++)
        {
            double length = byMeasurement ? 1 : Math.Sqrt(Math.Max(LeastVariance, eigen.EigenValues[column].Real));
            TensorPrimitives.Divide(eigen.EigenVectors.Column(column).AsArray(), length, basis[mode]);
        }

        basis = byMeasurement ? basis : basis.Times(turned);
        return new(basis.Times(Spread), basis.Times(Innovations));
    }
}
