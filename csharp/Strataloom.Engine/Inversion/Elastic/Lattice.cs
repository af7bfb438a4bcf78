using System.Numerics;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Inversion;

/// <summary>Evenly spaced nodes in a box, between which a costly function of three numbers is interpolated.</summary>
internal sealed class Lattice(Vector3 low, Vector3 high)
{
    /// <summary>Over eight standard deviations, nodes are a quarter of one apart.</summary>
    public const int Side = 33, Count = Side * Side * Side;

    private readonly Vector3 perUnit = new Vector3(Side - 1) / (high - low);

    public Vector3 Node(int n) => low + (new Vector3(n % Side, n / Side % Side, n / (Side * Side)) / perUnit);

    /// <summary>Level beyond the box. At NaN it has some finite value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector4 Interpolate(Vector4[] values, Vector3 point)
    {
        Vector3 place = Vector3.MinNative(Vector3.MaxNative((point - low) * perUnit, default), new(Side - 1.001f));
        int i = Whole(place.X), j = Whole(place.Y), k = Whole(place.Z), at = i + (Side * (j + (Side * k)));
        Vector4 x = new(place.X - i), y = new(place.Y - j);
        Vector4 near = Mix(Mix(values[at], values[at + 1], x), Mix(values[at + Side], values[at + Side + 1], x), y);
        at += Side * Side;
        Vector4 far = Mix(Mix(values[at], values[at + 1], x), Mix(values[at + Side], values[at + Side + 1], x), y);
        return Mix(near, far, new(place.Z - k));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Whole(float place) => (int)Math.Min((uint)float.ConvertToIntegerNative<int>(place), Side - 2);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector4 Mix(Vector4 from, Vector4 to, Vector4 share) => from + ((to - from) * share);
}
