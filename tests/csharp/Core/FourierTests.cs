using System.Numerics;
using MathNet.Numerics.IntegralTransforms;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Tests;

/// <summary>The vector transforms and solvers, beside Math.NET's.</summary>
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
    [InlineData(1)]
    [InlineData(27)]
    [InlineData(301)]
    public void A_Cholesky_factor_solves_its_system(int size)
    {
        Matrix<double> matrix = CreateMatrix.Dense(size, size, (a, b) => Math.Exp(-Math.Abs(Noise(a) - Noise(b))));
        double[] values = [.. Enumerable.Range(0, size).Select(n => Noise(-1 - n))];
        double[] found = [.. matrix * CreateVector.DenseOfArray(values)];
        CholeskyFactor.Of(size, (a, b) => matrix[a, b], 0, new()).Solve(found);
        Assert.All(values.Zip(found), pair => Assert.Equal(pair.First, pair.Second, 1e-6));
    }

    private static double Noise(int n) => new Seed(1).Normal(n);
}
