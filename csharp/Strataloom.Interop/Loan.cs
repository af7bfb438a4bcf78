using System.Buffers;
using System.Runtime.InteropServices;
using Apache.Arrow.C;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Interop;

/// <summary>An Arrow array that Python owns and the engine uses in place. Use after the loan ends throws.</summary>
internal abstract unsafe class Loan
{
    public static nint Release => (nint)(delegate* unmanaged<CArrowArray*, void>)&MarkReleased;

    protected bool Ended { get; private set; }

    /// <param name="format">The array's type, as an Arrow format string.</param>
    public static Loan Of(nint address, string format, int rows, bool writable)
    {
        var array = (CArrowArray*)address;
        return format switch
        {
            "c" => new Typed<sbyte>(array, rows, writable),
            "C" => new Typed<byte>(array, rows, writable),
            "s" => new Typed<short>(array, rows, writable),
            "i" => new Typed<int>(array, rows, writable),
            "l" => new Typed<long>(array, rows, writable),
            "f" => new Typed<float>(array, rows, writable),
            "g" => new Typed<double>(array, rows, writable),
            _ => throw new NotSupportedException($"Arrow format {format}"),
        };
    }

    public void End() => Ended = true;

    /// <summary>Memory and ensembles are views. An array, which the engine may keep, is a copy.</summary>
    public abstract object As(Type type);

    [UnmanagedCallersOnly]
    private static void MarkReleased(CArrowArray* array) => *array = default;

    private sealed class Typed<T>(CArrowArray* array, int rows, bool writable) : Loan
        where T : unmanaged
    {
        private readonly T* start = (T*)array->buffers[1] + array->offset;
        private readonly long length = array->length;

        private Memory<T> All => new View(this, start, checked((int)length)).Memory;

        public override object As(Type type) =>
            type == typeof(ReadOnlyMemory<T>) ? (object)(ReadOnlyMemory<T>)All
            : type == typeof(Memory<T>) && writable ? All
            : type == typeof(Ensemble<T>) ? new Ensemble<T>([.. Enumerable.Range(0, rows).Select(Row)])
            : type == typeof(T[]) ? All.ToArray()
            : type == typeof(bool[]) && typeof(T) == typeof(byte) ? MemoryMarshal.Cast<T, bool>(All.Span).ToArray()
            : type == typeof(Point[]) && typeof(T) == typeof(double) ? MemoryMarshal.Cast<T, Point>(All.Span).ToArray()
            : throw new InvalidCastException(
                $"{(writable ? "an" : "a read-only")} array of {typeof(T).Name} is no {type}");

        private Memory<T> Row(int row) => new View(this, start + (row * (length / rows)), (int)(length / rows)).Memory;

        private sealed class View(Typed<T> loan, T* start, int length) : MemoryManager<T>
        {
            private T* Start => loan.Ended ? throw new ObjectDisposedException("an array that Python lent") : start;

            public override Span<T> GetSpan() => new(Start, length);

            public override MemoryHandle Pin(int elementIndex = 0) => new(Start + elementIndex);

            public override void Unpin()
            {
            }

            protected override void Dispose(bool disposing)
            {
            }
        }
    }
}
