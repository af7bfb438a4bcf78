using Microsoft.Win32.SafeHandles;

namespace Strataloom.Engine.Storage;

/// <summary>
/// An array file that the caller has opened and will close. .NET cannot itself open a name that is not UTF-8.
/// </summary>
/// <param name="handle">The system's handle, or the file descriptor.</param>
[Bridged]
internal sealed class OpenArrayFile(long handle)
{
    private SafeFileHandle Borrowed => new((nint)handle, ownsHandle: false);

    public ArrayFileWriter Writer(string seal) => new(Borrowed, seal);

    public string Contents() => ArrayFileReader.Contents(Borrowed);
}
