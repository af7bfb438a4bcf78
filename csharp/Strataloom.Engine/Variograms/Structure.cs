using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

public enum Shape
{
    Spherical,
    Exponential,
    Gaussian,
}

/// <summary>One of a variogram's nested structures.</summary>
/// <param name="Anisotropy">The ellipsoid of practical ranges.</param>
public sealed record Structure(Shape Shape, double Sill, Anisotropy Anisotropy)
{
    /// <summary>The correlation at a distance in units of the practical range.</summary>
    public static double Correlation(Shape shape, double distance) => shape switch
    {
        Shape.Spherical => distance < 1 ? 1 - (distance * (1.5 - (0.5 * distance * distance))) : 0,
        Shape.Exponential => Math.Exp(-3 * distance),
        _ => Math.Exp(-3 * distance * distance),
    };

    public double Covariance(Point lag) => Sill * Correlation(Shape, Anisotropy.Apply(lag).Length);
}
