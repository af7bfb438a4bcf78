using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Facies probabilities from an ensemble of Vp, Vs and density. A cell's mean and spread, beside those of the whole
/// ensemble, are what one Gaussian measurement of the three would have left. Bayes' rule joins that measurement to each
/// facies' kernel density (as Grana and Della Rossa, 2010, do to a Gaussian mixture).
/// </summary>
[Bridged]
internal static class ElasticFacies
{
    // Of each facies. A cell's cost grows with them.
    private const int MostSamples = 256;

    // This share of each facies is a Gaussian so many times as wide as its samples, for rock that no well has met.
    private const double Stray = 0.02, StrayWidth = 2;

    // A facies' covariance has that of all rock, shrunk to this width, as if from so many more samples.
    private const double UsualWidth = 0.5, UsualSamples = 3;

    // A cell's variance is rounded to the usual one times a power of √2, from the first of these to the second.
    private const int Narrowest = -16, Widest = 4;

    // A cell that keeps more of the whole's variance than this counts as keeping this, which tells next to nothing.
    private const double MostKept = 0.97;

    /// <param name="samples">Rows of Vp, Vs and density.</param>
    /// <param name="facies">Each one's, counted from 0.</param>
    public static void Probabilities(
        double[] samples, int[] facies, double[] proportions, Ensemble<float>[] rock, Ensemble<float> probabilities,
        Progress progress)
    {
        Matrix<double> logs = CreateMatrix.DenseOfRowArrays(samples.Chunk(3)).PointwiseLog();
        Matrix<double> spread = ElasticCubes.Root(ElasticCubes.Centred(logs));
        (Vector3 centre, Matrix<double> within, Matrix<double> between) =
            ElasticCubes.Moments(rock, progress.Part(0.3));

        // Along these axes the whole has variance 1, and a cell keeps a share of it. The mean of n has an error too.
        Matrix<double> whiten =
            (within + between + (1e-6 * spread.TransposeAndMultiply(spread))).Cholesky().Factor.Inverse();
        var eigen = (whiten * within).TransposeAndMultiply(whiten).Evd(Symmetricity.Symmetric);
        Matrix<double> axes = eigen.EigenVectors.TransposeThisAndMultiply(whiten);
        Vector3 kept = Vector3.Max(Kernels.Point(eigen.EigenValues.Real()), new(1e-9f)) * (1 + (1f / rock[0].Count));
        Matrix<double> points =
            logs.MapIndexed((_, p, log) => log - centre[p], Zeros.Include).TransposeAndMultiply(axes);
        Matrix<double> usual = (axes * spread).TransposeAndMultiply(axes * spread);
        Vector3[] shares = [.. Enumerable.Range(Narrowest, Widest - Narrowest + 1)
            .Select(level => Vector3.Min(kept * MathF.Pow(2, level / 2f), new((float)MostKept)))];
        double[][][] own =
            [.. proportions.Select((_, f) => points.ToRowArrays().Where((_, n) => facies[n] == f).ToArray())];
        Density[][] densities = Array.ConvertAll(shares, share =>
            Array.ConvertAll(own, rows => new Density(rows, usual, share / (Vector3.One - share))));

        double[] turn = axes.ToRowMajorArray();
        Vector3 origin = Kernels.Point(axes * CreateVector.Dense(3, p => (double)centre[p]));
        ElasticCubes.EachBlock(rock, progress.Part(0.7), (start, count, blocks) =>
        {
            (float[] scratch, double[] odds) = (new float[MostSamples], new double[proportions.Length]);
            float[] sizes = new float[count];
            for (int n = 0; n < rock[0].Count; n++)
            {
                ElasticCubes.Departures(rock, n, start, blocks);
                ElasticCubes.Combine(turn, blocks, blocks[3..6], count);
                for (int cell = 0; cell < count; cell++)
                {
                    Vector3 step = new(blocks[3][cell], blocks[4][cell], blocks[5][cell]);
                    sizes[cell] += Vector3.Dot(step, step / kept) / (3 * Math.Max(1, rock[0].Count - 1));
                }
            }

            ElasticCubes.Combine(turn, blocks[6..], blocks[3..6], count);
            for (int cell = 0; cell < count; cell++)
            {
                int level = (int)Math.Clamp(MathF.Round(2 * MathF.Log2(sizes[cell])) - Narrowest, 0, shares.Length - 1);
                Vector3 mean = new Vector3(blocks[3][cell], blocks[4][cell], blocks[5][cell]) - origin;
                Vector3 measured = mean / (Vector3.One - shares[level]);
                for (int f = 0; f < odds.Length; f++)
                {
                    odds[f] = proportions[f] * (float.IsNaN(mean.X) ? 1 : densities[level][f].At(measured, scratch));
                }

                double total = TensorPrimitives.Sum<double>(odds);
                for (int f = 0; f < odds.Length; f++)
                {
                    probabilities[f].Span[start + cell] = (float)(odds[f] / total);
                }
            }
        });
    }

    /// <summary>
    /// That of a measurement of one facies, but for a factor. The kernels have the shape of its covariance, and are
    /// drawn in so that their sum keeps it (Liu and West, 2001).
    /// </summary>
    private sealed class Density
    {
        private readonly Kernels kernels;
        private readonly Vector3 mean;
        private readonly (Matrix4x4 Whiten, double Height) near, far;

        /// <param name="usual">The covariance of all facies together.</param>
        /// <param name="errors">The measurement's variances.</param>
        public Density(double[][] samples, Matrix<double> usual, Vector3 errors)
        {
            Matrix<double> rows = CreateMatrix.DenseOfRowArrays(samples), centred = ElasticCubes.Centred(rows);
            Matrix<double> covariance =
                (centred.TransposeThisAndMultiply(centred) + (UsualSamples * UsualWidth * UsualWidth * usual))
                / (samples.Length + UsualSamples);
            (Matrix4x4, double) Gaussian(double width)
            {
                Matrix<double> inverse =
                    ((width * width * covariance) + CreateMatrix.DenseDiagonal(3, 3, p => (double)errors[p]))
                    .Cholesky().Factor.Inverse();
                Matrix4x4 whiten = default;
                Array.ForEach(
                    [.. inverse.EnumerateIndexed()], entry => whiten[entry.Item2, entry.Item1] = (float)entry.Item3);
                return (whiten, inverse.Determinant());
            }

            mean = Kernels.Point(rows.ColumnSums() / samples.Length);
            samples = Kernels.Thinned(samples, MostSamples);
            float width = Kernels.Silverman(samples.Length), inward = MathF.Sqrt(1 - (width * width));
            (near, far) = (Gaussian(width), Gaussian(StrayWidth));
            kernels = new(samples.Select(row => Vector3.Transform((Kernels.Point(row) - mean) * inward, near.Whiten)));
        }

        public double At(Vector3 measured, float[] scratch)
        {
            // The exponent is held where a double still can, so that some facies is always the likeliest.
            double sum = TensorPrimitives.Sum(kernels.At(Vector3.Transform(measured - mean, near.Whiten), scratch));
            double distance = Math.Min(600, Vector3.Transform(measured - mean, far.Whiten).LengthSquared() / 2);
            return double.Lerp(near.Height * sum / kernels.Count, far.Height * Math.Exp(-distance), Stray);
        }
    }
}
