using System.Numerics;
using System.Runtime.InteropServices;
using Strataloom.Engine;
using Strataloom.Engine.Numerics;

namespace Strataloom.Interop;

/// <summary>The one object that Python makes by reflection, and from which it reaches all else.</summary>
public sealed class Gateway
{
    private readonly Dictionary<string, Type> types = typeof(Threads).Assembly.GetTypes()
        .Where(type => !type.IsNested && !type.IsGenericTypeDefinition)
        .Where(type => type.IsPublic || type.IsDefined(typeof(BridgedAttribute), inherit: false))
        .ToDictionary(type => type.Name);

    /// <param name="pythonApi">The addresses of the functions that <see cref="PythonApi"/> lists.</param>
    public Gateway(long pythonApi) => PythonApi.Load((nint)pythonApi);

    public string Runtime { get; } = RuntimeInformation.FrameworkDescription;

    public int VectorBits { get; } = Vector.IsHardwareAccelerated ? 8 * Vector<byte>.Count : 0;

    /// <summary>The machine's memory in bytes, or the container's limit.</summary>
    public long Memory { get; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    /// <summary>The release callback of an Arrow array that is only lent.</summary>
    public long ReleaseLoan { get; } = Loan.Release;

    /// <summary>The static side of <see cref="ArrowOffers"/>.</summary>
    public Remote Offers { get; } = new(typeof(ArrowOffers), null);

    /// <summary>The static side of <see cref="ArrowTables"/>.</summary>
    public Remote Tables { get; } = new(typeof(ArrowTables), null);

    /// <summary>The text of engine.pyi.</summary>
    public string Stubs() => new Stubs(types.Values.OrderBy(type => type.Name, StringComparer.Ordinal)).Write();

    /// <summary>A public or bridged engine type by its name without the namespace, or null.</summary>
    public Remote? Find(string name) => types.TryGetValue(name, out Type? type) ? new Remote(type, null) : null;
}
