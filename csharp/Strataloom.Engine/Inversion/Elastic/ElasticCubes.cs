using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>Linear algebra on the logarithms of three ensembles, cell by cell.</summary>
[Bridged]
internal static class ElasticCubes
{
    /// <summary>Cells at a time, which stay in cache.</summary>
    internal const int Block = 2048;

    // Added to a correlation matrix's diagonal, since one log may have been computed from another.
    private const double Jitter = 1e-4;

    /// <summary>Each product is its factor times the ensembles, each to its power.</summary>
    /// <param name="exponents">By product, and then ensemble.</param>
    public static void Multiply(
        Ensemble<float>[] ensembles, double[] exponents, double[] factors, Ensemble<float>[] products,
        Progress progress)
    {
        Threads.For(ensembles[0].Count, () => NewBlocks(products.Length + 3), (n, own) =>
        {
            for (int start = 0; start < ensembles[0].Cells; start += Block)
            {
                int count = Logs(ensembles, n, start, own);
                Combine(exponents, own, own[3..], count);
                foreach ((int p, Ensemble<float> product) in products.Index())
                {
                    Span<float> cells = product[n].Span.Slice(start, count);
                    TensorPrimitives.Exp(own[3 + p].AsSpan(0, count), cells);
                    TensorPrimitives.Multiply(cells, (float)factors[p], cells);
                }
            }

            progress.Advance(1.0 / ensembles[0].Count);
        });
    }

    /// <summary>Mixes the departures from the cells' means in place, until they correlate as the rock does.</summary>
    public static void Correlate(Ensemble<float>[] ensembles, CrossPlots rock, Progress progress)
    {
        Matrix<double> drawn = Moments(ensembles, progress.Part(0.5)).Within;
        Matrix<double> sizes = CreateMatrix.DiagonalOfDiagonalVector(drawn.Diagonal().PointwiseSqrt() + 1e-12);
        Matrix<double> mixing = sizes * CorrelationRoot(rock.Root.TransposeAndMultiply(rock.Root))
            * CorrelationRoot(drawn).Inverse() * sizes.Inverse();
        double[] change = (mixing - CreateMatrix.DenseIdentity<double>(3)).ToRowMajorArray();
        EachBlock(ensembles, progress.Part(0.5), (start, count, own) =>
        {
            for (int n = 0; n < ensembles[0].Count; n++)
            {
                Departures(ensembles, n, start, own);
                Combine(change, own, own[3..6], count);
                for (int p = 0; p < 3; p++)
                {
                    Span<float> cells = ensembles[p][n].Span.Slice(start, count), factors = own[3 + p].AsSpan(0, count);
                    TensorPrimitives.Exp(factors, factors);
                    TensorPrimitives.Multiply(cells, factors, cells);
                }
            }
        });
    }

    /// <summary>The mean of all, and the covariances within a cell and between the cells' means.</summary>
    internal static (Vector3 Mean, Matrix<double> Within, Matrix<double> Between) Moments(
        Ensemble<float>[] ensembles, Progress progress)
    {
        // For each block: the products within, those of the means, the means, and the number of cells.
        double[][] sums =
            [.. Enumerable.Range(0, (ensembles[0].Cells + Block - 1) / Block).Select(_ => new double[22])];
        EachBlock(ensembles, progress, (start, count, own) =>
        {
            double[] sum = sums[start / Block];
            int[] blank =
                [.. Enumerable.Range(0, count).Where(cell => float.IsNaN(own[6][cell] + own[7][cell] + own[8][cell]))];
            for (int n = 0; n < ensembles[0].Count; n++)
            {
                Departures(ensembles, n, start, own);
                Array.ForEach(blank, cell => own[0][cell] = own[1][cell] = own[2][cell] = 0);
                for (int pair = 0; pair < 9; pair++)
                {
                    sum[pair] +=
                        TensorPrimitives.Dot<float>(own[pair / 3].AsSpan(0, count), own[pair % 3].AsSpan(0, count));
                }
            }

            foreach (int cell in Enumerable.Range(0, count).Except(blank))
            {
                for (int pair = 0; pair < 9; pair++)
                {
                    sum[9 + pair] += (double)own[6 + (pair / 3)][cell] * own[6 + (pair % 3)][cell];
                    sum[18 + (pair / 3)] += own[6 + (pair / 3)][cell] / 3.0;
                }
            }

            sum[^1] = count - blank.Length;
        });
        double cells = Math.Max(1, sums.Sum(sum => sum[^1]));
        double Mean(int at) => sums.Sum(sum => sum[at]) / cells;
        return (
            Kernels.Point([Mean(18), Mean(19), Mean(20)]),
            CreateMatrix.Dense(3, 3, (a, b) => Mean((3 * a) + b) / Math.Max(1, ensembles[0].Count - 1)),
            CreateMatrix.Dense(3, 3, (a, b) => Mean(9 + (3 * a) + b) - (Mean(18 + a) * Mean(18 + b))));
    }

    /// <summary>Visits each block's start and length, with nine buffers. The last three hold its means.</summary>
    internal static void EachBlock(Ensemble<float>[] ensembles, Progress progress, Action<int, int, float[][]> visit)
    {
        (int members, int blocks) = (ensembles[0].Count, (ensembles[0].Cells + Block - 1) / Block);
        Threads.For(blocks, () => NewBlocks(9), (block, own) =>
        {
            // Summed about the first member, the mean of equal values is exact.
            int count = Logs(ensembles, 0, block * Block, own[3..]);
            Array.ForEach([0, 1, 2], p => own[3 + p].CopyTo(own[6 + p], 0));
            for (int n = 1; n < members; n++)
            {
                Logs(ensembles, n, block * Block, own);
                for (int p = 0; p < 3; p++)
                {
                    TensorPrimitives.Subtract<float>(own[p], own[3 + p], own[p]);
                    TensorPrimitives.MultiplyAdd<float>(own[p], 1f / members, own[6 + p], own[6 + p]);
                }
            }

            visit(block * Block, count, own);
            progress.Advance(1.0 / blocks);
        });
    }

    /// <summary>Writes a realization less the means into the first of <see cref="EachBlock"/>'s buffers.</summary>
    internal static void Departures(Ensemble<float>[] ensembles, int realization, int start, float[][] own)
    {
        Logs(ensembles, realization, start, own);
        Array.ForEach([0, 1, 2], p => TensorPrimitives.Subtract<float>(own[p], own[6 + p], own[p]));
    }

    /// <summary>A matrix that times its transpose is the covariance of some rows, even if that is singular.</summary>
    internal static Matrix<double> Root(Matrix<double> centred)
    {
        Matrix<double> covariance = centred.TransposeThisAndMultiply(centred) / centred.RowCount;
        return CreateMatrix.DiagonalOfDiagonalVector(covariance.Diagonal().PointwiseSqrt() + 1e-6)
            * CorrelationRoot(covariance);
    }

    internal static Matrix<double> Centred(Matrix<double> rows)
    {
        var means = rows.ColumnSums() / rows.RowCount;
        return rows.MapIndexed((_, column, value) => value - means[column], Zeros.Include);
    }

    internal static float[][] NewBlocks(int count) => [.. Enumerable.Range(0, count).Select(_ => new float[Block])];

    /// <summary>Writes the logarithms of a block of a realization, and returns its length.</summary>
    internal static int Logs(Ensemble<float>[] ensembles, int realization, int start, float[][] logs)
    {
        int count = Math.Min(Block, ensembles[0].Cells - start);
        for (int p = 0; p < ensembles.Length; p++)
        {
            TensorPrimitives.Log(ensembles[p][realization].Span.Slice(start, count), logs[p].AsSpan(0, count));
        }

        return count;
    }

    /// <summary>Multiplies the first three blocks by a matrix of three columns.</summary>
    internal static void Combine(double[] matrix, float[][] from, float[][] to, int count)
    {
        for (int row = 0; row < to.Length; row++)
        {
            Span<float> sum = to[row].AsSpan(0, count);
            TensorPrimitives.Multiply(from[0].AsSpan(0, count), (float)matrix[3 * row], sum);
            TensorPrimitives.MultiplyAdd(from[1].AsSpan(0, count), (float)matrix[(3 * row) + 1], sum, sum);
            TensorPrimitives.MultiplyAdd(from[2].AsSpan(0, count), (float)matrix[(3 * row) + 2], sum, sum);
        }
    }

    /// <summary>The symmetric square root of a covariance's correlations.</summary>
    private static Matrix<double> CorrelationRoot(Matrix<double> covariance)
    {
        var eigen = CreateMatrix.Dense(3, 3, (a, b) => a == b
            ? 1
            : (1 - Jitter) * (covariance[a, b] + covariance[b, a]) / 2
                / (Math.Sqrt(covariance[a, a] * covariance[b, b]) + 1e-20)).Evd(Symmetricity.Symmetric);
        return (eigen.EigenVectors * eigen.D.PointwiseSqrt()).TransposeAndMultiply(eigen.EigenVectors);
    }
}
