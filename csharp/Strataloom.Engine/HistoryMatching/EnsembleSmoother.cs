using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.RootFinding;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// One assimilation of the ensemble smoother with multiple data assimilation (Emerick and Reynolds, 2013). It is
/// localised by domain: each column of cells has its own analysis, in which a well's error variance is divided by
/// its taper there.
/// </summary>
public sealed class EnsembleSmoother
{
    // Tapers are rounded to so many levels, so that neighbouring columns share an analysis.
    private const int Levels = 32;

    // No residual counts as more σ than this. Such a measurement is a hard constraint already: a smaller σ would
    // change its gain by a part in 10⁸, and drown the other measurements in rounding.
    private const double LargestResidual = 1e4;

    // The update in terms of the measurements is summed in single precision, which errs by 10⁻⁷ of this squared.
    private const double LargestSpreadInSingle = 1e3;
    private readonly int n;
    private readonly Block[] wells;

    /// <param name="residuals">By realization, then measurement, in units of σ.</param>
    /// <param name="inflation">The factor α on the error variance. Over all assimilations, Σ 1 / α = 1.</param>
    public EnsembleSmoother(ProductionData data, double[] residuals, double inflation, Seed seed)
    {
        n = residuals.Length / data.Count;
        wells = new Block[data.WellCount];
        for (int well = 0; well < wells.Length; well++)
        {
            int[] rows = data.RowsOf(well);
            var raw = CreateMatrix.Dense(rows.Length, n, (row, run) => residuals[(run * data.Count) + rows[row]]);
            double[] scales = [.. raw.EnumerateRows()
                .Select(row => Math.Min(1 / Math.Sqrt(inflation), LargestResidual / row.AbsoluteMaximum()))];
            var misfit = raw.MapIndexed((row, _, value) => scales[row] * value, Zeros.Include);
            var noise = CreateMatrix.Dense(rows.Length, n, (row, run) => seed.For(run).Normal(rows[row]));
            wells[well] = Block.Of(Centred(misfit) / Math.Sqrt(n - 1), misfit, Centred(noise));
        }
    }

    /// <summary>
    /// The α of one assimilation. They fall geometrically, and their inverses sum to 1. The first is the larger the
    /// worse the prior fits, so that no step is longer than the linearisation can bear.
    /// </summary>
    /// <param name="priorMisfit">The prior's misfit for each measurement.</param>
    public static double Inflation(int step, int steps, double priorMisfit)
    {
        double Sum(double ratio) => Enumerable.Range(0, steps).Sum(k => Math.Pow(ratio, k));
        double first = Math.Min(priorMisfit, Sum(10));
        double growth = first > steps ? Brent.FindRoot(ratio => Sum(ratio) - first, 1, 10.1) : 1;
        return Sum(growth) / Math.Pow(growth, step);
    }

    /// <summary>
    /// Updates cubes of normal scores in place. Where realizations agree, as at wells, nothing moves.
    /// </summary>
    /// <param name="tapers">By column, then well. One row stands for the whole grid.</param>
    public void Update(Ensemble<float>[] properties, double[] tapers, Progress progress)
    {
        int columns = tapers.Length / wells.Length;

        // A column's key has a letter for each well's level.
        static char Level(double taper) => (char)Math.Round(Levels * Math.Sqrt(taper));
        string[] keys = [.. tapers.Select(Level).Chunk(wells.Length).Select(levels => new string(levels))];
        IGrouping<string, int>[] groups = [.. Enumerable.Range(0, columns).GroupBy(column => keys[column])];
        Threads.For(groups.Length, group =>
        {
            if (groups[group].Key.Any(level => level > 0))
            {
                (float[][] from, float[][] to) =
                    Analyse([.. groups[group].Key.Select(level => (double)level / Levels)]);
                foreach (Ensemble<float> scores in properties)
                {
                    int[] cells = [.. groups[group].SelectMany(column =>
                        Enumerable.Range(0, scores.Cells / columns).Select(k => (k * columns) + column))];
                    Threads.ForRanges(cells.Length, 1024, (start, end) =>
                        Move(scores, cells.AsSpan(start..end), from, to, progress));
                }
            }

            progress.Advance(1.0 / groups.Length);
        });
    }

    private static Matrix<double> Centred(Matrix<double> byRealization)
    {
        Vector<double> means = byRealization.RowSums() / byRealization.ColumnCount;
        return byRealization.MapIndexed((row, _, value) => value - means[row], Zeros.Include);
    }

    /// <summary>
    /// The update of a cell's anomalies a is Σₖ (a · fromₖ) toₖ. With S the scaled anomalies of the responses and
    /// D the innovations, that is a Sᵀ (S Sᵀ + I)⁻¹ D, or a (Sᵀ S + I)⁻¹ Sᵀ D, whichever is the smaller system.
    /// </summary>
    /// <param name="weights">The square root of each well's taper.</param>
    private (float[][] From, float[][] To) Analyse(double[] weights)
    {
        (Block Block, double Weight)[] near = [.. wells.Zip(weights).Where(well => well.Second > 0)];
        Matrix<double> Stack(Func<Block, double, Matrix<double>> part) =>
            CreateMatrix.DenseOfRowVectors(near.SelectMany(well => part(well.Block, well.Weight).EnumerateRows()));
        Matrix<double> s = Stack((block, weight) => weight * block.Spread);
        Matrix<double> d = Stack((block, weight) => block.Noise - (weight * block.Misfit));
        bool byMeasurement = s.RowCount < n && s.Enumerate().All(value => Math.Abs(value) < LargestSpreadInSingle);
        Matrix<double> identity = CreateMatrix.DenseIdentity<double>(byMeasurement ? s.RowCount : n);
        (Matrix<double> from, Matrix<double> to) = byMeasurement
            ? (s, (s.TransposeAndMultiply(s) + identity).Cholesky().Solve(d))
            : (identity, (s.TransposeThisAndMultiply(s) + identity).Cholesky().Solve(s.TransposeThisAndMultiply(d)));
        return (from.ToSingle().ToRowArrays(), (to / Math.Sqrt(n - 1)).ToSingle().ToRowArrays());
    }

    private void Move(Ensemble<float> scores, ReadOnlySpan<int> cells, float[][] from, float[][] to, Progress progress)
    {
        float[] anomalies = new float[n], change = new float[n];
        foreach (int cell in cells)
        {
            for (int run = 0; run < n; run++)
            {
                anomalies[run] = scores[run].Span[cell] - scores[0].Span[cell];
            }

            TensorPrimitives.Subtract(anomalies, TensorPrimitives.Sum(anomalies) / n, anomalies);
            Array.Clear(change);
            for (int k = 0; k < from.Length; k++)
            {
                TensorPrimitives.MultiplyAdd(to[k], TensorPrimitives.Dot(anomalies, from[k]), change, change);
            }

            for (int run = 0; run < n; run++)
            {
                scores[run].Span[cell] += change[run];
            }
        }

        progress.ThrowIfCancelled();
    }

    /// <summary>One well's measurements, as rows over the realizations.</summary>
    private sealed record Block(Matrix<double> Spread, Matrix<double> Misfit, Matrix<double> Noise)
    {
        /// <summary>Keeps only the combinations of measurements in which the realizations differ.</summary>
        public static Block Of(Matrix<double> spread, Matrix<double> misfit, Matrix<double> noise)
        {
            var eigen = spread.RowCount <= spread.ColumnCount
                ? spread.TransposeAndMultiply(spread).Evd(Symmetricity.Symmetric)
                : spread.TransposeThisAndMultiply(spread).Evd(Symmetricity.Symmetric);
            int size = eigen.EigenValues.Count;
            int kept = Math.Max(1, eigen.EigenValues.Count(value => value.Real > 1e-4));
            Matrix<double> basis = eigen.EigenVectors.SubMatrix(0, size, size - kept, kept);
            basis = spread.RowCount <= spread.ColumnCount ? basis : (spread * basis).NormalizeColumns(2);
            return new(
                basis.TransposeThisAndMultiply(spread), basis.TransposeThisAndMultiply(misfit),
                basis.TransposeThisAndMultiply(noise));
        }
    }
}
