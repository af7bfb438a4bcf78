using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using Microsoft.Win32.SafeHandles;

namespace Strataloom.Engine.Storage;

/// <summary>
/// Writes arrays to an Arrow IPC file. Each record batch is one row: a name, and a list column for each type of
/// number, all but one of them empty. docs/saving.md describes the format.
/// </summary>
public sealed class ArrayFileWriter : IDisposable
{
    private const int Alignment = 8;

    private static readonly (string Name, FixedWidthType Type)[] Numbers =
    [
        ("float32", FloatType.Default), ("float64", DoubleType.Default),
        ("int8", Int8Type.Default), ("int16", Int16Type.Default),
        ("int32", Int32Type.Default), ("int64", Int64Type.Default),
        ("uint8", UInt8Type.Default), ("uint16", UInt16Type.Default),
        ("uint32", UInt32Type.Default), ("uint64", UInt64Type.Default),
    ];

    private readonly Schema schema;
    private readonly FileStream file;
    private readonly ArrowFileWriter writer;

    /// <param name="seal">The schema's metadata, under the key "strataloom".</param>
    public ArrayFileWriter(string path, string seal)
        : this(File.OpenHandle(path, FileMode.Create, FileAccess.Write, FileShare.None), seal)
    {
    }

    internal ArrayFileWriter(SafeFileHandle handle, string seal)
    {
        schema = new Schema(
            [
                new Field("name", StringType.Default, nullable: false),
                .. Numbers.Select(number => new Field(number.Name, new ListType(number.Type), nullable: false)),
            ],
            [new("strataloom", seal)]);
        // With no buffer, a full disk shows in the write that met it and never in Dispose.
        file = new FileStream(handle, FileAccess.Write, bufferSize: 0);
        writer = new ArrowFileWriter(file, schema);
    }

    /// <summary>Appends a row, and returns where in the file its values start.</summary>
    public long Append(string name, string type, ReadOnlyMemory<byte> values)
    {
        int column = System.Array.FindIndex(Numbers, number => number.Name == type);
        IArrowArray[] row =
        [
            new StringArray.Builder().Append(name).Build(),
            .. Numbers.Select((number, index) => OneList(number.Type, index == column ? values : default)),
        ];
        Write(() => writer.WriteRecordBatch(new RecordBatch(schema, row, 1)));

        // The batch ends with the padded values and then the two offsets of each empty list.
        long padded = (values.Length + Alignment - 1L) / Alignment * Alignment;
        return file.Position - ((Numbers.Length - 1 - column) * 2 * sizeof(int)) - padded;
    }

    /// <summary>Writes the footer, without which the file cannot be read.</summary>
    public void Finish() => Write(writer.WriteEnd);

    public void Dispose() => writer.Dispose();

    private static ListArray OneList(FixedWidthType type, ReadOnlyMemory<byte> bytes)
    {
        int count = bytes.Length / (type.BitWidth / 8);
        var values = new ArrayData(type, count, 0, 0, [ArrowBuffer.Empty, new ArrowBuffer(bytes)]);
        ArrowBuffer offsets = new(MemoryMarshal.AsBytes<int>([0, count]).ToArray());
        return new ListArray(new ListType(type), 1, offsets, ArrowArrayFactory.BuildArray(values), ArrowBuffer.Empty);
    }

    private static void Write(Action write)
    {
        try
        {
            write();
        }
        catch (ArgumentOutOfRangeException error)
        {
            // This is how .NET reports EFBIG.
            throw new IOException("File too large for the file system or the quota", error);
        }
    }
}
