using System.Numerics;
using System.Runtime.CompilerServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

/// <summary>A structure's shape in single precision. It is 0, and no subnormal number, far beyond its range.</summary>
internal interface IShapeLanes
{
    /// <param name="square">Of the distance in ranges.</param>
    Vector<float> Correlation(Vector<float> square);
}

internal readonly struct SphericalLanes : IShapeLanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Correlation(Vector<float> square)
    {
        square = Vector.MinNative(square, Vector<float>.One);
        return Vector<float>.One - (Vector.SquareRoot(square) * (Lanes.Of(1.5f) - (Lanes.Of(0.5f) * square)));
    }
}

internal readonly struct ExponentialLanes : IShapeLanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Correlation(Vector<float> square) => Lanes.Decay(Lanes.Of(3) * Vector.SquareRoot(square));
}

internal readonly struct GaussianLanes : IShapeLanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Correlation(Vector<float> square) => Lanes.Decay(Lanes.Of(3) * square);
}

internal readonly struct CubicLanes : IShapeLanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Correlation(Vector<float> square)
    {
        square = Vector.MinNative(square, Vector<float>.One);
        Vector<float> odd = Lanes.Of(8.75f) + (square * ((square * 0.75f) - Lanes.Of(3.5f)));
        return Vector<float>.One + (square * ((Vector.SquareRoot(square) * odd) - Lanes.Of(7)));
    }
}

internal readonly struct MaternLanes(Matern table) : IShapeLanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Correlation(Vector<float> square) => table.At(Vector.SquareRoot(square));
}

internal readonly struct HoleEffectLanes : IShapeLanes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Correlation(Vector<float> square)
    {
        const float Furthest = 1e4f;
        Vector<float> angle = Lanes.Clamp(Vector.SquareRoot(square) * MathF.PI, 1e-10f, Furthest);
        return (Vector.Sin(angle) / angle) & Vector.AsVectorSingle(Vector.LessThan(angle, Lanes.Of(Furthest)));
    }
}
