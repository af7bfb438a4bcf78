namespace Strataloom.Engine;

/// <summary>Input that cannot be used. The message is written for the user and names the cause.</summary>
public sealed class InputException(string message) : ArgumentException(message)
{
    /// <summary>Refuses a cube that does not hold one value for each cell.</summary>
    public static void ThrowIfNotCells(string name, int length, int cells)
    {
        if (length != cells)
        {
            throw new InputException($"{name} has {length} values but the grid has {cells} cells");
        }
    }

    /// <summary>Refuses a value that a cube, which is of single precision, cannot hold.</summary>
    internal static void ThrowIfNotSingle(string name, double value)
    {
        if (Math.Abs(value) > float.MaxValue)
        {
            throw new InputException(
                $"{name} holds {value:g3}, which is too large for float32; if it means a missing value, make it NaN");
        }
    }
}
