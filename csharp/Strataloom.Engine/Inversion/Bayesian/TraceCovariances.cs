using System.Numerics;
using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Each mode's covariance between some traces, given its variance in each cosine. A product of two cosines is the sum
/// of those at the places' difference and at their sum, so one transform of a mode gives all pairs.
/// </summary>
internal sealed class TraceCovariances
{
    // Earlier traces on which each is regressed. More take fewer iterations, and cost their cube to set up.
    private const int Predecessors = 11;
    private readonly int modes, count;

    // For each trace, by each trace up to it, and then by mode.
    private readonly float[][] covariances;

    // The rows of a sparse root of the inverse of each mode's correlations, by trace and then by mode.
    private readonly (int[] Traces, float[] Weights)[] regressions;

    public TraceCovariances(float[] variances, int[] places, LateralCosines cosines, Progress progress)
    {
        (modes, count) = (variances.Length / cosines.Map, places.Length);
        covariances = [.. Enumerable.Range(1, count).Select(length => new float[length * modes])];
        var planes = new PlaneFft(2 * cosines.Nx, 2 * cosines.Ny);
        Threads.For(count > 0 ? modes : 0, () => new NativeBuffer<ComplexLanes>(planes.Size), (mode, waves) =>
            Fill(mode, variances.AsMemory(mode * cosines.Map, cosines.Map), places, cosines, planes, waves));

        int[] order = [.. Enumerable.Range(0, count)];
        default(Seed).Shuffle<int>(order);
        regressions = new (int[], float[])[count];
        Threads.For(count, n => regressions[n] = Regression(order[n], order[..n], progress));
    }

    /// <summary>Each mode's covariance between two traces.</summary>
    public ReadOnlySpan<float> Between(int a, int b) =>
        covariances[Math.Max(a, b)].AsSpan(Math.Min(a, b) * modes, modes);

    /// <summary>Writes a trace's covariances with all of them, each times its weight for the mode, summed.</summary>
    public void Weigh(int trace, float[] weights, Span<float> sums)
    {
        sums.Clear();
        for (int other = 0; other < count; other++)
        {
            TensorPrimitives.MultiplyAdd(Between(trace, other), weights.AsSpan(other * modes, modes), sums, sums);
        }
    }

    /// <summary>
    /// Multiplies by about the inverse of each mode's correlations (Vecchia, 1988), with its deviations on both sides.
    /// </summary>
    public float[] Decorrelated(float[] values)
    {
        float[] result = new float[values.Length], innovation = new float[modes];
        foreach ((int[] traces, float[] weights) in regressions)
        {
            Array.Clear(innovation);
            for (int n = 0; n < traces.Length; n++)
            {
                Span<float> own = values.AsSpan(traces[n] * modes, modes);
                TensorPrimitives.MultiplyAdd<float>(weights.AsSpan(n * modes, modes), own, innovation, innovation);
            }

            for (int n = 0; n < traces.Length; n++)
            {
                Span<float> sum = result.AsSpan(traces[n] * modes, modes);
                TensorPrimitives.MultiplyAdd<float>(weights.AsSpan(n * modes, modes), innovation, sum, sum);
            }
        }

        return result;
    }

    private (int[], float[]) Regression(int trace, int[] earlier, Progress progress)
    {
        // Keeps the systems of neighbouring traces sound in a very smooth mode.
        const double Jitter = 1e-4;
        IEnumerable<int> nearest = earlier.OrderByDescending(other => TensorPrimitives.Sum(Between(trace, other)));
        int[] traces = [.. nearest.Take(Predecessors), trace];
        float[] weights = new float[traces.Length * modes];
        double[] last = new double[traces.Length];
        for (int mode = 0; mode < modes; mode++)
        {
            double Entry(int a, int b) => Between(traces[a], traces[b])[mode] * (a == b ? 1 + Jitter : 1);
            Array.Clear(last);
            last[^1] = 1;
            CholeskyFactor.Of(traces.Length, Entry, 0, progress).Solve(last);
            for (int n = 0; n < traces.Length && last[^1] > 0; n++)
            {
                weights[(n * modes) + mode] = (float)(last[n] / Math.Sqrt(last[^1]) * Entry(n, n));
            }
        }

        return (traces, weights);
    }

    private unsafe void Fill(
        int mode, Memory<float> variances, int[] places, LateralCosines cosines, PlaneFft planes,
        NativeBuffer<ComplexLanes> waves)
    {
        (int nx, int ny, int width) = (cosines.Nx, cosines.Ny, Vector<float>.Count);
        int stride = planes.Blocks * 2 * width;
        void Weighted(int plane, int row, Span<float> values)
        {
            float weight = (row == 0 ? 0.5f : 1) / (2 * nx * ny);
            TensorPrimitives.Multiply(variances.Span.Slice(row * cosines.Row, nx), weight, values);
            values[0] /= 2;
        }

        planes.Forward(1, (ny, nx), Weighted, waves.Start);
        (int J, int I)[] at = Array.ConvertAll(places, place => Math.DivRem(place, cosines.Row));
        for (int a = 0; a < at.Length; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                int near = Math.Abs(at[a].I - at[b].I), mirrored = nx - Math.Abs(nx - at[a].I - at[b].I - 1);
                float* direct = (float*)(waves.Start + (near / width)) + (near % width);
                float* image = (float*)(waves.Start + (mirrored / width)) + (mirrored % width);
                (int apart, int sum) = (Math.Abs(at[a].J - at[b].J), at[a].J + at[b].J + 1);
                foreach (int row in (ReadOnlySpan<int>)[apart, apart == 0 ? 0 : (2 * ny) - apart, sum, (2 * ny) - sum])
                {
                    covariances[a][(b * modes) + mode] += direct[row * stride] + image[row * stride];
                }
            }
        }
    }
}
