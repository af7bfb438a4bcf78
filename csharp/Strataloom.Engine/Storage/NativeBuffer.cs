using System.Runtime.InteropServices;

namespace Strataloom.Engine.Storage;

/// <summary>
/// Large scratch memory, aligned for vectors, that goes back to the system when disposed and not at some later
/// garbage collection. Its contents start undefined.
/// </summary>
public sealed unsafe class NativeBuffer<T> : IDisposable
    where T : unmanaged
{
    private const int HugePage = 2 << 20, AdviseHugePages = 14;

    public NativeBuffer(long length)
    {
        nuint bytes = checked((nuint)(length * sizeof(T)));
        bool huge = bytes >= HugePage && OperatingSystem.IsLinux();
        Start = (T*)NativeMemory.AlignedAlloc(bytes, huge ? HugePage : 64u);
        Length = length;
        if (huge)
        {
            // Advice only: it spares page faults and TLB misses where the kernel takes it.
            var madvise = (delegate* unmanaged<void*, nuint, int, int>)NativeLibrary.GetExport(
                NativeLibrary.GetMainProgramHandle(), "madvise");
            madvise(Start, bytes, AdviseHugePages);
        }
    }

    ~NativeBuffer() => NativeMemory.AlignedFree(Start);

    public T* Start { get; private set; }

    public long Length { get; }

    public Span<T> Span => new(Start, checked((int)Length));

    public void Dispose()
    {
        NativeMemory.AlignedFree(Start);
        Start = null;
        GC.SuppressFinalize(this);
    }
}
