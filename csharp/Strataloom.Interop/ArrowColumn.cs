using System.Globalization;
using System.Numerics;
using System.Runtime.InteropServices;
using System.Text;
using Strataloom.Engine;

namespace Strataloom.Interop;

/// <summary>One of another library's arrays, read as Arrow's columnar format lays it out.</summary>
/// <param name="array">Null if no row will be asked for.</param>
internal sealed unsafe class ArrowColumn(ForeignSchema* schema, ForeignArray* array)
{
    private const long Null = -1;

    // A view of text is 16 bytes: the length, then up to 12 bytes or else a prefix, a buffer and an offset.
    private const int ViewBytes = 16, InlineBytes = 12;
    private readonly string format = Marshal.PtrToStringUTF8(schema->Format) ?? "";

    /// <summary>The numbers of all its rows.</summary>
    public long[] Rows => [.. Enumerable.Range(0, array is null ? 0 : (int)array->Length).Select(row => (long)row)];

    /// <summary>
    /// The values of some rows, and their format. Numbers, decimals and booleans become doubles, with NaN for null;
    /// dates and times become ticks, with NumPy's NaT for null; a type other than these or text gives no array.
    /// </summary>
    public (string Format, Array? Values) Read(long[] rows)
    {
        if (format == "+r")
        {
            return Child(1).Read(Runs(rows));
        }

        if (schema->Dictionary is not null)
        {
            long[] codes = Map(rows, at => Number(at) is >= 0 and var code ? (long)code : throw Outside(), Null);
            return new ArrowColumn(schema->Dictionary, array is null ? null : array->Dictionary).Read(codes);
        }

        return (format, format switch
        {
            "b" or "c" or "C" or "s" or "S" or "i" or "I" or "l" or "L" or "e" or "f" or "g" =>
                Map(rows, Number, double.NaN),
            ['d', ':', ..] => Decimals(rows),
            "tdD" or "tts" or "ttm" => Map<long>(rows, at => Value<int>(at), long.MinValue),
            ['t', 'd' or 't' or 's' or 'D', ..] => Map(rows, Value<long>, long.MinValue),
            "u" => Map(rows, at => Text(2, Value<int>(at), Value<int>(at + 1)), null),
            "U" => Map(rows, at => Text(2, Value<long>(at), Value<long>(at + 1)), null),
            "vu" => Map(rows, Viewed, null),
            _ => null,
        });
    }

    /// <summary>Where rows lie in the buffers, or in the children of a struct; -1 for those that are null.</summary>
    public long[] Places(long[] rows) => Array.ConvertAll(rows, row =>
    {
        if (row == Null)
        {
            return Null;
        }

        long at = row < array->Length ? array->Offset + row : throw Outside();
        return array->NullCount == 0 || array->BufferCount == 0 || array->Buffers[0] is null || Bit(0, at) ? at : Null;
    });

    private static InputException Outside() => new("it refers to a row that one of its arrays does not have");

    private ArrowColumn Child(int index) => new(schema->Children[index], array is null ? null : array->Children[index]);

    private T[] Map<T>(long[] rows, Func<long, T> read, T missing) =>
        Array.ConvertAll(Places(rows), at => at == Null ? missing : read(at));

    private bool Bit(int buffer, long at) => ((array->Buffers[buffer][at >> 3] >> (int)(at & 7)) & 1) != 0;

    private T Value<T>(long at)
        where T : unmanaged => ((T*)array->Buffers[1])[at];

    private double Number(long at) => format[0] switch
    {
        'b' => Bit(1, at) ? 1 : 0,
        'c' => Value<sbyte>(at),
        'C' => Value<byte>(at),
        's' => Value<short>(at),
        'S' => Value<ushort>(at),
        'i' => Value<int>(at),
        'I' => Value<uint>(at),
        'l' => Value<long>(at),
        'L' => Value<ulong>(at),
        'e' => (double)Value<Half>(at),
        'f' => Value<float>(at),
        _ => Value<double>(at),
    };

    /// <summary>The format is d:precision,scale[,bits]. Going through text rounds once, to the nearest.</summary>
    private double[] Decimals(long[] rows)
    {
        int[] parts = [.. format[2..].Split(',').Select(part => int.Parse(part, CultureInfo.InvariantCulture))];
        int scale = parts[1], bytes = (parts.Length > 2 ? parts[2] : 128) / 8;
        double Read(long at)
        {
            var digits = new BigInteger(new ReadOnlySpan<byte>(array->Buffers[1] + (at * bytes), bytes));
            return double.Parse(FormattableString.Invariant($"{digits}e{-scale}"), CultureInfo.InvariantCulture);
        }

        return Map(rows, Read, double.NaN);
    }

    private string? Text(int buffer, long start, long end) =>
        start == end ? "" : Encoding.UTF8.GetString(array->Buffers[buffer] + start, (int)(end - start));

    private string? Viewed(long at)
    {
        int* view = (int*)(array->Buffers[1] + (at * ViewBytes));
        return view[0] <= InlineBytes
            ? Encoding.UTF8.GetString((byte*)(view + 1), view[0])
            : Text(2 + view[2], view[3], (long)view[3] + view[0]);
    }

    /// <summary>The run that each row lies in, for a run-end encoded array.</summary>
    private long[] Runs(long[] rows)
    {
        double[] ends = (double[])Child(0).Read(Child(0).Rows).Values!;
        return Map<long>(rows, at => ~Array.BinarySearch(ends, at + 0.5), Null);
    }
}
