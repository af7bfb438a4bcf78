namespace Strataloom.Engine.Numerics;

/// <summary>The kernel of band-limited interpolation. Math.NET's is not exactly 0 at whole numbers.</summary>
internal static class Sinc
{
    public static double Of(double x) => x == 0 ? 1 : double.SinPi(x) / (Math.PI * x);
}
