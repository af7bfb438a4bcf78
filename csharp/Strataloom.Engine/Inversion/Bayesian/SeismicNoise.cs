using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Seismic;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Noise with the wavelet's spectrum, independent from trace to trace, and two ways to find its level.
/// </summary>
public sealed class SeismicNoise(Grid grid, Survey survey, Wavelet wavelet)
{
    private const double LeastWhite = 1e-4, OutOfBand = 1e-3, MostUnlogged = 0.02;
    private const int FewestSamples = 60, MostTraces = 2000;

    // An estimate stays within these shares of the signal: no wavelet is exact, and no seismic is all noise.
    private const double Quietest = 0.02, Loudest = 3;

    // The noise that a tie of 0.8 leaves, which on recorded seismic is a good one.
    private const double Usual = 0.75;

    /// <summary>The noise to assume, as a share of the signal, where no well can tell.</summary>
    public double Cautious =>
        FromCoherence() is var power and > 0 ? Math.Max(Usual, ShareOfSignal(power / survey.Power)) : Usual;

    internal static double MostUnexplained => Loudest * Loudest / (1 + (Loudest * Loudest));

    internal Wavelet Wavelet => wavelet;

    /// <summary>The noise's standard deviation as a share of the signal's, from its share of the power.</summary>
    public static double ShareOfSignal(double unexplained) =>
        Math.Clamp(Math.Sqrt(Math.Max(0, unexplained) / Math.Max(1 - unexplained, 1e-9)), Quietest, Loudest);

    /// <summary>The noise's variance as the misfit of the wells' synthetics; NaN if the logs are too short.</summary>
    public double AtWells(CellData<double> wells)
    {
        Matrix<double> forward = TraceModes.Linearised(survey.Forward);
        List<double> misfits = [];
        foreach (var well in wells.Cells.Zip(wells.Values).GroupBy(datum => datum.First % grid.Columns))
        {
            var log = well.ToDictionary(datum => datum.First / grid.Columns, datum => Math.Log(datum.Second));
            double mean = log.Values.Average();
            foreach ((int sample, Vector<double> weights) in forward.EnumerateRowsIndexed())
            {
                double observed = survey.Observed.Span[(sample * grid.Columns) + well.Key];
                double logged = log.Keys.Sum(layer => weights[layer] * weights[layer]);
                if (!double.IsNaN(observed) && logged >= (1 - MostUnlogged) * (weights * weights))
                {
                    misfits.Add(observed - log.Sum(layer => weights[layer.Key] * (layer.Value - mean)));
                }
            }
        }

        return misfits.Count < FewestSamples ? double.NaN : misfits.Average(misfit => misfit * misfit);
    }

    /// <summary>
    /// The noise's variance as the nugget of the seismic's lateral variogram, along the more continuous axis; NaN if
    /// there are too few neighbouring traces.
    /// </summary>
    public double FromCoherence()
    {
        double Semivariance(int di, int dj)
        {
            ReadOnlySpan<float> seismic = survey.Observed.Span;
            (double sum, int pairs) = (0, 0);
            for (int at = 0; at < seismic.Length; at++)
            {
                bool inside = (at % grid.Nx) + di < grid.Nx && (at / grid.Nx % grid.Ny) + dj < grid.Ny;
                double step = inside ? seismic[at] - seismic[at + di + (dj * grid.Nx)] : double.NaN;
                (sum, pairs) = double.IsNaN(step) ? (sum, pairs) : (sum + (step * step), pairs + 1);
            }

            return pairs < FewestSamples ? double.NaN : sum / pairs / 2;
        }

        (double One, double Two)[] axes =
            [(Semivariance(1, 0), Semivariance(2, 0)), (Semivariance(0, 1), Semivariance(0, 2))];
        return axes.Where(axis => !double.IsNaN(axis.One + axis.Two)).OrderBy(axis => axis.One)
            .Select(axis => Math.Max(0, (2 * axis.One) - axis.Two)).FirstOrDefault(double.NaN);
    }

    /// <summary>
    /// The covariance along a trace. Whatever the seismic holds outside the wavelet's band adds a white part.
    /// </summary>
    /// <param name="share">The noise's standard deviation as a share of the signal's.</param>
    /// <param name="samples">The length of the window.</param>
    internal Matrix<double> Covariance(double share, int samples)
    {
        double variance = survey.Power * share * share / (1 + (share * share));
        double[] lags = wavelet.Autocorrelation(samples);
        Matrix<double> band = CreateMatrix.Dense(samples, samples, (a, b) => lags[Math.Abs(a - b)]);
        Matrix<double> covariance = variance * (band + CreateMatrix.DenseDiagonal(samples, LeastWhite));
        return covariance + CreateMatrix.DenseDiagonal(samples, PowerOutside(covariance));
    }

    /// <summary>
    /// The seismic's power where the covariance has next to none, if it is more than chance would give.
    /// </summary>
    private double PowerOutside(Matrix<double> band)
    {
        int top = (survey.Forward.Samples - band.RowCount) / 2;
        var eigen = band.Evd(Symmetricity.Symmetric);
        double[] expected = [.. eigen.EigenValues.Real().Take((band.RowCount / 10) + 1)
            .Where(value => value < OutOfBand * band[0, 0])];
        Vector<double>[] silent = [.. eigen.EigenVectors.EnumerateColumns().Take(expected.Length)];
        double[] powers =
        [
            .. from trace in Enumerable.Range(0, survey.Traces)
               where trace % ((survey.Traces / MostTraces) + 1) == 0
               let samples = CreateVector.Dense<double>(band.RowCount, k =>
                   survey.Observed.Span[((top + k) * survey.Traces) + trace])
               from direction in silent
               where double.IsFinite(direction * samples)
               select Math.Pow(direction * samples, 2),
        ];
        double power = powers.DefaultIfEmpty().Average();

        // Ten times what the band leaks is no leak; and the fewer the samples, the more chance can add.
        const double OverLeakage = 10, OverChance = 100;
        return power > 0 && power > (OverLeakage + (OverChance / powers.Length)) * expected.Average() ? power : 0;
    }
}
