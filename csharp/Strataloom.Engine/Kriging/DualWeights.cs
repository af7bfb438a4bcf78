using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>
/// Solves for the weights of dual kriging from all the data on a grid. Few data are factored. For many, conjugate
/// gradients multiply by FFT, and are preconditioned by each datum's regression on its nearest predecessors in a
/// random order (Vecchia, 1988), so that the cost is about linear in their number.
/// </summary>
internal sealed unsafe class DualWeights
{
    // Where the two ways take as long for ten realizations of half a million cells.
    private const int MostFactored = 4000;
    private const int Predecessors = 19, MostIterations = 300;
    private const double Tolerance = 1e-4;

    // An error variance that keeps the weights within what single precision can spread.
    private const double Jitter = 1e-5, JitterIfSmooth = 1e-4;
    private readonly CovarianceSpectrum spectrum;
    private readonly Sites sites;
    private readonly float jitter;
    private readonly CholeskyFactor? factor;

    // The rows of a sparse root of the inverse.
    private readonly (int[] Data, float[] Weights)[] regressions = [];

    public DualWeights(CovarianceSpectrum spectrum, Variogram variogram, Sites sites, Progress progress)
    {
        (this.spectrum, this.sites) = (spectrum, sites);
        double least = Math.Max(Jitter, JitterIfSmooth * variogram.SmoothSill / variogram.Sill);
        jitter = (float)Math.Max(0, least - (variogram.Nugget / variogram.Sill));
        using NativeBuffer<float> table = spectrum.ByLag(progress);
        (int columns, int rows) = (spectrum.Torus.Lengths[0], spectrum.Torus.Lengths[1]);
        (int Column, int Row, int Plane)[] at = sites.Indices;
        double Correlation(int a, int b)
        {
            int way = at[a].Plane < at[b].Plane ? -1 : 1;
            (int i, int j) = (way * (at[a].Column - at[b].Column), way * (at[a].Row - at[b].Row));
            long row = ((long)way * (at[a].Plane - at[b].Plane) * rows) + j + (j < 0 ? rows : 0);
            return table.Start[(row * columns) + i + (i < 0 ? columns : 0)] + (a == b ? jitter : 0.0);
        }

        if (sites.Count <= MostFactored)
        {
            factor = CholeskyFactor.Of(sites.Count, Correlation, Jitter / 10, progress);
        }
        else
        {
            regressions = Regressions(variogram, Correlation, progress);
        }
    }

    /// <summary>The weights whose spread has these values at the data.</summary>
    public float[] Solve(float[] values, Progress progress)
    {
        if (factor is not null)
        {
            double[] solved = Array.ConvertAll(values, value => (double)value);
            factor.Solve(solved);
            return Array.ConvertAll(solved, weight => (float)weight);
        }

        using NativeBuffer<ComplexLanes> field = spectrum.NewField();
        void Multiply(float[] from, float[] to)
        {
            spectrum.Spread(sites, from, field, add: false, progress);
            spectrum.Read(field, sites, to);
            TensorPrimitives.MultiplyAdd<float>(from, jitter, to, to);
        }

        float[] weights = new float[values.Length];
        ConjugateGradients.Improve(weights, [.. values], Multiply, Precondition, Tolerance, MostIterations);
        return weights;
    }

    private void Precondition(float[] from, float[] to)
    {
        Array.Clear(to);
        foreach ((int[] data, float[] weights) in regressions)
        {
            float innovation = 0;
            for (int n = 0; n < data.Length; n++)
            {
                innovation += weights[n] * from[data[n]];
            }

            for (int n = 0; n < data.Length; n++)
            {
                to[data[n]] += weights[n] * innovation;
            }
        }
    }

    private (int[], float[])[] Regressions(Variogram variogram, Func<int, int, double> correlation, Progress progress)
    {
        const int DataPerTask = 256;
        Point[] steps = spectrum.Torus.Steps;
        Anisotropy metric = variogram.SearchMetric.InStepsOf(steps[0], steps[1], steps[2]);
        int[] order = [.. Enumerable.Range(0, sites.Count)];
        default(Seed).Shuffle<int>(order);
        Point[] places =
            [.. order.Select(n => sites.Indices[n]).Select(at => metric.Apply(new(at.Column, at.Row, at.Plane)))];
        var rows = new (int[], float[])[order.Length];

        // One tree serves a stretch of the order. Twice as many of its points as are wanted include enough earlier.
        for (int start = 0, end; start < order.Length; start = end)
        {
            end = Math.Min(order.Length, Math.Max(2 * Predecessors, start * 3 / 2));
            var index = new SpatialIndex(places.Take(end));
            Threads.ForRanges(end - start, DataPerTask, (from, to) =>
            {
                var nearest = new (double Squared, int Row)[2 * Predecessors];
                for (int n = start + from; n < start + to; n++)
                {
                    index.Nearest(places[n], nearest);
                    IEnumerable<int> earlier = nearest.Select(near => near.Row).Where(row => row < n);
                    int[] data = [.. earlier.Take(Predecessors).Append(n).Select(row => order[row])];
                    double[] last = new double[data.Length];
                    last[^1] = 1;
                    CholeskyFactor.Of(data.Length, (a, b) => correlation(data[a], data[b]), 0, progress).Solve(last);
                    double scale = last[^1] > 0 ? 1 / Math.Sqrt(last[^1]) : 0;
                    rows[n] = (data, Array.ConvertAll(last, weight => (float)(weight * scale)));
                }

                progress.ThrowIfCancelled();
            });
        }

        return rows;
    }
}
