using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>Turns the best-impedance and best-correlation cubes into the secondary of the next generation.</summary>
public sealed class Guide
{
    private const int MostBlends = 16, MostRings = 8;
    private const float Blend = 1 / 16f;
    private readonly Grid grid;
    private readonly float[] values, correlations;
    private readonly bool[] known;
    private readonly double mean, variance;

    // The prior's semivariance between neighbouring traces along x and y, as a share of its sill.
    private readonly double[] expected;

    private Guide(Conditioning prior, ReadOnlyMemory<float> impedance, ReadOnlyMemory<float> correlation, float cap)
    {
        (grid, values, correlations) = (prior.Grid, impedance.ToArray(), new float[correlation.Length]);
        TensorPrimitives.Min(correlation.Span, cap, correlations);
        if (prior.Trend is { } trend)
        {
            TensorPrimitives.Subtract(values, trend, values);
        }

        grid.Blank(correlations, 0);
        known = Array.ConvertAll(correlations, value => value > 0);
        (double count, double sum, double squares) = (0, 0, 0);
        for (int cell = 0; cell < values.Length; cell++)
        {
            double value = known[cell] ? values[cell] : 0;
            (count, sum, squares) = (count + (known[cell] ? 1 : 0), sum + value, squares + (value * value));
        }

        mean = sum / Math.Max(count, 1);
        variance = Math.Max(0, (squares / Math.Max(count, 1)) - (mean * mean));
        expected = Array.ConvertAll(
            prior.Variogram.Semivariances([grid.Offset(1, 0, 0), grid.Offset(0, 1, 0)]),
            gamma => gamma / prior.Variogram.Sill);
    }

    /// <param name="cap">The highest correlation, below 1 so that a generation can still differ from the last.</param>
    /// <param name="keepMean">Whether the patchwork's mean stands, as when production has told the pore volume.</param>
    public static (float[] Scores, float[] Correlation) From(
        ContinuousPrior prior, ReadOnlyMemory<float> impedance, ReadOnlyMemory<float> correlation, float cap,
        Progress progress, bool keepMean = false)
    {
        var guide = new Guide(prior.Conditioning, impedance, correlation, cap);
        guide.RestoreContinuity(progress);
        guide.FillGaps(progress);
        var scores = new Ensemble<float>(guide.values);
        Secondary.Rank(guide.grid, scores, scores, progress);
        if (prior.Histogram is { } histogram)
        {
            TensorPrimitives.Add(guide.values, keepMean ? ShiftTo(guide.mean, histogram) : 0, guide.values);
            guide.HoldBesideGaps(histogram);
        }

        return (guide.values, guide.correlations);
    }

    /// <summary>The shift of standard normal scores that gives a histogram another mean.</summary>
    private static float ShiftTo(double mean, ScoreTable histogram)
    {
        float[] scores = [.. Enumerable.Range(0, 500).Select(n => (float)Gaussian.Quantile((n + 0.5) / 500))];
        double[] shifts = [.. Enumerable.Range(-40, 81).Select(step => step / 20.0)];
        double Mean(double shift) => scores.Average(score => histogram.Value(new(score + (float)shift))[0]);
        return (float)Piecewise.Linear(Array.ConvertAll(shifts, Mean), shifts, mean);
    }

    /// <summary>
    /// Each trace's parts were chosen alone, so the patchwork is rougher than the prior, and what is rough in it
    /// is what the seismic cannot see. This blends neighbouring traces until it is as continuous as the variogram.
    /// </summary>
    private void RestoreContinuity(Progress progress)
    {
        bool[] rough = [true, true];
        for (int pass = 0; pass < MostBlends && rough.Contains(true); pass++)
        {
            for (int axis = 0; axis < 2; axis++)
            {
                rough[axis] = rough[axis] && Exchange(axis, 0) > expected[axis] * variance;
                if (rough[axis])
                {
                    Exchange(axis, Blend);
                }
            }

            progress.ThrowIfCancelled();
        }
    }

    /// <summary>
    /// Moves known neighbours a share of the way to each other, and returns their semivariance before.
    /// </summary>
    private double Exchange(int axis, float share)
    {
        int step = axis == 0 ? 1 : grid.Nx;
        var layers = new (double Squares, long Pairs)[grid.Nz];
        Threads.For(grid.Nz, () => new float[grid.Columns], (k, before) =>
        {
            Span<float> layer = values.AsSpan(k * grid.Columns, grid.Columns);
            ReadOnlySpan<bool> live = known.AsSpan(k * grid.Columns, grid.Columns);
            layer.CopyTo(before);
            (double squares, long pairs) = (0, 0);
            for (int j = 0; j < grid.Ny - axis; j++)
            {
                for (int at = j * grid.Nx, end = at + grid.Nx - 1 + axis; at < end; at++)
                {
                    if (live[at] && live[at + step])
                    {
                        float difference = before[at + step] - before[at];
                        (squares, pairs) = (squares + (difference * difference), pairs + 1);
                        layer[at] += share * difference;
                        layer[at + step] -= share * difference;
                    }
                }
            }

            layers[k] = (squares, pairs);
        });
        return layers.Sum(layer => layer.Squares) / (2 * layers.Sum(layer => layer.Pairs));
    }

    /// <summary>Dead traces follow their live neighbours, less closely with each ring, as the variogram says.</summary>
    private void FillGaps(Progress progress) => Threads.For(grid.Nz, k =>
    {
        List<int> gaps =
            [.. Enumerable.Range(k * grid.Columns, grid.Columns).Where(cell => !known[cell] && grid.IsActive(cell))];
        for (int ring = 0; ring < MostRings && gaps.Count > 0; ring++)
        {
            foreach (int cell in gaps)
            {
                Inherit(cell);
            }

            gaps.RemoveAll(cell => known[cell] = correlations[cell] > 0);
            progress.ThrowIfCancelled();
        }
    });

    private void Inherit(int cell)
    {
        (int i, int j, _) = grid.Indices(cell);
        (double weights, double sum) = (0, 0);
        ReadOnlySpan<(bool Inside, int Cell, int Axis)> neighbours =
        [
            (i > 0, cell - 1, 0), (i < grid.Nx - 1, cell + 1, 0),
            (j > 0, cell - grid.Nx, 1), (j < grid.Ny - 1, cell + grid.Nx, 1),
        ];
        foreach ((bool inside, int other, int axis) in neighbours)
        {
            if (inside && known[other])
            {
                double weight = correlations[other] * Math.Max(0, 1 - expected[axis]);
                (weights, sum) = (weights + weight, sum + (weight * values[other]));
                correlations[cell] = Math.Max(correlations[cell], (float)weight);
            }
        }

        values[cell] = weights > 0 ? (float)(sum / weights) : values[cell];
    }

    /// <summary>
    /// Beside a gap in the histogram, a small change of score turns shale into sand and undoes the fit. There the
    /// correlation is raised, until two standard deviations of score move the impedance by at most three of those
    /// that the correlation allows it. A Gaussian histogram is not affected.
    /// </summary>
    private void HoldBesideGaps(ScoreTable histogram) => Threads.ForRanges(values.Length, 1 << 13, (start, end) =>
    {
        ReadOnlySpan<float> scores = values.AsSpan(start..end);
        Span<float> held = correlations.AsSpan(start..end);
        float[] impedance = new float[held.Length], limits = new float[held.Length], reached = new float[held.Length];
        float[] freedom = Array.ConvertAll(held.ToArray(), correlation => MathF.Sqrt(1 - (correlation * correlation)));
        (float low, float high) = (histogram.Values[0], histogram.Values[^1]);
        histogram.ToValues(scores, impedance);
        foreach (int deviations in (ReadOnlySpan<int>)[-3, 3])
        {
            TensorPrimitives.MultiplyAdd(freedom, deviations * (float)Math.Sqrt(variance), impedance, limits);
            histogram.ToScores(limits, reached);
            for (int n = 0; n < held.Length; n++)
            {
                float room = Math.Abs(reached[n] - scores[n]) / 2;
                if (room < freedom[n] && held[n] > 0 && limits[n] >= low && limits[n] <= high)
                {
                    held[n] = Math.Max(held[n], MathF.Sqrt(1 - (room * room)));
                }
            }
        }
    });
}
