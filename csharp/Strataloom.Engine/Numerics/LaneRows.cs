using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Strataloom.Engine.Numerics;

/// <summary>Moves rows into vector lanes and back, so that work along a row can be done for many at once.</summary>
internal static unsafe class LaneRows
{
    /// <summary>The real rows that one complex line holds: even ones as real parts, odd ones as imaginary.</summary>
    public static int Count => 2 * Vector<float>.Count;

    /// <param name="length">It is rounded up to whole vectors.</param>
    public static void Load(float* rows, nint stride, ComplexLanes* line, int length)
    {
        for (int x = 0; x < length; x += Vector<float>.Count)
        {
            Transpose(rows + x, 2 * stride, (float*)&line[x].Re, Count);
            Transpose(rows + stride + x, 2 * stride, (float*)&line[x].Im, Count);
        }
    }

    /// <inheritdoc cref="Load"/>
    public static void Store(ComplexLanes* line, float* rows, nint stride, int length)
    {
        for (int x = 0; x < length; x += Vector<float>.Count)
        {
            Transpose((float*)&line[x].Re, Count, rows + x, 2 * stride);
            Transpose((float*)&line[x].Im, Count, rows + stride + x, 2 * stride);
        }
    }

    /// <summary>Transposes a square of complex numbers, one vector wide.</summary>
    public static void Transpose(ComplexLanes* from, nint fromStride, ComplexLanes* to, nint toStride)
    {
        Transpose((float*)&from->Re, fromStride * Count, (float*)&to->Re, toStride * Count);
        Transpose((float*)&from->Im, fromStride * Count, (float*)&to->Im, toStride * Count);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Transpose(float* from, nint fromStride, float* to, nint toStride)
    {
        int width = Vector<float>.Count, side = Avx.IsSupported && width >= 8 ? 8 : 1;
        for (int row = 0; row < width; row += side)
        {
            for (int column = 0; column < width; column += side == 1 ? 1 : 4)
            {
                float* source = from + (row * fromStride) + column, target = to + (column * toStride) + row;
                if (side == 1)
                {
                    *target = *source;
                }
                else
                {
                    EightByFour(source, fromStride, target, toStride);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void EightByFour(float* from, nint fromStride, float* to, nint toStride)
    {
        float* lower = from + (4 * fromStride);
        Vector256<float> a = Pair(from, lower, 0), b = Pair(from, lower, fromStride);
        Vector256<float> c = Pair(from, lower, 2 * fromStride), d = Pair(from, lower, 3 * fromStride);
        Vector256<float> lowAb = Avx.UnpackLow(a, b), highAb = Avx.UnpackHigh(a, b);
        Vector256<float> lowCd = Avx.UnpackLow(c, d), highCd = Avx.UnpackHigh(c, d);
        Avx.Shuffle(lowAb, lowCd, 0b01_00_01_00).Store(to);
        Avx.Shuffle(lowAb, lowCd, 0b11_10_11_10).Store(to + toStride);
        Avx.Shuffle(highAb, highCd, 0b01_00_01_00).Store(to + (2 * toStride));
        Avx.Shuffle(highAb, highCd, 0b11_10_11_10).Store(to + (3 * toStride));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> Pair(float* upper, float* lower, nint at) =>
        Vector256.Create(Vector128.Load(upper + at), Vector128.Load(lower + at));
}
