using System.Numerics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Variograms;

/// <summary>Experimental variograms of cubes, as in GSLIB's gam. Realizations are pooled; NaN has no pairs.</summary>
public static class GriddedVariogram
{
    /// <param name="second">The other variable of a cross variogram, or else the first again.</param>
    /// <param name="offsets">Separations, in whole cells along the grid's axes.</param>
    /// <param name="covariance">Whether to give the covariance, about each lag's own head and tail means.</param>
    public static LagStatistics At(
        Grid grid, Ensemble<float> first, Ensemble<float> second, Point[] offsets, bool covariance, Progress progress)
    {
        var sums = new Sums[offsets.Length];
        Threads.For(offsets.Length, lag =>
        {
            (int i, int j, int k) = ((int)offsets[lag].X, (int)offsets[lag].Y, (int)offsets[lag].Z);
            Sums sum = default;
            for (int cube = 0; cube < first.Count; cube++)
            {
                ReadOnlySpan<float> u = first[cube].Span, v = second[cube].Span;
                for (int z = Math.Max(0, -k); z < Math.Min(grid.Nz, grid.Nz - k); z++)
                {
                    for (int y = Math.Max(0, -j); y < Math.Min(grid.Ny, grid.Ny - j) && Math.Abs(i) < grid.Nx; y++)
                    {
                        int tail = grid.Index(Math.Max(0, -i), y, z), head = tail + grid.Index(i, j, k);
                        int length = grid.Nx - Math.Abs(i);
                        if (covariance)
                        {
                            sum.AddProducts(u.Slice(tail, length), v[head..]);
                        }
                        else
                        {
                            sum.AddIncrements(u.Slice(tail, length), u[head..], v[tail..], v[head..]);
                        }
                    }
                }

                progress.Advance(1.0 / offsets.Length / first.Count);
            }

            sums[lag] = sum;
        });

        return new(
            Array.ConvertAll(sums, sum => sum.Pairs),
            Array.ConvertAll(offsets, offset => grid.Offset(offset.X, offset.Y, offset.Z).Length),
            Array.ConvertAll(sums, sum => covariance ? sum.Covariance : sum.Semivariance));
    }

    /// <summary>The shortest step of whole cells that is within some degrees of a direction, as cells see it.</summary>
    public static Point StepAlong(Grid grid, double azimuth, double dip, double tolerance)
    {
        Point along = Anisotropy.Of(new(1, 1, 1), azimuth - grid.Rotation, dip).Major;
        (double sin, double cos) = double.SinCosPi(grid.Skew / 180);
        along = new(along.X / cos / grid.Dx, (along.Y - (along.X * sin / cos)) / grid.Dy, along.Z / grid.Dz);
        double longest = Math.Max(Math.Abs(along.X), Math.Max(Math.Abs(along.Y), Math.Abs(along.Z)));
        for (int cells = 1; ; cells++)
        {
            Point exact = cells / longest * along;
            Point step = new(Math.Round(exact.X), Math.Round(exact.Y), Math.Round(exact.Z));
            if (step.Dot(exact) >= (double.CosPi(tolerance / 180) - LagClasses.Slack) * step.Length * exact.Length)
            {
                return step;
            }
        }
    }

    private struct Sums
    {
        public double Pairs;
        private double products, tails, heads;

        public readonly double Semivariance => products / (2 * Pairs);

        public readonly double Covariance => (products - (tails * heads / Pairs)) / Pairs;

        public void AddIncrements(
            ReadOnlySpan<float> u0, ReadOnlySpan<float> u1, ReadOnlySpan<float> v0, ReadOnlySpan<float> v1)
        {
            Vector<double> sum = default;
            Vector<int> count = default;
            int n = 0;
            for (; n <= u0.Length - Vector<float>.Count; n += Vector<float>.Count)
            {
                Vector<float> product = (new Vector<float>(u1[n..]) - new Vector<float>(u0[n..]))
                    * (new Vector<float>(v1[n..]) - new Vector<float>(v0[n..]));
                Vector<int> known = Vector.Equals(product, product);
                Vector.Widen(product & Vector.AsVectorSingle(known), out Vector<double> low, out Vector<double> high);
                sum += low + high;
                count -= known;
            }

            (Pairs, products) = (Pairs + Vector.Sum(count), products + Vector.Sum(sum));
            for (; n < u0.Length; n++)
            {
                float product = (u1[n] - u0[n]) * (v1[n] - v0[n]);
                (Pairs, products) = float.IsNaN(product) ? (Pairs, products) : (Pairs + 1, products + product);
            }
        }

        public void AddProducts(ReadOnlySpan<float> tail, ReadOnlySpan<float> head)
        {
            for (int n = 0; n < tail.Length; n++)
            {
                double product = (double)tail[n] * head[n];
                if (!double.IsNaN(product))
                {
                    (Pairs, products, tails, heads) = (Pairs + 1, products + product, tails + tail[n], heads + head[n]);
                }
            }
        }
    }
}
