using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>What a co-simulation follows.</summary>
/// <param name="Scores">Normal scores, NaN where unknown: one cube for all realizations, or one for each.</param>
/// <param name="Correlation">One coefficient for all cells, or one for each.</param>
public sealed record Secondary(Ensemble<float> Scores, ReadOnlyMemory<float> Correlation)
{
    private const int SampleSize = 1 << 14, CellsPerTask = 1 << 15;

    /// <summary>Writes each cube's normal scores, by the distribution of its own active cells.</summary>
    public static void Rank(Grid grid, Ensemble<float> values, Ensemble<float> scores, Progress progress) =>
        Threads.For(values.Count, cube =>
        {
            var distribution = new Distribution(Sample(grid, values[cube].Span));
            Transform(new ScoreTable(distribution), values.Slice(cube, 1), scores.Slice(cube, 1),
                progress.Part(1.0 / values.Count));
        });

    /// <summary>Writes the normal scores that values have in a given distribution.</summary>
    public static void Transform(ScoreTable table, Ensemble<float> values, Ensemble<float> scores, Progress progress) =>
        Threads.For(values.Count, cube => Threads.ForRanges(values.Cells, CellsPerTask, (start, end) =>
        {
            table.ToScores(values[cube].Span[start..end], scores[cube].Span[start..end]);
            progress.Advance((end - start) / (double)values.Cells / values.Count);
        }));

    internal Secondary Slice(int start, int count) =>
        Scores.Count == 1 ? this : this with { Scores = Scores.Slice(start, count) };

    /// <summary>Reads a run of cells. Where the score is unknown, it and the correlation come out as 0.</summary>
    internal void Read(int realization, int start, Span<float> scores, Span<float> correlations)
    {
        Scores[Scores.Count == 1 ? 0 : realization].Span.Slice(start, scores.Length).CopyTo(scores);
        if (Correlation.Length == 1)
        {
            correlations.Fill(Correlation.Span[0]);
        }
        else
        {
            Correlation.Span.Slice(start, scores.Length).CopyTo(correlations);
        }

        for (int n = TensorPrimitives.IsNaNAny<float>(scores) ? 0 : scores.Length; n < scores.Length; n++)
        {
            (scores[n], correlations[n]) = float.IsNaN(scores[n]) ? (0, 0) : (scores[n], correlations[n]);
        }
    }

    /// <summary>All known values of a small cube; of a large one, one at random from each run of them.</summary>
    internal static double[] Sample(Grid grid, ReadOnlySpan<float> cube)
    {
        int known = 0;
        for (int cell = 0; cell < cube.Length; cell++)
        {
            known += grid.IsActive(cell) && !float.IsNaN(cube[cell]) ? 1 : 0;
        }

        int run = Math.Max(1, known / SampleSize);
        List<double> sample = [];
        for (int cell = 0, seen = 0, next = 0; cell < cube.Length; cell++)
        {
            if (grid.IsActive(cell) && !float.IsNaN(cube[cell]) && seen++ == next)
            {
                sample.Add(cube[cell]);
                next = (sample.Count * run) + default(Seed).Below(run, sample.Count);
            }
        }

        return sample.Count > 0 ? [.. sample] : [0];
    }
}
