using System.Numerics;
using System.Runtime.InteropServices;

namespace Strataloom.Engine.Seismic;

/// <summary>
/// A few neighbouring traces of a cube, side by side in vector lanes and small enough to stay in cache.
/// </summary>
public sealed class TraceBlock(int samples)
{
    /// <summary>The number of traces in a block.</summary>
    public const int Width = 64;

    private readonly float[] values = new float[samples * Width];

    /// <summary>The number of vectors that hold one sample of all the traces.</summary>
    public static int Vectors => Width / Vector<float>.Count;

    public int Samples => samples;

    /// <summary>All samples, the first of every trace first.</summary>
    public Span<Vector<float>> Lanes => MemoryMarshal.Cast<float, Vector<float>>(values.AsSpan());

    public static int Count(int traces) => (traces + Width - 1) / Width;

    /// <summary>Copies a block of a cube. Traces beyond the cube's last are NaN.</summary>
    public void Load(ReadOnlySpan<float> cube, int block)
    {
        int traces = cube.Length / samples, count = Math.Min(Width, traces - (block * Width));
        for (int k = 0; k < samples; k++)
        {
            cube.Slice((k * traces) + (block * Width), count).CopyTo(values.AsSpan(k * Width));
            values.AsSpan((k * Width) + count, Width - count).Fill(float.NaN);
        }
    }

    public void Store(Span<float> cube, int block)
    {
        int traces = cube.Length / samples, count = Math.Min(Width, traces - (block * Width));
        for (int k = 0; k < samples; k++)
        {
            values.AsSpan(k * Width, count).CopyTo(cube[((k * traces) + (block * Width))..]);
        }
    }
}
