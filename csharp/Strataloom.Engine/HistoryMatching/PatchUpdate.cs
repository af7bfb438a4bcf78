using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>Applies local analyses to the cells of a patch, a block at a time. Each thread has its own.</summary>
internal sealed class PatchUpdate(int realizations)
{
    /// <summary>Cells in a block. It stays in cache, and as no power of 2 its rows do not evict each other.</summary>
    public const int Block = 240;

    private readonly DenseMatrix<float> departures = new(realizations, Block), change = new(realizations, Block);
    private readonly DenseMatrix<float> part = new(realizations, Block), scratch = new(realizations, Block);
    private readonly float[] weights = new float[Block];
    private readonly List<(int Cell, int At, int Length)> runs = [];

    /// <summary>Updates one block of the patch's cells, which are numbered by layer and then by its columns.</summary>
    /// <param name="columns">In one layer of the whole grid.</param>
    /// <param name="analyses">Of the patch's nodes; null where no observation is near.</param>
    public void Run(
        Ensemble<float> source, Ensemble<float> target, TaperMap.Patch patch, int columns, int block,
        LocalAnalysis?[] analyses)
    {
        int first = block * Block, count = Math.Min(Block, (source.Cells / columns * patch.Columns.Length) - first);
        FindRuns(patch.Columns, columns, first, count);
        Gather(source, count);
        bool isFirst = true;
        for (int node = 0; node < analyses.Length; node++)
        {
            if (analyses[node] is { } analysis)
            {
                analysis.Change(departures, isFirst ? change : part, scratch);
                Weigh(patch.Weights.ElementAtOrDefault(node), first, count, isFirst);
                isFirst = false;
            }
        }

        Scatter(source, target, isFirst);
    }

    /// <summary>The stretches of the block that are consecutive in memory.</summary>
    private void FindRuns(int[] own, int columns, int first, int count)
    {
        runs.Clear();
        (int layer, int index) = Math.DivRem(first, own.Length);
        for (int at = 0; at < count; at++)
        {
            int cell = (layer * columns) + own[index];
            (layer, index) = index + 1 == own.Length ? (layer + 1, 0) : (layer, index + 1);
            if (at > 0 && runs[^1].Cell + runs[^1].Length == cell)
            {
                runs[^1] = runs[^1] with { Length = runs[^1].Length + 1 };
            }
            else
            {
                runs.Add((cell, at, 1));
            }
        }
    }

    /// <summary>Departures from the first realization, so that where all agree the change is exactly 0.</summary>
    private void Gather(Ensemble<float> source, int count)
    {
        Span<float> origin = source[0].Span;
        for (int run = 1; run < realizations; run++)
        {
            Span<float> cube = source[run].Span, row = departures[run];
            foreach ((int cell, int at, int length) in runs)
            {
                TensorPrimitives.Subtract(cube.Slice(cell, length), origin.Slice(cell, length), row[at..]);
            }

            row[count..].Clear();
        }
    }

    private void Weigh(float[]? byColumn, int first, int count, bool isFirst)
    {
        for (int at = 0; byColumn is not null && at < count; at++)
        {
            weights[at] = byColumn[(first + at) % byColumn.Length];
        }

        for (int run = 0; byColumn is not null && run < realizations; run++)
        {
            if (isFirst)
            {
                TensorPrimitives.Multiply(change[run], weights, change[run]);
            }
            else
            {
                TensorPrimitives.MultiplyAdd<float>(part[run], weights, change[run], change[run]);
            }
        }
    }

    private void Scatter(Ensemble<float> source, Ensemble<float> target, bool isUnchanged)
    {
        for (int run = 0; run < realizations; run++)
        {
            Span<float> before = source[run].Span, after = target[run].Span, row = change[run];
            row[..(isUnchanged ? Block : 0)].Clear();
            foreach ((int cell, int at, int length) in runs)
            {
                TensorPrimitives.Add(before.Slice(cell, length), row.Slice(at, length), after.Slice(cell, length));
            }
        }
    }
}
