using System.Numerics;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Seismic;

/// <summary>Seismic at angles of incidence in degrees, and otherwise as <see cref="ConvolutionModel"/>.</summary>
[Bridged]
internal static class AngleStacks
{
    /// <summary>The coefficients of some interfaces, by angle and then interface.</summary>
    /// <param name="rocks">Vp, Vs and density above, and then below.</param>
    public static double[] Coefficients(double[][] rocks, double[] angles, Reflection method)
    {
        int count = rocks[0].Length, padded = Lanes.RoundUp(count);
        double[][] r = Array.ConvertAll(rocks, own => (double[])[.. own, .. new double[padded - count]]);
        double[] result = new double[checked(angles.Length * count)];
        Threads.For(angles.Length, () => new double[padded], (angle, row) =>
        {
            (double sin, double cos) = double.SinCosPi(angles[angle] / 180);
            for (int n = 0; n < padded; n += Vector<double>.Count)
            {
                new Interfaces<double>(
                    new(r[0], n), new(r[1], n), new(r[2], n), new(r[3], n), new(r[4], n), new(r[5], n))
                    .Reflect(method, sin, cos).CopyTo(row, n);
            }

            row.AsSpan(0, count).CopyTo(result.AsSpan(angle * count));
        });
        return result;
    }

    /// <summary>
    /// The powers of Vp, Vs and density in Connolly's (1999) elastic impedance, whose reflections at normal incidence
    /// are those at the angle, to first order.
    /// </summary>
    /// <param name="ratio">Vs over Vp.</param>
    public static double[] Exponents(double angle, double ratio)
    {
        (double sin, double cos) = double.SinCosPi(angle / 180);
        double k = 4 * ratio * ratio * sin * sin;
        return [1 / (cos * cos), -2 * k, 1 - k];
    }

    /// <param name="rock">Vp, Vs and density.</param>
    /// <param name="stacks">One for each angle, as are the <paramref name="models"/>.</param>
    public static void Synthesize(
        Ensemble<float>[] rock, double[] angles, ConvolutionModel[] models, Reflection method, Ensemble<float>[] stacks,
        Progress progress)
    {
        (int layers, int samples) = (models[0].Layers, models[0].Samples);
        int blocks = TraceBlock.Count(rock[0].Cells / layers);
        TraceBlock[] Scratch() => [new(layers), new(layers), new(layers), new(layers), new(samples)];
        Threads.For(blocks, Scratch, (block, own) =>
        {
            for (int realization = 0; realization < rock[0].Count; realization++)
            {
                for (int property = 0; property < rock.Length; property++)
                {
                    own[property].Load(rock[property][realization].Span, block);
                }

                for (int angle = 0; angle < angles.Length; angle++)
                {
                    Reflect(own[0].Lanes, own[1].Lanes, own[2].Lanes, angles[angle], method, own[3].Lanes);
                    models[angle].Blank(own[0], own[4]);
                    models[angle].Convolve(own[3], own[4]);
                    own[4].Store(stacks[angle][realization].Span, block);
                }
            }

            progress.Advance(1.0 / blocks);
        });
    }

    private static void Reflect(
        Span<Vector<float>> vp, Span<Vector<float>> vs, Span<Vector<float>> density, double angle, Reflection method,
        Span<Vector<float>> reflectivity)
    {
        (float sin, float cos) = float.SinCosPi((float)angle / 180);
        int row = TraceBlock.Vectors;
        for (int n = 0; n < vp.Length - row; n++)
        {
            Vector<float> own = new Interfaces<float>(
                vp[n], vs[n], density[n], vp[n + row], vs[n + row], density[n + row])
                .Reflect(method, sin, cos);
            reflectivity[n] = Vector.AndNot(own, Vector.IsNaN(own));
        }

        reflectivity[^row..].Clear();
    }
}
