using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Json;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Interop;

/// <summary>
/// Describes the engine to Python's type checkers: what <see cref="Binding"/> accepts for each parameter, and what
/// <see cref="Reply"/> makes of each result.
/// </summary>
internal sealed class Stubs(IEnumerable<Type> types)
{
    private const BindingFlags Members = BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static;

    private const string Header = """
        # Generated from the engine's assembly by `make setup`.
        # mypy: ignore-errors
        # flake8: noqa
        from typing import Any, ClassVar, Sequence, overload

        import numpy as np

        from ..progress import Progress


        """;

    private static readonly string[] Keywords = ["None", "from", "in", "is", "lambda", "global", "pass", "with"];
    private readonly NullabilityInfoContext nullability = new();
    private readonly List<Type> classes = [.. types.Where(type => !type.IsEnum && type != typeof(Progress))];

    public string Write()
    {
        StringBuilder text = new(Header);

        // Describing a class may meet a generic one, which joins the list.
        for (int index = 0; index < classes.Count; index++)
        {
            Type type = classes[index];
            string parent = type.BaseType is { } known && classes.Contains(known) ? $"({Name(known)})" : "";
            text.Append("class ").Append(Name(type)).Append(parent).AppendLine(":");
            foreach (string line in Describe(type).DefaultIfEmpty("..."))
            {
                text.Append("    ").AppendLine(line);
            }

            text.AppendLine();
        }

        return text.ToString();
    }

    private static string Name(Type type) =>
        type.Name.Split('`')[0] + string.Concat(type.GenericTypeArguments.Select(argument => $"Of{argument.Name}"));

    private static bool Crosses(Type type) =>
        !(type.IsByRef || type.IsByRefLike || type.IsPointer || type.IsAssignableTo(typeof(Delegate)));

    private static bool IsCallable(MethodBase method) =>
        !method.IsGenericMethod && method.GetParameters().All(parameter => Crosses(parameter.ParameterType))
        && (method is not MethodInfo info || Crosses(info.ReturnType));

    private static bool IsBuffer(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() is var kind
        && (kind == typeof(Memory<>) || kind == typeof(ReadOnlyMemory<>) || kind == typeof(Ensemble<>));

    private static string OrNone(NullabilityInfo info) => info.ReadState == NullabilityState.Nullable ? " | None" : "";

    private static string? Scalar(Type type) =>
        type == typeof(void) ? "None"
        : type == typeof(bool) ? "bool"
        : type == typeof(float) || type == typeof(double) ? "float"
        : type == typeof(string) || type.IsEnum ? "str"
        : type.IsPrimitive || type == typeof(Seed) ? "int"
        : null;

    private IEnumerable<string> Describe(Type type)
    {
        foreach (PropertyInfo property in type.GetProperties(Members)
            .Where(property => property.GetIndexParameters().Length == 0 && Crosses(property.PropertyType))
            .Where(property => !Keywords.Contains(property.Name)))
        {
            string result = Result(property.PropertyType) + OrNone(nullability.Create(property));
            yield return $"{property.Name}: {(property.GetMethod!.IsStatic ? $"ClassVar[{result}]" : result)}";
        }

        IEnumerable<MethodBase> methods = type.GetMethods(Members).Where(method =>
            method.GetBaseDefinition().DeclaringType != typeof(object) && char.IsLetter(method.Name[0])
            && (!method.IsSpecialName || (method.IsStatic && method.ReturnType == typeof(void))));
        foreach (var overloads in methods.Concat(type.GetConstructors()).Where(IsCallable).GroupBy(m => m.Name))
        {
            foreach (MethodBase method in overloads)
            {
                string overloaded = overloads.Count() > 1 ? "@overload\n    " : "";
                yield return overloaded + (method.IsStatic ? "@staticmethod\n    " : "") + Signature(method);
            }
        }
    }

    private string Signature(MethodBase method)
    {
        IEnumerable<string> parameters = method.GetParameters().Select(parameter =>
        {
            string name = JsonNamingPolicy.SnakeCaseLower.ConvertName(parameter.Name!);
            return $"{name}{(Keywords.Contains(name) ? "_" : "")}: {Argument(parameter)}"
                + (parameter.IsOptional ? " = ..." : "");
        });
        string list = string.Join(", ", method.IsStatic ? parameters : parameters.Prepend("self"));
        return method is MethodInfo { ReturnParameter: var result }
            ? $"def {method.Name}({list}) -> {Result(result.ParameterType)}{OrNone(nullability.Create(result))}: ..."
            : $"def __init__({list}) -> None: ...";
    }

    private string Argument(ParameterInfo parameter) =>
        Argument(parameter.ParameterType) + OrNone(nullability.Create(parameter));

    private string Argument(Type type)
    {
        type = Nullable.GetUnderlyingType(type) ?? type;
        return Scalar(type) is { } scalar ? scalar
            : type == typeof(Progress) ? "Progress"
            : type == typeof(Point) ? "Sequence[float]"
            : IsBuffer(type) ? "np.ndarray"
            : Binding.ItemType(type) is { } item
                ? $"{(item.IsPrimitive || item == typeof(Point) ? "np.ndarray | " : "")}Sequence[{Argument(item)}]"
            : string.Join(" | ", Tuples(type).Prepend(Class(type)));
    }

    /// <summary>A tuple of its constructor's arguments stands for a record.</summary>
    private IEnumerable<string> Tuples(Type type) =>
        from constructor in type.GetMethod("Deconstruct") is null ? [] : type.GetConstructors()
        let parameters = constructor.GetParameters()
        from count in Enumerable.Range(1, parameters.Length)
        where parameters.Skip(count).All(parameter => parameter.IsOptional)
        select $"tuple[{string.Join(", ", parameters.Take(count).Select(Argument))}]";

    private string Result(Type type)
    {
        type = Nullable.GetUnderlyingType(type) ?? type;
        return Scalar(type) is { } scalar ? scalar
            : type == typeof(Point) ? "list[float]"
            : type.IsAssignableTo(typeof(ITuple))
                ? $"tuple[{string.Join(", ", type.GenericTypeArguments.Select(Result))}]"
            : IsBuffer(type) && type.IsValueType ? "np.ndarray"
            : Binding.ItemType(type) is { } item ? item.IsPrimitive ? "np.ndarray" : $"list[{Result(item)}]"
            : Class(type);
    }

    private string Class(Type type)
    {
        if (type.Assembly != typeof(Progress).Assembly || type.IsNested || IsBuffer(type))
        {
            return "object";
        }

        if (!classes.Contains(type) && type != typeof(Progress))
        {
            classes.Add(type);
        }

        return Name(type);
    }
}
