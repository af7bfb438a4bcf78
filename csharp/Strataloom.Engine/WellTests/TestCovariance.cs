using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.WellTests;

/// <summary>What Bayes' rule needs of a well test: the covariance of each cell with the tested average.</summary>
[Bridged]
internal static class TestCovariance
{
    /// <summary>In practical ranges: an exponential covariance has fallen to 0.001 there.</summary>
    private const double Reach = 2.3;

    /// <summary>Only so many data, those most like the volume, screen it; their cube is what that costs.</summary>
    private const int MostData = 1500;

    /// <summary>A change under this share of the largest is not made.</summary>
    private const float Negligible = 1e-3f;

    /// <summary>The covariance, given the data, of each normal score with their weighted sum.</summary>
    public static float[] Of(Grid box, Variogram variogram, float[] weights, int[] dataCells, Progress progress)
    {
        var table = new Table(box, variogram);
        float[] covariance = new float[box.Cells];
        table.Spread(Runs(box, weights), covariance, progress.Part(0.7));

        int[] near = [.. dataCells.Where(cell => covariance[cell] != 0)
            .OrderByDescending(cell => Math.Abs(covariance[cell])).Take(MostData)];
        if (near.Length > 0)
        {
            // The nugget keeps the system of a smooth variogram sound.
            Matrix<double> among = Matrix<double>.Build.Dense(near.Length, near.Length, (a, b) =>
                (variogram.Covariance(box.Centre(near[a]) - box.Centre(near[b])) / variogram.Sill)
                + (a == b ? 1e-4 : 0));
            Vector<double> duals = among.Cholesky().Solve(
                Vector<double>.Build.Dense(near.Length, n => covariance[near[n]]));
            table.Spread([.. near.Select((cell, n) => (cell, 1, (float)-duals[n]))], covariance, progress.Part(0.3));
        }

        Array.ForEach(dataCells, cell => covariance[cell] = 0);
        return covariance;
    }

    /// <summary>1 in a population's cells, and 0 in other zones.</summary>
    public static float[] CellsOf(Population population) =>
        [.. Enumerable.Range(0, population.Conditioning.Grid.Cells)
            .Select(cell => population.Conditioning.Grid.IsActive(cell) ? 1f : 0)];

    /// <summary>The mean rise of a population's values, or of their logarithms, with their normal scores.</summary>
    public static double Slope(Population population, bool inLogarithm)
    {
        const int Steps = 400;
        double trend = population.Conditioning.Trend?.Where(float.IsFinite).Average() ?? 0;
        return Enumerable.Range(0, Steps).Select(n => (n + 0.5) / Steps).Average(share =>
        {
            double value = population.Distribution.Quantile(share) + trend;
            return Gaussian.Quantile(share) * (inLogarithm ? Math.Log(Math.Max(value, float.Epsilon)) : value);
        });
    }

    /// <summary>A matcher whose shifts are Bayes' update.</summary>
    /// <param name="covariances">For each test, a cube of its covariance with the normal scores.</param>
    /// <param name="variances">Those of the tests' errors.</param>
    public static VolumeMatcher Matcher(
        Population[] populations, TestedVolume[] volumes, float[][] covariances, double[] variances, bool inLogarithm)
    {
        float[] peaks = Array.ConvertAll(
            covariances, cube => Math.Max(float.Epsilon, Math.Abs(TensorPrimitives.MaxMagnitude<float>(cube))));
        CellData<float> Shape(float[] cube, float peak)
        {
            int[] cells = [.. Enumerable.Range(0, cube.Length).Where(cell => Math.Abs(cube[cell]) > Negligible * peak)];
            return new(cells, Array.ConvertAll(cells, cell => cube[cell] / peak));
        }

        Give[] gives = [.. variances.Zip(peaks, (variance, peak) => new Give(variance / peak, inLogarithm))];
        return new(populations, volumes, [1], [.. covariances.Zip(peaks, Shape)], gives);
    }

    /// <summary>The stretches along x in which weights are not 0, each with its mean weight.</summary>
    private static List<(int Cell, int Length, float Weight)> Runs(Grid box, float[] weights)
    {
        List<(int, int, float)> runs = [];
        for (int cell = 0, end; cell < weights.Length; cell = Math.Max(end, cell + 1))
        {
            for (end = cell; end / box.Nx == cell / box.Nx && weights[end] != 0;)
            {
                end++;
            }

            if (end > cell)
            {
                runs.Add((cell, end - cell, TensorPrimitives.Sum<float>(weights.AsSpan(cell..end)) / (end - cell)));
            }
        }

        return runs;
    }

    /// <summary>Running sums of the covariance along x, so that a whole run of cells costs as much as one.</summary>
    private sealed class Table
    {
        private readonly Grid box;
        private readonly int reachI, reachJ, reachK;
        private readonly float[][] sums;

        public Table(Grid box, Variogram variogram)
        {
            Point[] extents = [default, .. variogram.Structures.Select(part => Reach * part.Anisotropy.Extent())];
            int Cells(double length, double size, int count) => (int)Math.Min(count - 1, length / size);
            double across = extents.Max(extent => double.Hypot(extent.X, extent.Y));
            (reachI, reachJ) = (Cells(across, box.Dx, box.Nx), Cells(across, box.Dy, box.Ny));
            (this.box, reachK) = (box, Cells(extents.Max(extent => extent.Z), box.Dz, box.Nz));
            sums = new float[((2 * reachJ) + 1) * ((2 * reachK) + 1)][];
            Threads.For(sums.Length, row =>
            {
                (int k, int j) = Math.DivRem(row, (2 * reachJ) + 1);
                (float[] own, double sum) = (new float[2 * box.Nx], 0);
                for (int i = 1 - box.Nx; i < box.Nx; i++)
                {
                    sum += Math.Abs(i) > reachI ? 0 : variogram.Covariance(box.Offset(i, j - reachJ, k - reachK));
                    own[i + box.Nx] = (float)(sum / variogram.Sill);
                }

                sums[row] = sum == 0 ? [] : own;
            });
        }

        public void Spread(List<(int Cell, int Length, float Weight)> runs, float[] cube, Progress progress) =>
            Threads.For(box.Ny * box.Nz, () => new float[box.Nx], (row, sum) =>
            {
                foreach ((int cell, int length, float weight) in runs)
                {
                    (int i, int j, int k) = box.Indices(cell);
                    (int lagJ, int lagK) = ((row % box.Ny) - j, (row / box.Ny) - k);
                    if (Math.Abs(lagJ) <= reachJ && Math.Abs(lagK) <= reachK
                        && sums[((lagK + reachK) * ((2 * reachJ) + 1)) + lagJ + reachJ] is { Length: > 0 } own)
                    {
                        Span<float> line = cube.AsSpan(row * box.Nx, box.Nx);
                        TensorPrimitives.Subtract(
                            own.AsSpan(box.Nx - i, box.Nx), own.AsSpan(box.Nx - i - length, box.Nx), sum);
                        TensorPrimitives.MultiplyAdd(sum, weight, line, line);
                    }
                }

                progress.Advance(1.0 / box.Ny / box.Nz);
            });
    }
}
