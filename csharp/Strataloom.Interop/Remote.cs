using System.Reflection;

namespace Strataloom.Interop;

/// <summary>An engine object, or an engine type's static side, as Python holds it.</summary>
public sealed class Remote
{
    private readonly Type type;

    internal Remote(Type type, object? target) => (this.type, Target) = (type, target);

    public string Kind { get; } = "object";

    internal object? Target { get; }

    private BindingFlags Scope => BindingFlags.Public | (Target is null ? BindingFlags.Static : BindingFlags.Instance);

    public bool HasProperty(string name) => type.GetProperty(name, Scope) is not null;

    /// <summary>Prepares a call to a method, or to the constructor if the name is empty.</summary>
    public Invocation Prepare(string name)
    {
        MemberInfo[] found = name == "" ? type.GetConstructors() : type.GetMember(name, MemberTypes.Method, Scope);
        return new($"{type.Name}.{name}".TrimEnd('.'), [.. found.Cast<MethodBase>()], Target);
    }
}
