using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// Functions of each lane of a vector. They use no fused or estimated instruction, so every processor and every
/// vector width gives the same bits.
/// </summary>
public static unsafe class Lanes
{
    /// <summary>Buffers whose length is a multiple of this hold whole vectors on any processor.</summary>
    public const int Widest = 16;

    public static int RoundUp(int count) => (count + Widest - 1) / Widest * Widest;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Of(float value) => new(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Clamp(Vector<float> x, float low, float high) =>
        Vector.MinNative(Vector.MaxNative(x, Of(low)), Of(high));

    /// <summary>The address of a table that was allocated pinned.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float* Address(float[] pinned) => (float*)Unsafe.AsPointer(ref pinned[0]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Gather(float* table, Vector<int> index)
    {
        if (Avx2.IsSupported && Vector<float>.Count == 8)
        {
            return Avx2.GatherVector256(table, index.AsVector256(), sizeof(float)).AsVector();
        }

        // .NET offers no 512-bit gather, but two halves still beat sixteen loads and a stalled reload.
        if (Avx2.IsSupported && Vector<float>.Count == 16)
        {
            return Gather(table, index.AsVector512()).AsVector();
        }

        Vector<float> values = default;
        for (int lane = 0; lane < Vector<float>.Count; lane++)
        {
            ((float*)&values)[lane] = table[index[lane]];
        }

        return values;
    }

    /// <summary>The entries at an index and at the next one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (Vector<float> At, Vector<float> Next) GatherPairs(float* table, Vector<int> index)
    {
        if (Avx2.IsSupported && Vector<float>.Count == 8)
        {
            (Vector256<float> at, Vector256<float> next) = GatherPairs(table, index.AsVector256());
            return (at.AsVector(), next.AsVector());
        }

        if (Avx2.IsSupported && Vector<float>.Count == 16)
        {
            (Vector512<float> at, Vector512<float> next) = GatherPairs(table, index.AsVector512());
            return (at.AsVector(), next.AsVector());
        }

        return (Gather(table, index), Gather(table + 1, index));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static Vector512<float> Gather(float* table, Vector512<int> index) => Vector512.Create(
        Avx2.GatherVector256(table, index.GetLower(), sizeof(float)),
        Avx2.GatherVector256(table, index.GetUpper(), sizeof(float)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static (Vector512<float> At, Vector512<float> Next) GatherPairs(float* table, Vector512<int> index)
    {
        (Vector256<float> lowAt, Vector256<float> lowNext) = GatherPairs(table, index.GetLower());
        (Vector256<float> highAt, Vector256<float> highNext) = GatherPairs(table, index.GetUpper());
        return (Vector512.Create(lowAt, highAt), Vector512.Create(lowNext, highNext));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (Vector256<float> At, Vector256<float> Next) GatherPairs(float* table, Vector256<int> index)
    {
        // Each pair is one 64-bit element. The shuffles work within halves, so the indices are dealt to suit.
        Vector256<int> dealt = Avx2.Permute4x64(index.AsInt64(), 0b11_01_10_00).AsInt32();
        Vector256<float> a = Avx2.GatherVector256((double*)table, dealt.GetLower(), sizeof(float)).AsSingle();
        Vector256<float> b = Avx2.GatherVector256((double*)table, dealt.GetUpper(), sizeof(float)).AsSingle();
        return (Avx.Shuffle(a, b, 0b10_00_10_00), Avx.Shuffle(a, b, 0b11_01_11_01));
    }

    /// <summary>The whole part of a position, held from 0 to <paramref name="last"/> even if it is NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<int> Index(Vector<float> position, int last) =>
        Vector.Min(Vector.Max(Vector.ConvertToInt32Native(position), Vector<int>.Zero), new Vector<int>(last));

    /// <summary>
    /// Linear interpolation in a row of <paramref name="intervals"/> + 1 knots, level beyond its ends.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Interpolate(float* table, Vector<int> rowStart, Vector<float> position, int intervals)
    {
        position = Clamp(position, 0, intervals);
        Vector<int> knot = Index(position, intervals - 1);
        (Vector<float> low, Vector<float> high) = GatherPairs(table, rowStart + knot);
        return low + ((high - low) * (position - Vector.ConvertToSingle(knot)));
    }

    /// <summary>exp(-x) for x ≥ 0, within 2e-7, and 0 from x = 16 on so that no product is subnormal.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Decay(Vector<float> x)
    {
        Vector<float> halvings = Vector.MinNative(x, Of(16)) * Of(1.44269504f), whole = Vector.Round(halvings);
        Vector<float> r = (whole - halvings) * Of(0.693147181f);
        Vector<float> series = Of(1 / 24f) + (r * (Of(1 / 120f) + (r * Of(1 / 720f))));
        series = Of(1) + (r * (Of(1) + (r * (Of(0.5f) + (r * (Of(1 / 6f) + (r * series)))))));
        Vector<int> scaled = Vector.AsVectorInt32(series) - (Vector.ConvertToInt32Native(whole) << 23);
        return Vector.AsVectorSingle(scaled & Vector.LessThan(x, Of(16)));
    }

    /// <summary>The logarithm of positive numbers, within 1e-5.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Log(Vector<float> x)
    {
        // x = m 2^e with m within a factor √2 of 1, and log m = 2 atanh((m - 1) / (m + 1)).
        Vector<int> exponent = (Vector.AsVectorInt32(x) - new Vector<int>(0x3F3504F3)) >> 23;
        Vector<float> m = Vector.AsVectorSingle(Vector.AsVectorInt32(x) - (exponent << 23));
        Vector<float> t = (m - Of(1)) / (m + Of(1)), square = t * t;
        return (Vector.ConvertToSingle(exponent) * Of(0.693147181f))
            + (t * (Of(2) + (square * (Of(2 / 3f) + (square * Of(0.4f))))));
    }

    /// <summary>Random bits from a counter: MurmurHash3's finaliser, with a second key between its rounds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static Vector<uint> Mix(Vector<uint> bits, Vector<uint> salt)
    {
        bits = ((bits ^ (bits >> 16)) * 0x85EBCA6B) + salt;
        bits = (bits ^ (bits >> 13)) * 0xC2B2AE35;
        return bits ^ (bits >> 16);
    }

    /// <summary>Standard normal numbers from random bits, by Abramowitz and Stegun's 26.2.23 (within 5e-4).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Normal(Vector<uint> bits)
    {
        Vector<float> tail = (Vector.ConvertToSingle(Vector.AsVectorInt32(bits >> 1)) + Of(0.5f)) * Of(1f / (1L << 32));
        Vector<float> t = Vector.SquareRoot(Of(-2) * Log(tail));
        Vector<float> size = t - ((Of(2.515517f) + (t * (Of(0.802853f) + (t * Of(0.010328f)))))
            / (Of(1) + (t * (Of(1.432788f) + (t * (Of(0.189269f) + (t * Of(0.001308f))))))));
        return size ^ Vector.AsVectorSingle(bits << 31);
    }
}
