using System.Buffers;
using System.Globalization;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.C;
using Apache.Arrow.Types;

namespace Strataloom.Interop;

/// <summary>
/// Offers NumPy's memory to other libraries. A consumer keeps the owner alive until it releases the data.
/// </summary>
public static unsafe class ArrowOffers
{
    /// <summary>The destructors of the two capsules that <see cref="Export"/> fills.</summary>
    public static (long Schema, long Array) Destructors =>
        ((nint)(delegate* unmanaged<nint, void>)&FreeSchema, (nint)(delegate* unmanaged<nint, void>)&FreeArray);

    /// <summary>A column of fixed width, whose values already lie as Arrow lays them out.</summary>
    /// <param name="type">NumPy's name for a number, or else Arrow's format string.</param>
    /// <param name="owner">The address of the Python object that owns the values.</param>
    /// <param name="validity">A bit for each row, 0 where it is null. It is empty if there are no nulls.</param>
    public static Column Fixed(string name, string type, long address, int length, long owner, byte[] validity)
    {
        FixedWidthType kind = TypeOf(type);
        int bytes = checked((int)((((long)length * kind.BitWidth) + 7) / 8));
        var values = new ArrowBuffer(new Owned((byte*)address, bytes, (nint)owner).Memory);
        int nulls = validity.Length == 0 ? 0 : length - BitUtility.CountBits(validity, 0, length);
        var data = new ArrayData(kind, length, nulls, 0, [nulls == 0 ? ArrowBuffer.Empty : new(validity), values]);
        return new(name, ArrowArrayFactory.BuildArray(data));
    }

    public static Column Text(string name, string?[] values) =>
        new(name, new StringArray.Builder().AppendRange(values).Build());

    /// <summary>Allocates and fills Arrow's two structs: with a table, or with its only column.</summary>
    public static (long Schema, long Array) Export(Column[] columns, bool table, string shape)
    {
        Field[] fields = [.. columns.Select(column => new Field(column.Name, column.Values.Data.DataType, true))];
        IArrowArray values = table
            ? new StructArray(
                new StructType(fields), columns[0].Values.Length, columns.Select(c => c.Values), ArrowBuffer.Empty)
            : columns[0].Values;
        var field = new Field(table ? "table" : columns[0].Name, values.Data.DataType, !table, [new("shape", shape)]);
        CArrowSchema* schema = CArrowSchema.Create();
        CArrowArray* array = CArrowArray.Create();
        CArrowSchemaExporter.ExportField(field, schema);
        CArrowArrayExporter.ExportArray(values, array);
        return ((nint)schema, (nint)array);
    }

    private static FixedWidthType TypeOf(string type) => type switch
    {
        "bool" => BooleanType.Default,
        "int8" => Int8Type.Default,
        "int16" => Int16Type.Default,
        "int32" => Int32Type.Default,
        "int64" => Int64Type.Default,
        "uint8" => UInt8Type.Default,
        "uint16" => UInt16Type.Default,
        "uint32" => UInt32Type.Default,
        "uint64" => UInt64Type.Default,
        "float16" => HalfFloatType.Default,
        "float32" => FloatType.Default,
        "float64" => DoubleType.Default,
        "tdD" => Date32Type.Default,
        ['t', 's', char unit, ':', .. string zone] => new TimestampType(UnitOf(unit), zone == "" ? null : zone),
        ['t', 'D', char unit] => DurationType.FromTimeUnit(UnitOf(unit)),
        ['d', ':', '3', '8', ',', .. string scale] =>
            new Decimal128Type(38, int.Parse(scale, CultureInfo.InvariantCulture)),
        _ => throw new NotSupportedException($"Arrow type {type}"),
    };

    private static TimeUnit UnitOf(char letter) => letter switch
    {
        's' => TimeUnit.Second,
        'm' => TimeUnit.Millisecond,
        'u' => TimeUnit.Microsecond,
        _ => TimeUnit.Nanosecond,
    };

    [UnmanagedCallersOnly]
    private static void FreeSchema(nint capsule) => CArrowSchema.Free((CArrowSchema*)PythonApi.Contents(capsule));

    [UnmanagedCallersOnly]
    private static void FreeArray(nint capsule) => CArrowArray.Free((CArrowArray*)PythonApi.Contents(capsule));

    public sealed record Column(string Name, IArrowArray Values);

    /// <summary>Arrow pins a buffer when it exports it, and unpins it when the consumer releases it.</summary>
    private sealed class Owned(byte* start, int length, nint owner) : MemoryManager<byte>
    {
        public override Span<byte> GetSpan() => new(start, length);

        public override MemoryHandle Pin(int elementIndex = 0)
        {
            PythonApi.Retain(owner);
            return new(start + elementIndex, default, this);
        }

        public override void Unpin() => PythonApi.Release(owner);

        protected override void Dispose(bool disposing)
        {
        }
    }
}
