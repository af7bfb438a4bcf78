using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Brings a model through the wells by kriging its misfit with the covariance that the seismic leaves, so that its
/// fit to the seismic suffers least.
/// </summary>
internal sealed class WellUpdate
{
    private const double Tolerance = 1e-3;
    private const int MostIterations = 100;
    private readonly LateralCosines cosines;
    private readonly Progress progress;
    private readonly float[] posterior, eigenmodes;
    private readonly int[] cells, data;
    private readonly int layers;

    // The data are sorted by trace. Each trace with data has a run of them, and the inverse of its own covariance.
    private readonly (int Place, int Start, int Count)[] logs;
    private readonly float[][] inverses;

    // For each trace with data, each mode's covariance with every other such trace.
    private readonly float[][] covariances;

    /// <param name="top">The first layer of the window that the modes are of.</param>
    public WellUpdate(
        BayesianProblem problem, TraceModes modes, int top, ModeSpectra spectra, LateralCosines cosines,
        Progress progress)
    {
        var traces = problem.Prior.Conditioning.Data.Cells
            .Select((cell, index) => (Cell: cosines.Place(cell) - (top * cosines.Map), Index: index))
            .Where(datum => (uint)datum.Cell < modes.Layers * cosines.Map)
            .GroupBy(datum => datum.Cell % cosines.Map).ToArray();
        (this.cosines, this.progress, layers) = (cosines, progress, modes.Count);
        cells = [.. traces.SelectMany(log => log.Select(datum => datum.Cell))];
        data = [.. traces.SelectMany(log => log.Select(datum => datum.Index))];
        logs = [.. traces.Select(log => (log.Key, Array.IndexOf(cells, log.First().Cell), log.Count()))];
        (posterior, eigenmodes) = (spectra.Tabulate(cosine => cosine.Posterior), TraceModes.Floats(modes.Eigenmodes));
        (covariances, inverses) = (new float[logs.Length][], new float[logs.Length][]);
        Threads.For(logs.Length, () => new float[posterior.Length], (log, cube) =>
        {
            Spread([.. Enumerable.Range(0, logs.Length * layers).Select(n => n / layers == log ? 1f : 0)], cube);
            covariances[log] = [.. logs.SelectMany(other =>
                Enumerable.Range(0, layers).Select(mode => cube[(mode * cosines.Map) + other.Place]))];
            Matrix<double> root = CreateMatrix.Dense(logs[log].Count, layers, (datum, mode) =>
                Shape(logs[log].Start + datum)[mode] * Math.Sqrt(covariances[log][(log * layers) + mode]));
            inverses[log] = TraceModes.Floats(root.TransposeAndMultiply(root).Inverse());
        });
    }

    /// <param name="model">A padded cube of layers.</param>
    public void Apply(ReadOnlySpan<float> model, Span<float> result, Draw draw, Workspace space)
    {
        if (cells.Length == 0)
        {
            model.CopyTo(result);
            return;
        }

        float[] weights = new float[cells.Length], misfit = new float[cells.Length];
        for (int n = 0; n < cells.Length; n++)
        {
            misfit[n] = (float)draw.Logs[data[n]] - model[cells[n]];
        }

        ConjugateGradients.Improve(weights, misfit, Multiply, Precondition, Tolerance, MostIterations);
        Spread(ByMode(weights), space.Modes);
        cosines.Vertical(eigenmodes, space.Modes, result);
        TensorPrimitives.Add(model, result, result);
    }

    private ReadOnlySpan<float> Shape(int datum) => eigenmodes.AsSpan(cells[datum] / cosines.Map * layers, layers);

    /// <summary>Fills a cube of modes with the covariances of the data's traces, each times its weight.</summary>
    private void Spread(float[] weights, float[] cube)
    {
        Array.Clear(cube);
        for (int n = 0; n < weights.Length; n++)
        {
            cube[(n % layers * cosines.Map) + logs[n / layers].Place] = weights[n];
        }

        cosines.Forward(cube);
        TensorPrimitives.Multiply<float>(cube, posterior, cube);
        cosines.Inverse(cube);
    }

    private float[] ByMode(float[] weights)
    {
        float[] sums = new float[logs.Length * layers];
        foreach ((int log, (_, int start, int count)) in logs.Index())
        {
            Span<float> sum = sums.AsSpan(log * layers, layers);
            for (int datum = start; datum < start + count; datum++)
            {
                TensorPrimitives.MultiplyAdd(Shape(datum), weights[datum], sum, sum);
            }
        }

        return sums;
    }

    private void Multiply(float[] weights, float[] result)
    {
        progress.ThrowIfCancelled();
        float[] byMode = ByMode(weights), sum = new float[layers];
        foreach ((int log, (_, int start, int count)) in logs.Index())
        {
            Array.Clear(sum);
            for (int other = 0; other < byMode.Length; other += layers)
            {
                TensorPrimitives.MultiplyAdd<float>(
                    covariances[log].AsSpan(other, layers), byMode.AsSpan(other, layers), sum, sum);
            }

            for (int datum = start; datum < start + count; datum++)
            {
                result[datum] = TensorPrimitives.Dot(Shape(datum), sum);
            }
        }
    }

    private void Precondition(float[] misfit, float[] result)
    {
        foreach ((int log, (_, int start, int count)) in logs.Index())
        {
            for (int n = 0; n < count; n++)
            {
                result[start + n] = TensorPrimitives.Dot<float>(
                    inverses[log].AsSpan(n * count, count), misfit.AsSpan(start, count));
            }
        }
    }
}
