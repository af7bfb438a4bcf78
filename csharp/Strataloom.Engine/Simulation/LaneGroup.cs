using System.Numerics;
using System.Runtime.CompilerServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Up to two vectors' worth of realizations, stored cell by cell so that one load fetches a neighbour's value in
/// all of them. A smaller group is packed tight: its spare lanes read other cells' values, and are never stored.
/// </summary>
public readonly unsafe struct LaneGroup
{
    private readonly Vector<uint> lowKeys, highKeys, lowSalts, highSalts;

    /// <param name="seeds">Each realization's own seed.</param>
    internal LaneGroup(float* values, int first, ReadOnlySpan<Seed> seeds)
    {
        Values = values;
        (First, Count) = (first, seeds.Length);
        Span<uint> keys = stackalloc uint[Width], salts = stackalloc uint[Width];
        for (int lane = 0; lane < Count; lane++)
        {
            (keys[lane], salts[lane]) = ((uint)seeds[lane].Bits(0), (uint)seeds[lane].Bits(1));
        }

        (lowKeys, highKeys) = (new(keys), new(keys[(Width / 2)..]));
        (lowSalts, highSalts) = (new(salts), new(salts[(Width / 2)..]));
    }

    public static int Width => 2 * Vector<float>.Count;

    /// <summary>The position of the group's first realization in its ensemble.</summary>
    public int First { get; }

    public int Count { get; }

    internal float* Values { get; }

    public ref float this[int cell, int lane] => ref Values[((nint)cell * Count) + lane];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Store(int cell, Vector<float> low, Vector<float> high)
    {
        float* at = Values + ((nint)cell * Count);
        if (Count == Width)
        {
            low.Store(at);
            high.Store(at + Vector<float>.Count);
        }
        else
        {
            StorePacked(at, low, high);
        }
    }

    /// <summary>Random bits that depend on the cell and on each realization's seed alone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (Vector<uint> Low, Vector<uint> High) Bits(int cell)
    {
        var counter = new Vector<uint>((uint)default(Seed).Bits(cell));
        return (Lanes.Mix(counter ^ lowKeys, lowSalts), Lanes.Mix(counter ^ highKeys, highSalts));
    }

    /// <summary>Copies one realization's values, from cell <paramref name="start"/> on.</summary>
    public void Read(int lane, int start, Span<float> values)
    {
        float* at = Values + ((nint)start * Count) + lane;
        for (int n = 0, stride = Count; n < values.Length; n++, at += stride)
        {
            values[n] = *at;
        }
    }

    private void StorePacked(float* at, Vector<float> low, Vector<float> high)
    {
        for (int lane = 0; lane < Count; lane++)
        {
            at[lane] = lane < Vector<float>.Count ? low[lane] : high[lane - Vector<float>.Count];
        }
    }
}
