using System.Numerics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>Gaussian kernels of width 1 and height 1, about points in three dimensions.</summary>
internal sealed class Kernels
{
    private readonly float[][] axes;

    public Kernels(IEnumerable<Vector3> centres)
    {
        Vector3[] all = [.. centres];
        Count = all.Length;
        axes = [.. Enumerable.Range(0, 3).Select(axis =>
            Enumerable.Range(0, Lanes.RoundUp(Count)).Select(n => all.ElementAtOrDefault(n)[axis]).ToArray())];
    }

    public int Count { get; }

    public static Vector3 Point(IEnumerable<double> values) => new([.. values.Select(value => (float)value)]);

    /// <summary>The width that suits so many samples, as a share of their standard deviation.</summary>
    public static float Silverman(int samples) => MathF.Pow(0.8f / samples, 1f / 7);

    public static T[] Thinned<T>(T[] all, int most) =>
        all.Length <= most ? all : [.. Enumerable.Range(0, most).Select(n => all[(long)n * all.Length / most])];

    /// <summary>Each one's value at a place.</summary>
    /// <param name="scratch">Of whole vectors, for all of them.</param>
    public ReadOnlySpan<float> At(Vector3 place, float[] scratch)
    {
        (float[] xs, float[] ys, float[] zs) = (axes[0], axes[1], axes[2]);
        for (int n = 0; n < xs.Length; n += Vector<float>.Count)
        {
            Vector<float> x = new Vector<float>(xs, n) - Lanes.Of(place.X);
            Vector<float> y = new Vector<float>(ys, n) - Lanes.Of(place.Y);
            Vector<float> z = new Vector<float>(zs, n) - Lanes.Of(place.Z);
            Lanes.Decay(((x * x) + (y * y) + (z * z)) * 0.5f).CopyTo(scratch, n);
        }

        return scratch.AsSpan(0, Count);
    }
}
