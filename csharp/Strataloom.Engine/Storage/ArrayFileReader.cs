using System.Text;
using Apache.Arrow;
using Apache.Arrow.Ipc;
using Microsoft.Win32.SafeHandles;

namespace Strataloom.Engine.Storage;

/// <summary>Reads what <see cref="ArrayFileWriter"/> wrote.</summary>
public static class ArrayFileReader
{
    /// <summary>The text of the last row, which tells what the other rows are and where to map them.</summary>
    public static string Contents(string path) =>
        Contents(File.OpenHandle(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete));

    internal static string Contents(SafeFileHandle handle)
    {
        using var file = new FileStream(handle, FileAccess.Read) { Position = 0 };
        using var reader = new ArrowFileReader(file);
        int rows = reader.RecordBatchCountAsync().AsTask().GetAwaiter().GetResult();
        using RecordBatch last = reader.ReadRecordBatchAsync(rows - 1).AsTask().GetAwaiter().GetResult();
        return Encoding.UTF8.GetString(((UInt8Array)((ListArray)last.Column("uint8")).Values).Values);
    }
}
