using System.Numerics.Tensors;
using Strataloom.Engine.Simulation;

namespace Strataloom.Engine.WellTests;

/// <summary>A property's data, trend and histogram: in its grid's active cells, or in one facies there.</summary>
public sealed record Population(Conditioning Conditioning, Distribution Distribution, short Facies = 0)
{
    internal ScoreTable Table { get; } = new(Distribution);
}

/// <summary>One realization in a patch, as normal scores that can be shifted and transformed back.</summary>
internal sealed class ScoredPatch
{
    private readonly float[] original;
    private readonly (ScoreTable Table, float[] Scores, float[]? Trend)[] parts;

    /// <param name="facies">The realization's facies; empty if one population fills the grid.</param>
    public ScoredPatch(Patch patch, Population[] populations, ReadOnlySpan<float> cube, ReadOnlySpan<short> facies)
    {
        original = patch.Gather(cube);
        short[]? codes = facies.IsEmpty ? null : patch.Gather(facies);
        parts = Array.ConvertAll(populations, population =>
        {
            float[]? trend = population.Conditioning.Trend is { } all ? patch.Gather<float>(all) : null;
            float[] scores = new float[original.Length];
            for (int n = 0; n < scores.Length; n++)
            {
                bool isOwn = population.Conditioning.Grid.IsActive(patch.Cells[n])
                    && (codes is null || codes[n] == population.Facies);
                scores[n] = isOwn ? original[n] - (trend?[n] ?? 0) : float.NaN;
            }

            population.Table.ToScores(scores, scores);
            return (population.Table, scores, trend);
        });
    }

    /// <summary>The values after a change of the scores. Cells with no change keep their bits.</summary>
    public float[] Values(float[] change)
    {
        float[] values = [.. original], moved = new float[original.Length];
        foreach ((ScoreTable table, float[] scores, float[]? trend) in parts)
        {
            TensorPrimitives.Add(scores, change, moved);
            table.ToValues(moved, moved);
            for (int n = 0; n < values.Length; n++)
            {
                values[n] = change[n] == 0 || float.IsNaN(moved[n]) ? values[n] : moved[n] + (trend?[n] ?? 0);
            }
        }

        return values;
    }

    /// <summary>The rise of each value with its score, across a stretch that evens out a sample's steps.</summary>
    public float[] Slopes(float[] change)
    {
        const float Stretch = 0.1f;
        float[] moved = new float[change.Length];
        TensorPrimitives.Add(change, Stretch / 2, moved);
        float[] slopes = Values(moved);
        TensorPrimitives.Subtract(change, Stretch / 2, moved);
        TensorPrimitives.Subtract(slopes, Values(moved), slopes);
        TensorPrimitives.Divide(slopes, Stretch, slopes);
        return slopes;
    }
}
