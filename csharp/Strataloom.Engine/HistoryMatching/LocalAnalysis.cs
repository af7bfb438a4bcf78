using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// How the realizations of a cell change, as a linear map of their anomalies a. With S the responses' anomalies and D
/// the innovations, a row for each measurement and in units of its error, the change is
/// Dᵀ (S Sᵀ + I)⁻¹ S a / √(n - 1).
/// </summary>
internal sealed class LocalAnalysis
{
    // A regression that has seen a realization fits it too well, so the ensemble collapses. One that has not
    // overshoots where it extrapolates, so the ensemble scatters. Each realization takes a share of the step from the
    // first update to the second, damped where the others say little of it. The share falls from that of a small
    // ensemble towards that of a large one. All were chosen on five waterfloods, for the coverage of their forecasts
    // against their misfit.
    private const double SmallShare = 0.86, LargeShare = 0.76, SmallEnsemble = 32, Damping = 0.14;

    // The change is to (from a) + own a. Where it has a high rank, the whole of it is multiplied out into `to`.
    private readonly DenseMatrix<float>? from;
    private readonly DenseMatrix<float> to;
    private readonly float[]? own;

    /// <param name="spread">S, which is overwritten.</param>
    /// <param name="innovations">D, which is overwritten.</param>
    /// <param name="crossValidate">Whether each realization is held out of the regression that moves it.</param>
    public LocalAnalysis(DenseMatrix<double> spread, DenseMatrix<double> innovations, bool crossValidate)
    {
        // The system is that of the measurements or of the realizations, whichever is smaller. Either way the change
        // is Zᵀ F a, and the columns of F tell how far each realization is fitted by its own response.
        int n = spread.Columns;
        bool byMeasurement = spread.Rows < n;
        DenseMatrix<double> turned = spread.Transposed();
        DenseMatrix<double> f = byMeasurement ? spread : Identity(n);
        DenseMatrix<double> z = byMeasurement ? innovations : turned.Times(innovations);
        (byMeasurement ? spread.Times(turned) : turned.Times(spread)).Whiten(f, z);

        // To hold a realization out is to constrain its weight in its own update to 0, by a Lagrange multiplier.
        (DenseMatrix<double> byRunF, DenseMatrix<double> byRunZ) = (f.Transposed(), z.Transposed());
        double share = LargeShare + ((SmallShare - LargeShare) * Math.Min(1, SmallEnsemble / n));
        double[] diagonal = new double[n];
        for (int run = 0; run < n; run++)
        {
            double length = TensorPrimitives.SumOfSquares<double>(byRunF[run]);
            double unexplained = (byMeasurement ? 1 - length : length) - (1.0 / n);
            double weight = TensorPrimitives.Dot<double>(byRunF[run], byRunZ[run]);
            double multiplier = crossValidate ? share * weight / (unexplained + Damping) : 0;
            double signed = byMeasurement ? multiplier : -multiplier;
            TensorPrimitives.MultiplyAdd(byRunF[run], signed, byRunZ[run], byRunZ[run]);
            TensorPrimitives.Divide(byRunZ[run], Math.Sqrt(n - 1), byRunZ[run]);
            diagonal[run] = byMeasurement ? -multiplier / Math.Sqrt(n - 1) : 0;
        }

        if (2 * f.Rows < n)
        {
            // One more row takes the mean, which the diagonal must not see. The others are blind to it.
            (from, to, own) = (f.ToSingle(1, 0), byRunZ.ToSingle(0, 1), Array.ConvertAll(diagonal, x => (float)x));
            from[f.Rows].Fill(1f / n);
            Array.ForEach([.. Enumerable.Range(0, n)], run => to[run][f.Rows] = -own[run]);
            return;
        }

        DenseMatrix<double> whole = byRunZ.Times(f);
        for (int run = 0; run < n; run++)
        {
            whole[run][run] += diagonal[run];
            TensorPrimitives.Subtract(whole[run], TensorPrimitives.Sum<double>(whole[run]) / n, whole[run]);
        }

        to = whole.ToSingle();
    }

    /// <summary>The change of some cells. All three matrices have a row for each realization.</summary>
    /// <param name="departures">The cells' values, less any one number for each cell.</param>
    public void Change(DenseMatrix<float> departures, DenseMatrix<float> change, DenseMatrix<float> scratch)
    {
        to.Times(from?.Times(departures, scratch) ?? departures, change);
        for (int run = 0; own is not null && run < own.Length; run++)
        {
            TensorPrimitives.MultiplyAdd(departures[run], own[run], change[run], change[run]);
        }
    }

    private static DenseMatrix<double> Identity(int size)
    {
        var identity = new DenseMatrix<double>(size, size);
        for (int row = 0; row < size; row++)
        {
            identity[row][row] = 1;
        }

        return identity;
    }
}
