using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

public enum Shape
{
    Spherical,
    Exponential,
    Gaussian,
    Cubic,
    Matern,
    HoleEffect,
}

/// <summary>One of a variogram's nested structures.</summary>
/// <param name="Anisotropy">The ellipsoid of practical ranges.</param>
public sealed record Structure(Shape Shape, double Sill, Anisotropy Anisotropy)
{
    internal const double UsualSmoothness = 1.5;

    public Structure(Shape shape, double sill, Anisotropy anisotropy, double smoothness)
        : this(shape, sill, anisotropy) => Smoothness = smoothness;

    /// <summary>The ν of a Matérn structure.</summary>
    public double Smoothness { get; init; } = UsualSmoothness;

    /// <summary>Whether it is a parabola at the origin, which makes kriging systems nearly singular.</summary>
    internal bool IsSmooth =>
        Shape is Shape.Gaussian or Shape.Cubic or Shape.HoleEffect || (Shape == Shape.Matern && Smoothness > 1);

    /// <summary>The correlation at a distance in units of the practical range.</summary>
    public static double Correlation(Shape shape, double distance) => Correlation(shape, distance, UsualSmoothness);

    /// <inheritdoc cref="Correlation(Shape, double)"/>
    public static double Correlation(Shape shape, double distance, double smoothness) => shape switch
    {
        Shape.Spherical => distance < 1 ? 1 - (distance * (1.5 - (0.5 * distance * distance))) : 0,
        Shape.Exponential => Math.Exp(-3 * distance),
        Shape.Gaussian => Math.Exp(-3 * distance * distance),
        Shape.Cubic => Cubic(new(distance * distance))[0],
        Shape.Matern => Matern.Of(smoothness).At(distance),
        _ => distance == 0 ? 1 : double.SinPi(distance) / (Math.PI * distance),
    };

    public double Covariance(Point lag) => Sill * Correlation(Shape, Anisotropy.Apply(lag).Length, Smoothness);

    /// <summary>The distance, in ranges, beyond which the correlation stays within a small number of 0.</summary>
    internal double Reach(double negligible) => Shape switch
    {
        Shape.Spherical or Shape.Cubic => 1,
        Shape.Exponential => -Math.Log(negligible) / 3,
        Shape.Gaussian => Math.Sqrt(-Math.Log(negligible) / 3),
        Shape.Matern => Matern.Of(Smoothness).Reach(negligible),
        _ => 1 / (Math.PI * negligible),
    };

    /// <summary>Adds a multiple of the covariances at squared distances in ranges, which are overwritten.</summary>
    internal void AddCovariances(Span<Vector<double>> squares, double weight, Span<Vector<double>> sums)
    {
        Vector<double> sill = new(weight * Sill), one = Vector<double>.One;
        if (Shape == Shape.Spherical)
        {
            for (int n = 0; n < squares.Length; n++)
            {
                Vector<double> square = Vector.MinNative(squares[n], one);
                sums[n] += sill * (one - (Vector.SquareRoot(square) * (new Vector<double>(1.5) - (square * 0.5))));
            }

            return;
        }

        Correlate(squares);
        for (int n = 0; n < squares.Length; n++)
        {
            sums[n] += sill * squares[n];
        }
    }

    private static Vector<double> Cubic(Vector<double> square)
    {
        square = Vector.MinNative(square, Vector<double>.One);
        Vector<double> odd = new Vector<double>(8.75) + (square * ((square * 0.75) - new Vector<double>(3.5)));
        return Vector<double>.One + (square * ((Vector.SquareRoot(square) * odd) - new Vector<double>(7)));
    }

    private void Correlate(Span<Vector<double>> squares)
    {
        // Beyond this exponent, products of correlations would be subnormal, and slow.
        const double Vanishing = 100;
        Span<double> values = MemoryMarshal.Cast<Vector<double>, double>(squares);
        if (Shape is not (Shape.Cubic or Shape.Gaussian))
        {
            TensorPrimitives.Sqrt(values, values);
        }

        if (Shape == Shape.Matern)
        {
            Matern.Of(Smoothness).Correlate(values);
            return;
        }

        foreach (ref Vector<double> value in squares)
        {
            if (Shape == Shape.HoleEffect)
            {
                Vector<double> angle = Vector.MaxNative(value * Math.PI, new(1e-30));
                value = Vector.Sin(angle) / angle;
            }
            else
            {
                value = Shape == Shape.Cubic ? Cubic(value) : Vector.Exp(-Vector.MinNative(value * 3, new(Vanishing)));
            }
        }
    }
}
