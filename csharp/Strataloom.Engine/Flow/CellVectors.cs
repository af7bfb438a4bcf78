using System.Numerics;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Flow;

/// <summary>Neighbouring cells of a row, as one vector.</summary>
internal static unsafe class CellVectors
{
    public static int Width => Vector<float>.Count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref Vector<float> At(float* first) => ref *(Vector<float>*)first;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref Vector<double> At(double* first) => ref *(Vector<double>*)first;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> All(float value) => new(value);

    /// <summary><paramref name="a"/> where <paramref name="test"/> is not negative, else the other.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Upwind(Vector<float> test, Vector<float> a, Vector<float> b) =>
        Vector.ConditionalSelect(Vector.GreaterThanOrEqual(test, Vector<float>.Zero), a, b);

    /// <summary>The difference from each cell to another, taken before rounding to single precision.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<float> Drop(double* first, nint step) =>
        Vector.Narrow(At(first) - At(first + step), At(first + (Width / 2)) - At(first + (Width / 2) + step));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add(double* first, Vector<float> values, double factor)
    {
        At(first) += Vector.WidenLower(values) * factor;
        At(first + (Width / 2)) += Vector.WidenUpper(values) * factor;
    }
}
