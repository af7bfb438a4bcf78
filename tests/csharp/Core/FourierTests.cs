using System.Numerics;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using MathNet.Numerics.IntegralTransforms;
using Strataloom.Engine.Inversion;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Tests;

/// <summary>The vector transforms and solvers, beside Math.NET's and plain sums.</summary>
public class FourierTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(120)]
    [InlineData(7 * 11 * 6)]
    [InlineData(2 * 101)]
    public unsafe void Each_lane_has_its_own_line_transformed(int length)
    {
        var fft = new LaneFft(length);
        using var memory = new NativeBuffer<ComplexLanes>(2 * fft.Room);
        int lane = Vector<float>.Count - 1;
        foreach (bool inverse in new[] { false, true })
        {
            Complex[] line = [.. Enumerable.Range(0, length).Select(n => new Complex(Noise(n), Noise(-1 - n)))];
            for (int n = 0; n < length; n++)
            {
                Vector<float> scales = Vector<float>.Indices / lane;
                memory.Start[n] = new(scales * (float)line[n].Real, scales * (float)line[n].Imaginary);
            }

            ComplexLanes* spare = memory.Start + fft.Room;
            ComplexLanes* found = inverse ? fft.Inverse(memory.Start, spare) : fft.Forward(memory.Start, spare);
            Fourier.Forward(line, FourierOptions.NoScaling | (inverse ? FourierOptions.InverseExponent : 0));
            for (int n = 0; n < length; n++)
            {
                Assert.Equal(0, (line[n] - new Complex(found[n].Re[lane], found[n].Im[lane])).Magnitude, 1e-4);
                Assert.Equal(0, found[n].Re[0]);
            }
        }
    }

    [Theory]
    [InlineData(1, 1)]
    [InlineData(67, 1)]
    [InlineData(21, 19)]
    public void Lateral_cosines_equal_their_sums_and_invert(int nx, int ny)
    {
        var cosines = new LateralCosines(new(nx, ny, 2), new());
        float[] cube = [.. Enumerable.Range(0, 2 * nx * ny).Select(n => (float)Noise(n))];
        float[] padded = new float[2 * cosines.Map];
        static double Cosine(int count, int k, int n) =>
            Math.Sqrt((k == 0 ? 1.0 : 2) / count) * double.CosPi(k * (n + 0.5) / count);
        cosines.Pad(cube, padded);
        cosines.Forward(padded);
        for (int at = 0; at < nx * ny; at++)
        {
            double sum = Enumerable.Range(0, nx * ny)
                .Sum(n => cube[(nx * ny) + n] * Cosine(nx, at % nx, n % nx) * Cosine(ny, at / nx, n / nx));
            Assert.Equal(sum, padded[cosines.Map + cosines.Place(at)], 1e-4);
        }

        cosines.Inverse(padded);
        Assert.All(cube.Index(), cell => Assert.Equal(cell.Item, padded[cosines.Place(cell.Index)], 1e-4));
    }

    [Fact]
    public unsafe void Sixteen_lanes_gather_their_own_entries()
    {
        if (!Avx2.IsSupported)
        {
            return;
        }

        float[] table = [.. Enumerable.Range(0, 50).Select(n => (float)Noise(n))];
        Vector512<int> index = Vector512.CreateSequence(47, -3);
        fixed (float* start = table)
        {
            (Vector512<float> at, Vector512<float> next) = Lanes.GatherPairs(start, index);
            Assert.Equal(at, Lanes.Gather(start, index));
            for (int lane = 0; lane < 16; lane++)
            {
                Assert.Equal((table[index[lane]], table[index[lane] + 1]), (at[lane], next[lane]));
            }
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(27)]
    [InlineData(301)]
    public void A_Cholesky_factor_solves_its_system(int size)
    {
        static double Entry(int a, int b) => Math.Exp(-Math.Abs(Noise(a) - Noise(b)));
        double[] values = [.. Enumerable.Range(0, size).Select(n => Noise(-1 - n))];
        double[] found = [.. values.Select((_, row) => values.Select((value, n) => Entry(row, n) * value).Sum())];
        CholeskyFactor.Of(size, Entry, 0, new()).Solve(found);
        Assert.All(values.Zip(found), pair => Assert.Equal(pair.First, pair.Second, 1e-6));
    }

    private static double Noise(int n) => new Seed(1).Normal(n);
}
