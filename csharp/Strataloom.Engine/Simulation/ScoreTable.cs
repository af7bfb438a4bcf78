using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>A distribution's values at evenly spaced normal scores, to transform whole cubes either way.</summary>
public sealed unsafe class ScoreTable
{
    /// <summary>The table spans scores from -Reach to Reach.</summary>
    public const float Reach = 5;

    internal const int Intervals = 1023;
    internal const float PerScore = Intervals / (2 * Reach);

    // Pinned, so that vector lookups can use their addresses.
    private readonly float[] values = GC.AllocateArray<float>(Intervals + 1, pinned: true);
    private readonly float[] scores = GC.AllocateArray<float>(Intervals + 1, pinned: true);

    public ScoreTable(Distribution distribution)
    {
        InputException.ThrowIfNotSingle("the distribution", distribution.Low);
        InputException.ThrowIfNotSingle("the distribution", distribution.High);
        for (int knot = 0; knot <= Intervals; knot++)
        {
            double value = distribution.FromScore((knot / (double)PerScore) - Reach);

            // Where values tie, the way back leads to the middle of the tie and not to this knot.
            (values[knot], scores[knot]) = ((float)value, (float)distribution.Score(value));
        }
    }

    internal ReadOnlySpan<float> Values => values;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Value(Vector<float> score) => Lanes.Interpolate(
        Lanes.Address(values), Vector<int>.Zero, (score + Lanes.Of(Reach)) * Lanes.Of(PerScore), Intervals);

    /// <summary>Transforms values into normal scores. NaN stays NaN. The two spans may be the same.</summary>
    public void ToScores(ReadOnlySpan<float> from, Span<float> to) => Map(from, to, toScores: true);

    /// <summary>Transforms normal scores into values. NaN stays NaN. The two spans may be the same.</summary>
    public void ToValues(ReadOnlySpan<float> from, Span<float> to) => Map(from, to, toScores: false);

    private void Map(ReadOnlySpan<float> from, Span<float> to, bool toScores)
    {
        Span<float> buffer = stackalloc float[256];
        for (int start = 0; start < from.Length; start += buffer.Length)
        {
            int length = Math.Min(buffer.Length, from.Length - start);
            from.Slice(start, length).CopyTo(buffer);
            Span<Vector<float>> run = MemoryMarshal.Cast<float, Vector<float>>(buffer[..Lanes.RoundUp(length)]);
            if (toScores)
            {
                ToScores(run);
            }
            else
            {
                foreach (ref Vector<float> score in run)
                {
                    score = Vector.ConditionalSelect(Vector.IsNaN(score), score, Value(score));
                }
            }

            buffer[..length].CopyTo(to[start..]);
        }
    }

    /// <summary>Binary searches, all advanced one step at a time so that their lookups overlap.</summary>
    private void ToScores(Span<Vector<float>> run)
    {
        const int Coarse = (Intervals + 1) / 16;
        float* knots = Lanes.Address(values);
        Span<Vector<int>> found = stackalloc Vector<int>[run.Length];
        for (int n = 0; n < run.Length; n++)
        {
            // Fifteen comparisons cost less than the first four lookups.
            Vector<int> passed = default;
            for (int knot = Coarse; knot < Intervals; knot += Coarse)
            {
                passed -= Vector.LessThanOrEqual(new Vector<float>(knots[knot]), run[n]);
            }

            found[n] = passed * Coarse;
        }

        for (int step = Coarse / 2; step > 0; step /= 2)
        {
            for (int n = 0; n < run.Length; n++)
            {
                found[n] += new Vector<int>(step) & Vector.LessThanOrEqual(
                    Lanes.Gather(knots + step, found[n]), run[n]);
            }
        }

        for (int n = 0; n < run.Length; n++)
        {
            Vector<int> knot = Vector.Min(found[n], new Vector<int>(Intervals - 1));
            (Vector<float> low, Vector<float> high) = Lanes.GatherPairs(knots, knot);
            (Vector<float> below, Vector<float> above) = Lanes.GatherPairs(Lanes.Address(scores), knot);
            Vector<float> part = Lanes.Clamp((run[n] - low) / Vector.MaxNative(high - low, Lanes.Of(1e-37f)), 0, 1);
            run[n] = Vector.ConditionalSelect(Vector.IsNaN(run[n]), run[n], below + (part * (above - below)));
        }
    }
}
