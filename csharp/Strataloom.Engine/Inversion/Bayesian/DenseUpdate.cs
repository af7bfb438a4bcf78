using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The linear update by dense algebra. It is exact on a small grid, which is all edge to a lateral cosine.
/// </summary>
internal sealed class DenseUpdate : ILinearUpdate
{
    public const int MostCells = 1600;
    private readonly Grid grid;
    private readonly int[] places;
    private readonly Datum[] data;
    private readonly Matrix<double> crossCovariance, noiseRoot;
    private readonly Cholesky<double> factor;

    public DenseUpdate(BayesianProblem problem, LateralCosines cosines, Progress progress)
    {
        Matrix<double> noise = problem.Noise.Covariance(problem.NoiseShare, problem.Survey.Forward.Samples);
        (grid, noiseRoot) = (problem.Grid, noise.Cholesky().Factor);
        places = [.. Enumerable.Range(0, grid.Cells).Select(cosines.Place)];
        double[][] forward = TraceModes.Linearised(problem.Survey.Forward).ToRowArrays();
        data =
        [
            .. from sample in problem.Misfit(progress).ToArray().Index()
               where !float.IsNaN(sample.Item)
               select new Datum(
                   sample.Index % grid.Columns, forward[sample.Index / grid.Columns], sample.Item, sample.Index),
            .. from log in problem.Prior.Logs
               let weights = Enumerable.Range(0, grid.Nz).Select(k => k == log.Cell / grid.Columns ? 1.0 : 0)
               select new Datum(log.Cell % grid.Columns, [.. weights], log.Value),
        ];

        Point[] centres = [.. Enumerable.Range(0, grid.Cells).Select(grid.Centre)];
        double[][] prior = [.. centres.Select(a => Array.ConvertAll(centres, b => problem.Prior.Covariance(a - b)))];
        double[][] cross = [.. data.Select(datum => Array.ConvertAll(prior, row => Observe(datum, row)))];
        progress.ThrowIfCancelled();
        double Error(Datum a, Datum b) => Math.Min(a.Sample, b.Sample) >= 0 && a.Trace == b.Trace
            ? noise[a.Sample / grid.Columns, b.Sample / grid.Columns]
            : a == b ? 1e-9 * problem.Prior.Variance : 0;
        crossCovariance = CreateMatrix.DenseOfColumnArrays(cross);
        double Recorded(int a, int b) => Observe(data[a], cross[b]) + Error(data[a], data[b]);
        factor = CreateMatrix.Dense(data.Length, data.Length, Recorded).Cholesky();
    }

    public void Apply(float[] model, Draw draw, Workspace space)
    {
        int samples = noiseRoot.RowCount;
        Matrix<double> noise = noiseRoot * CreateMatrix.Dense(samples, grid.Columns, (k, trace) =>
            draw.Seed.Normal((trace * samples) + k));
        double[] cells = Array.ConvertAll(places, place => (double)model[place]), misfit = new double[data.Length];
        foreach ((int n, Datum datum) in data.Index())
        {
            misfit[n] = datum.Value - Observe(datum, cells);
            misfit[n] += datum.Sample >= 0 ? draw.Discrepancy?[datum.Sample] ?? 0 : 0;
            misfit[n] += datum.Sample >= 0 ? noise[datum.Sample / grid.Columns, datum.Trace] : 0;
        }

        foreach ((int cell, double change) in (crossCovariance * factor.Solve(CreateVector.Dense(misfit))).Index())
        {
            model[places[cell]] += (float)change;
        }
    }

    private double Observe(Datum datum, double[] cells)
    {
        double sum = 0;
        for (int k = 0; k < grid.Nz; k++)
        {
            sum += datum.Weights[k] * cells[(k * grid.Columns) + datum.Trace];
        }

        return sum;
    }

    /// <summary>A weighted sum of a trace's layers: a seismic sample, or with no sample a log's value.</summary>
    /// <param name="Value">What was observed, less the prior mean's part.</param>
    private sealed record Datum(int Trace, double[] Weights, double Value, int Sample = -1);
}
