using System.Buffers;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.C;
using Apache.Arrow.Types;

namespace Strataloom.Interop;

/// <summary>
/// An engine array on its way to Python. It stays pinned until Python calls Arrow's release callback.
/// </summary>
public sealed unsafe class Gift
{
    private readonly Func<IArrowArray> share;

    private Gift(string dtype, bool writable, Func<IArrowArray> share) =>
        (Dtype, Writable, this.share) = (dtype, writable, share);

    public string Kind { get; } = "array";

    /// <summary>NumPy's name for the element type.</summary>
    public string Dtype { get; }

    /// <summary>Whether the engine gave it away; otherwise it is a view of the engine's state.</summary>
    public bool Writable { get; }

    public void Export(long address) => CArrowArrayExporter.ExportArray(share(), (CArrowArray*)address);

    internal static Gift? Of(object value) =>
        Of<float>(value, "float32", FloatType.Default) ?? Of<double>(value, "float64", DoubleType.Default)
        ?? Of<int>(value, "int32", Int32Type.Default) ?? Of<long>(value, "int64", Int64Type.Default)
        ?? Of<short>(value, "int16", Int16Type.Default) ?? Of<sbyte>(value, "int8", Int8Type.Default)
        ?? Of<byte>(value, "uint8", UInt8Type.Default) ?? Of<bool>(value, "bool", UInt8Type.Default);

    private static Gift? Of<T>(object value, string dtype, IArrowType type)
        where T : unmanaged
    {
        // `is T[]` would not do: the runtime lets byte[] pass for sbyte[].
        bool given = value.GetType() == typeof(T[]);
        if (!given && value is not ReadOnlyMemory<T>)
        {
            return null;
        }

        ReadOnlyMemory<T> memory = given ? (T[])value : (ReadOnlyMemory<T>)value;
        if (!MemoryMarshal.TryGetArray(memory, out _))
        {
            // Borrowed or native memory may go away before Python is done with it.
            memory = memory.ToArray();
        }

        return new Gift(dtype, given, () => ArrowArrayFactory.BuildArray(new ArrayData(
            type, memory.Length, 0, 0, [ArrowBuffer.Empty, new ArrowBuffer(new Bytes<T>(memory).Memory)])));
    }

    private sealed class Bytes<T>(ReadOnlyMemory<T> memory) : MemoryManager<byte>
        where T : unmanaged
    {
        public override Span<byte> GetSpan() => MemoryMarshal.AsBytes(MemoryMarshal.AsMemory(memory).Span);

        public override MemoryHandle Pin(int elementIndex = 0) => memory[(elementIndex / sizeof(T))..].Pin();

        public override void Unpin()
        {
        }

        protected override void Dispose(bool disposing)
        {
        }
    }
}
