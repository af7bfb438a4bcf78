using System.Collections;
using System.Runtime.CompilerServices;
using System.Text;
using Strataloom.Engine.Numerics;

namespace Strataloom.Interop;

/// <summary>A list or tuple of results.</summary>
public sealed class Reply
{
    private readonly object?[] items;

    private Reply(IEnumerable<object?> items, string kind = "list") =>
        (this.items, Kind) = ([.. items.Select(Of)], kind);

    public string Kind { get; }

    public int Count => items.Length;

    public object? At(int index) => items[index];

    /// <summary>Text without half of a surrogate pair, which pythonnet cannot convert.</summary>
    internal static string Text(string text) => Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(text));

    /// <summary>An engine's result in the form that Python reads.</summary>
    internal static object? Of(object? value) => value switch
    {
        string text => Text(text),
        null or bool or int or long or short or sbyte or byte or float or double => value,
        Enum => value.ToString(),
        Seed seed => (long)seed.Value,
        Point point => new Reply([point.X, point.Y, point.Z]),
        _ when Gift.Of(value) is { } gift => gift,
        ITuple tuple => new Reply(Enumerable.Range(0, tuple.Length).Select(index => tuple[index]), "tuple"),
        IEnumerable list => new Reply(list.Cast<object?>()),
        _ => new Remote(value.GetType(), value),
    };
}
