using System.Numerics;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Numerics;

/// <summary>A complex number in each lane of a vector.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal struct ComplexLanes(Vector<float> re, Vector<float> im)
{
    public Vector<float> Re = re, Im = im;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes operator +(ComplexLanes a, ComplexLanes b) => new(a.Re + b.Re, a.Im + b.Im);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes operator -(ComplexLanes a, ComplexLanes b) => new(a.Re - b.Re, a.Im - b.Im);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes operator *(Vector<float> scale, ComplexLanes a) => new(scale * a.Re, scale * a.Im);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes operator *(ComplexLanes a, in Phasor turn)
    {
        Vector<float> cos = new(turn.Cos), sin = new(turn.Sin);
        return new((a.Re * cos) - (a.Im * sin), (a.Re * sin) + (a.Im * cos));
    }

    /// <summary>a + i b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes PlusI(ComplexLanes a, ComplexLanes b) => new(a.Re - b.Im, a.Im + b.Re);

    /// <summary>a - i b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ComplexLanes MinusI(ComplexLanes a, ComplexLanes b) => new(a.Re + b.Im, a.Im - b.Re);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly ComplexLanes Conjugate() => new(Re, -Im);
}

/// <summary>One complex factor for all lanes.</summary>
internal readonly struct Phasor(double halfTurns, double size = 1)
{
    public readonly float Cos = (float)(size * double.CosPi(halfTurns)), Sin = (float)(size * double.SinPi(halfTurns));
}
