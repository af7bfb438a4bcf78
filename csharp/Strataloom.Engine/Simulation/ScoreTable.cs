using System.Numerics;
using System.Runtime.CompilerServices;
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

    /// <summary>The normal scores of values. NaN stays NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Score(Vector<float> value)
    {
        float* knots = Lanes.Address(values);
        Vector<int> knot = Vector<int>.Zero;
        for (int step = (Intervals + 1) / 2; step > 0; step /= 2)
        {
            knot += new Vector<int>(step) & Vector.LessThanOrEqual(Lanes.Gather(knots + step, knot), value);
        }

        knot = Vector.Min(knot, new Vector<int>(Intervals - 1));
        Vector<float> low = Lanes.Gather(knots, knot), width = Lanes.Gather(knots + 1, knot) - low;
        Vector<float> part = Lanes.Clamp((value - low) / Vector.MaxNative(width, Lanes.Of(1e-37f)), 0, 1);
        Vector<float> below = Lanes.Gather(Lanes.Address(scores), knot), above = Lanes.Gather(Lanes.Address(scores) + 1, knot);
        return Vector.ConditionalSelect(Vector.IsNaN(value), value, below + (part * (above - below)));
    }

    /// <summary>Transforms values into normal scores. The two spans may be the same.</summary>
    public void ToScores(ReadOnlySpan<float> from, Span<float> to) => Map(from, to, forward: true);

    /// <summary>Transforms normal scores into values. NaN stays NaN. The two spans may be the same.</summary>
    public void ToValues(ReadOnlySpan<float> from, Span<float> to) => Map(from, to, forward: false);

    private void Map(ReadOnlySpan<float> from, Span<float> to, bool forward)
    {
        Span<float> last = stackalloc float[Vector<float>.Count];
        for (int start = 0; start < from.Length; start += last.Length)
        {
            bool whole = start + last.Length <= from.Length;
            if (!whole)
            {
                from[start..].CopyTo(last);
            }

            var given = new Vector<float>(whole ? from[start..] : last);
            Vector<float> mapped = forward ? Score(given) : Vector.ConditionalSelect(Vector.IsNaN(given), given, Value(given));
            mapped.CopyTo(whole ? to[start..] : last);
            if (!whole)
            {
                last[..(from.Length - start)].CopyTo(to[start..]);
            }
        }
    }
}
