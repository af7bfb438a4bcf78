namespace Strataloom.Interop;

// The structs of Arrow's C Data and C Stream Interfaces. Apache.Arrow's own hide their callbacks.
#pragma warning disable CS0649 // The producer fills them.
internal unsafe struct ForeignSchema
{
    public nint Format, Name, Metadata;
    public long Flags, ChildCount;
    public ForeignSchema** Children;
    public ForeignSchema* Dictionary;
    public delegate* unmanaged<ForeignSchema*, void> Release;
    public nint PrivateData;
}

internal unsafe struct ForeignArray
{
    public long Length, NullCount, Offset, BufferCount, ChildCount;
    public byte** Buffers;
    public ForeignArray** Children;
    public ForeignArray* Dictionary;
    public delegate* unmanaged<ForeignArray*, void> Release;
    public nint PrivateData;
}

internal unsafe struct ForeignStream
{
    public delegate* unmanaged<ForeignStream*, ForeignSchema*, int> GetSchema;
    public delegate* unmanaged<ForeignStream*, ForeignArray*, int> GetNext;
    public delegate* unmanaged<ForeignStream*, nint> GetLastError;
    public delegate* unmanaged<ForeignStream*, void> Release;
    public nint PrivateData;
}
#pragma warning restore CS0649
