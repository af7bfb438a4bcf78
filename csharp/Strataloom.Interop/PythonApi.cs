namespace Strataloom.Interop;

/// <summary>
/// The functions of CPython that Arrow's callbacks need. The callbacks are native and not ctypes functions,
/// because Python may run them while an exception unwinds or while it shuts down.
/// </summary>
internal static unsafe class PythonApi
{
    private static Table functions;

    public static void Load(nint table) => functions = *(Table*)table;

    public static void* Contents(nint capsule) => functions.CapsulePointer(capsule, functions.CapsuleName(capsule));

    public static void Retain(nint owner) => WithLock(functions.IncRef, owner);

    public static void Release(nint owner) => WithLock(functions.DecRef, owner);

    private static void WithLock(delegate* unmanaged<nint, void> function, nint owner)
    {
        if (functions.IsInitialized() != 0)
        {
            int state = functions.EnsureLock();
            function(owner);
            functions.ReleaseLock(state);
        }
    }

#pragma warning disable CS0649 // Python fills the table, in this order.
    private struct Table
    {
        public delegate* unmanaged<int> IsInitialized;
        public delegate* unmanaged<int> EnsureLock;
        public delegate* unmanaged<int, void> ReleaseLock;
        public delegate* unmanaged<nint, void> IncRef;
        public delegate* unmanaged<nint, void> DecRef;
        public delegate* unmanaged<nint, byte*> CapsuleName;
        public delegate* unmanaged<nint, byte*, void*> CapsulePointer;
    }
#pragma warning restore CS0649
}
