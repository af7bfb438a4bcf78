using System.Numerics;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Seismic;

internal enum Reflection
{
    Zoeppritz,
    AkiRichards,
    Fatti,
}

/// <summary>
/// An interface between two elastic rocks in each lane, and how it reflects a P wave. Velocities and densities are in
/// units of the upper rock's Vp and density.
/// </summary>
internal readonly struct Interfaces<T>
    where T : struct, IFloatingPointIeee754<T>
{
    private readonly Vector<T> vp, vsAbove, vsBelow, density;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Interfaces(
        Vector<T> vp1, Vector<T> vs1, Vector<T> density1, Vector<T> vp2, Vector<T> vs2, Vector<T> density2)
    {
        Vector<T> unit = One / vp1;
        (vp, vsAbove, vsBelow, density) = (vp2 * unit, vs1 * unit, vs2 * unit, density2 / density1);
    }

    private static Vector<T> One => Vector<T>.One;

    /// <param name="sin">Of the angle of incidence, in the upper rock.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<T> Reflect(Reflection method, T sin, T cos) => method switch
    {
        Reflection.Zoeppritz => Zoeppritz(sin * sin, cos),
        Reflection.AkiRichards => AkiRichards(sin, cos),
        _ => Fatti(sin * sin, sin * sin / (cos * cos)),
    };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<T> Root(Vector<T> square) => Vector.SquareRoot(Vector.MaxNative(square, Vector<T>.Zero));

    /// <summary>Half the relative change.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<T> Contrast(Vector<T> above, Vector<T> below) => (below - above) / (below + above);

    /// <summary>
    /// Aki and Richards (2002), equation 5.40. Both sides of the fraction are linear in the transmitted P wave's
    /// vertical slowness. Past the critical angle that is imaginary, and this is the coefficient's real part.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vector<T> Zoeppritz(T sin2, T cos)
    {
        Vector<T> p2 = new(sin2), above = vsAbove * vsAbove, below = vsBelow * vsBelow;
        Vector<T> d = ((density * below) - above) * T.CreateTruncating(2), b = density - (d * p2);
        Vector<T> a = b - One, c = One + (d * p2), qAbove = Root((One / above) - p2), qBelow = Root((One / below) - p2);
        Vector<T> f = (b * qAbove) + (c * qBelow), turn = d * qBelow * cos, square = (One / (vp * vp)) - p2;
        Vector<T> plus = (a + turn) * p2, minus = (a - turn) * p2, q = Root(square), lost = (q * q) - square;
        Vector<T> n1 = (plus * d * qAbove) - (c * f), d1 = (c * f) - (minus * d * qAbove);
        Vector<T> n0 = (b * f * cos) - (plus * a) + (n1 * q), d0 = (b * f * cos) + (minus * a) + (d1 * q);
        return ((n0 * d0) + (n1 * d1 * lost)) / ((d0 * d0) + (d1 * d1 * lost));
    }

    /// <summary>With the ray parameter, and the mean of the angles of incidence and transmission.</summary>
    private Vector<T> AkiRichards(T sin, T cos)
    {
        Vector<T> p2 = new(sin * sin), vs = vsAbove + vsBelow, shear = Contrast(vsAbove, vsBelow);
        Vector<T> twiceCos2 = One + (Root(One - (vp * vp * p2)) * cos) - (vp * p2);
        Vector<T> byVp = Contrast(One, vp) / twiceCos2;
        return byVp + byVp + Contrast(One, density) - (vs * vs * p2 * (Contrast(One, density) + shear + shear));
    }

    /// <summary>Fatti and others (1994), in the contrasts of the two impedances and of density.</summary>
    private Vector<T> Fatti(T sin2, T tan2)
    {
        Vector<T> ratio = (vsAbove + vsBelow) / (One + vp), k = ratio * ratio * (sin2 * T.CreateTruncating(4));
        return (Contrast(One, vp * density) * (T.One + tan2)) - ((k + k) * Contrast(vsAbove, vsBelow * density))
            - ((new Vector<T>(tan2) - k) * Contrast(One, density));
    }
}
