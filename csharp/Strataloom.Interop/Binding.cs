using System.Globalization;
using System.Reflection;
using Strataloom.Engine.Numerics;

namespace Strataloom.Interop;

/// <summary>Fits Python's values to the parameters of an engine method.</summary>
internal static class Binding
{
    /// <summary>The first overload that takes the arguments, and their converted values.</summary>
    public static (MethodBase Method, object?[] Values) Choose(string name, MethodBase[] overloads, Arguments arguments)
    {
        List<string> refusals = [];
        foreach (MethodBase overload in overloads)
        {
            try
            {
                return (overload, Bind(overload.GetParameters(), arguments));
            }
            catch (InvalidCastException refusal)
            {
                refusals.Add(refusal.Message);
            }
        }

        throw new MissingMethodException($"{name} cannot take these arguments: {string.Join("; ", refusals)}");
    }

    private static object?[] Bind(ParameterInfo[] parameters, Arguments arguments)
    {
        object?[] values = [.. parameters.Select(_ => Type.Missing)];
        foreach ((int position, (string? name, object? value)) in arguments.Items.Index())
        {
            int index =
                name is null ? position : Array.FindIndex(parameters, parameter => SameName(parameter.Name!, name));
            if (index < 0 || index >= parameters.Length)
            {
                throw new InvalidCastException($"it has no parameter {name ?? $"{position + 1}"}");
            }

            values[index] = Convert(value, parameters[index].ParameterType);
        }

        ParameterInfo? lacking = parameters.FirstOrDefault(p => !p.IsOptional && values[p.Position] == Type.Missing);
        return lacking is null ? values : throw new InvalidCastException($"{lacking.Name} is missing");
    }

    /// <summary>None gives null, or a struct's default; a list gives an array, or a constructor's arguments.</summary>
    private static object? Convert(object? value, Type type)
    {
        type = Nullable.GetUnderlyingType(type) ?? type;
        return value switch
        {
            null => null,
            Loan loan => loan.As(type),
            Arguments list => ItemType(type) is { } item ? ToArray(list, item) : Construct(type, list),
            _ when type.IsInstanceOfType(value) => value,
            string text when type.IsEnum
                && Enum.GetNames(type).FirstOrDefault(name => SameName(name, text)) is { } name =>
                Enum.Parse(type, name),
            long or double when type == typeof(float) || type == typeof(double)
                || (value is long && type.IsPrimitive) =>
                System.Convert.ChangeType(value, type, CultureInfo.InvariantCulture),
            long seed when type == typeof(Seed) => new Seed((ulong)seed),
            _ => throw new InvalidCastException($"{value.GetType().Name} is no {type.Name}"),
        };
    }

    public static Type? ItemType(Type type) =>
        type is { IsInterface: true, GenericTypeArguments: [Type item] } ? item : type.GetElementType();

    private static Array ToArray(Arguments list, Type item)
    {
        var array = Array.CreateInstance(item, list.Items.Count);
        for (int index = 0; index < array.Length; index++)
        {
            array.SetValue(Convert(list.Items[index].Value, item), index);
        }

        return array;
    }

    private static object Construct(Type type, Arguments list)
    {
        (MethodBase constructor, object?[] values) = Choose(type.Name, type.GetConstructors(), list);
        return ((ConstructorInfo)constructor).Invoke(BindingFlags.DoNotWrapExceptions, null, values, null);
    }

    private static bool SameName(string camelCase, string snakeCase) =>
        camelCase.Equals(snakeCase.Replace("_", ""), StringComparison.OrdinalIgnoreCase);
}
