using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Files;

/// <summary>Decodes the samples of SEG-Y traces into the columns of a cube.</summary>
/// <param name="format">The code at byte 3225 of the file.</param>
/// <param name="width">The bytes of one sample.</param>
/// <param name="bigEndian">The file's byte order.</param>
/// <param name="traceBytes">The bytes of one trace, its headers included.</param>
[Bridged]
internal sealed class SegySamples(int format, int width, bool bigEndian, int traceBytes)
{
    private const int Ibm = 1, Ieee = 5;

    // A tile fills whole cache lines in each layer of the cube, and itself fits the first-level cache.
    private const int TracesAtOnce = 64, SamplesAtOnce = 64;
    private const float SmallestNormal = 1.17549435e-38f;

    // An IBM float is its 24-bit fraction times 16^(exponent - 64), with the sign above the exponent.
    private static readonly double[] IbmScales =
        [.. Enumerable.Range(0, 256).Select(top => Math.ScaleB(top < 128 ? 1 : -1, (4 * ((top & 127) - 64)) - 24))];

    /// <summary>
    /// Puts <paramref name="count"/> samples of trace n, from its byte <paramref name="offset"/> on, in column
    /// <paramref name="columns"/>[n]. Returns how many are IBM floats whose first hexadecimal digit is zero.
    /// </summary>
    public long Read(
        ReadOnlyMemory<byte> traces, int offset, int count, ReadOnlyMemory<int> columns, Memory<float> cube)
    {
        int layer = cube.Length / count;
        long unnormalized = 0;
        Threads.ForRanges(columns.Length, TracesAtOnce, (first, end) =>
        {
            Span<float> tile = stackalloc float[TracesAtOnce * SamplesAtOnce];
            for (int top = 0; top < count; top += SamplesAtOnce)
            {
                int depth = Math.Min(SamplesAtOnce, count - top), found = 0;
                for (int n = first; n < end; n++)
                {
                    ReadOnlySpan<byte> bytes = traces.Span.Slice((n * traceBytes) + offset + (top * width));
                    found += Decode(bytes[..(depth * width)], tile.Slice((n - first) * depth, depth));
                }

                Scatter(tile, depth, columns.Span[first..end], cube.Span[(top * layer)..], layer);
                Interlocked.Add(ref unnormalized, found);
            }
        });
        return unnormalized;
    }

    private static void Scatter(
        ReadOnlySpan<float> tile, int depth, ReadOnlySpan<int> columns, Span<float> cube, int layer)
    {
        for (int k = 0; k < depth; k++)
        {
            Span<float> values = cube.Slice(k * layer, layer);
            for (int n = 0; n < columns.Length; n++)
            {
                values[columns[n]] = tile[(n * depth) + k];
            }
        }
    }

    /// <summary>Turns the bits of IBM floats into their values, and counts those that are not normalized.</summary>
    private static int FromIbm(Span<float> values)
    {
        int unnormalized = 0;
        foreach (ref float value in values)
        {
            uint bits = BitConverter.SingleToUInt32Bits(value), fraction = bits & 0xFFFFFF;
            float exact = (float)(fraction * IbmScales[bits >> 24]);
            value = Math.Abs(exact) < SmallestNormal ? 0 : exact;
            unnormalized += fraction is > 0 and < 0x100000 ? 1 : 0;
        }

        return unnormalized;
    }

    private int Decode(ReadOnlySpan<byte> bytes, Span<float> values)
    {
        if (format is not (Ibm or Ieee))
        {
            for (int k = 0; k < values.Length; k++)
            {
                values[k] = Value(Bits(bytes.Slice(k * width, width)));
            }

            return 0;
        }

        Span<uint> words = MemoryMarshal.Cast<float, uint>(values);
        bytes.CopyTo(MemoryMarshal.AsBytes(values));
        if (bigEndian == BitConverter.IsLittleEndian)
        {
            BinaryPrimitives.ReverseEndianness(words, words);
        }

        return format == Ibm ? FromIbm(values) : 0;
    }

    private ulong Bits(ReadOnlySpan<byte> sample)
    {
        ulong bits = 0;
        for (int at = 0; at < width; at++)
        {
            bits = (bits << 8) | sample[bigEndian ? at : width - 1 - at];
        }

        return bits;
    }

    /// <summary>A double, a signed integer or an unsigned one.</summary>
    private float Value(ulong bits) => format switch
    {
        6 => (float)BitConverter.UInt64BitsToDouble(bits),
        2 or 3 or 7 or 8 or 9 => (long)(bits << (64 - (8 * width))) >> (64 - (8 * width)),
        _ => bits,
    };
}
