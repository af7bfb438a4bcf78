using System.Numerics;
using System.Numerics.Tensors;
using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The joint distribution of Vp, Vs and density, as a sample of their logarithms about a trend. A realization is given
/// it by rank maps along one direction after another (Pitié, Kokaram and Dahyot, 2007), which move each cell little.
/// </summary>
[Bridged]
internal sealed class CrossPlots
{
    // Directions, beside the properties' own. More would copy the sample's chance clumps.
    private const int Directions = 24;

    // The maps are found from so many of a realization's cells, and reach so many standard deviations.
    private const int Probes = 8192, Bins = 256;
    private const float Reach = 4;

    // A realization of this many cells goes half of the way. A few cells need not have the whole's distribution.
    private const double FewCells = 500;

    private readonly Matrix<double> logs;
    private readonly Vector3[] points, directions;
    private readonly int[][] orders;
    private readonly double[] whiten, colour;
    private readonly Lattice lattice = new(new(-Reach), new(Reach));
    private readonly float[][] nodes;

    /// <param name="sample">Rows of the three logarithms, whose means are 0.</param>
    public CrossPlots(double[] sample)
    {
        logs = CreateMatrix.DenseOfRowArrays(sample.Chunk(3));
        Root = ElasticCubes.Root(logs);
        (whiten, colour) = (Root.Inverse().ToRowMajorArray(), Root.ToRowMajorArray());
        points = [.. logs.TransposeAndMultiply(Root.Inverse()).ToRowArrays().Select(Kernels.Point)];

        // Steps of the plastic number's powers spread any run of directions evenly over the half sphere.
        static Vector3 Spread(int n)
        {
            (double z, (double sin, double cos)) = (n * 0.7548776662 % 1, double.SinCosPi(2 * n * 0.5698402910));
            return Kernels.Point([Math.Sqrt(1 - (z * z)) * cos, Math.Sqrt(1 - (z * z)) * sin, z]);
        }

        directions =
        [
            .. Enumerable.Range(1, Directions).Select(Spread),
            .. Root.ToRowArrays().Reverse().Select(row => Vector3.Normalize(Kernels.Point(row))),
        ];
        orders = Array.ConvertAll(directions, along =>
            Enumerable.Range(0, points.Length).OrderBy(n => Vector3.Dot(points[n], along)).ToArray());
        nodes = [.. Enumerable.Range(0, 3).Select(axis =>
            Enumerable.Range(0, Lattice.Count).Select(n => lattice.Node(n)[axis]).ToArray())];
    }

    /// <summary>Times its transpose, it is the covariance.</summary>
    internal Matrix<double> Root { get; }

    /// <summary>Gives each realization the joint distribution, in place, but leaves it its own proportions.</summary>
    /// <param name="trends">The three cubes that the logarithms are about.</param>
    public void Restore(Ensemble<float>[] rock, ReadOnlyMemory<float>[] trends, Progress progress)
    {
        int[] active = [.. Enumerable.Range(0, rock[0].Cells).Where(cell => !float.IsNaN(rock[0][0].Span[cell]))];
        int[] probes = active.Length <= Probes
            ? active
            : [.. Enumerable.Range(0, Probes).Select(n => active[new Seed(0).Below(active.Length, n)]).Order()];
        float strength = (float)(1 / (1 + Math.Pow(FewCells / active.Length, 2)));
        Threads.For(rock[0].Count, () => new Scratch(probes.Length), (n, own) =>
        {
            for (int p = 0; p < 3; p++)
            {
                ReadOnlySpan<float> cube = rock[p][n].Span, trend = trends[p].Span;
                for (int at = 0; at < probes.Length; at++)
                {
                    own.Logs[p][at] = MathF.Log(cube[probes[at]] / trend[probes[at]]);
                }

                nodes[p].CopyTo(own.Cloud[p], probes.Length);
            }

            ElasticCubes.Combine(whiten, own.Logs, own.Cloud, probes.Length);
            Transport(own.Cloud, probes.Length, own.Along);
            for (int node = 0, at = probes.Length; node < Lattice.Count; node++, at++)
            {
                own.Moves[node] = strength * new Vector4(
                    own.Cloud[0][at] - nodes[0][node], own.Cloud[1][at] - nodes[1][node],
                    own.Cloud[2][at] - nodes[2][node], 0);
            }

            Move(rock, n, trends, own);
            progress.Advance(1.0 / rock[0].Count);
        });
    }

    /// <summary>Rows of the logarithms above an interface and below it.</summary>
    internal Matrix<double> Steps(int count, double continuity) => CreateMatrix.Dense(count, 6, (n, column) =>
    {
        double Drawn(int which) => logs[new Seed((ulong)which).Below(logs.RowCount, n), column % 3];
        return column < 3 ? Drawn(0) : (continuity * Drawn(0)) + (Math.Sqrt(1 - (continuity * continuity)) * Drawn(1));
    });

    /// <summary>Moves a cloud until its first so many points are distributed as the sample is.</summary>
    private unsafe void Transport(float[][] cloud, int probes, float[] along)
    {
        // Tilting the sample's weights moves its mean to the realization's, and leaves its clusters where they are.
        Vector3 mean = Kernels.Point(cloud.Select(axis => (double)TensorPrimitives.Sum<float>(axis.AsSpan(0, probes))));
        mean /= probes;
        double[] weights = Array.ConvertAll(points, point => Math.Exp(Math.Clamp(Vector3.Dot(point, mean), -1, 1)));
        (double total, double[] shares, double[] values) = (weights.Sum(), [.. weights], [.. weights]);
        float* moves = stackalloc float[Bins + 1];
        Span<int> counts = stackalloc int[Bins];
        const float Half = 1.5f * Reach, PerUnit = Bins / (2 * Half);
        foreach ((Vector3 direction, int[] order) in directions.Zip(orders))
        {
            double sum = 0;
            foreach ((int rank, int n) in order.Index())
            {
                shares[rank] = ((sum += weights[n]) - (weights[n] / 2)) / total;
                values[rank] = Vector3.Dot(points[n], direction);
            }

            ElasticCubes.Combine([direction.X, direction.Y, direction.Z], cloud, [along], along.Length);
            counts.Clear();
            for (int n = 0; n < probes; n++)
            {
                counts[Math.Clamp((int)((along[n] + Half) * PerUnit), 0, Bins - 1)]++;
            }

            for (int edge = 0, below = 0; edge <= Bins; below += edge < Bins ? counts[edge] : 0, edge++)
            {
                moves[edge] =
                    (float)Piecewise.Linear(shares, values, (double)below / probes) - ((edge / PerUnit) - Half);
            }

            for (int n = 0; n < along.Length; n += System.Numerics.Vector<float>.Count)
            {
                var place = (Vector.Create<float>(along.AsSpan(n)) + Lanes.Of(Half)) * PerUnit;
                Lanes.Interpolate(moves, default, place, Bins).CopyTo(along, n);
            }

            for (int axis = 0; axis < 3; axis++)
            {
                TensorPrimitives.MultiplyAdd<float>(along, direction[axis], cloud[axis], cloud[axis]);
            }
        }
    }

    private void Move(Ensemble<float>[] rock, int n, ReadOnlyMemory<float>[] trends, Scratch own)
    {
        (float[] x, float[] y, float[] z) = (own.Cloud[0], own.Cloud[1], own.Cloud[2]);
        for (int start = 0; start < rock[0].Cells; start += ElasticCubes.Block)
        {
            int count = Math.Min(ElasticCubes.Block, rock[0].Cells - start);
            for (int p = 0; p < 3; p++)
            {
                Span<float> log = own.Logs[p].AsSpan(0, count);
                TensorPrimitives.Divide(rock[p][n].Span.Slice(start, count), trends[p].Span.Slice(start, count), log);
                TensorPrimitives.Log(log, log);
            }

            ElasticCubes.Combine(whiten, own.Logs, own.Cloud, count);
            for (int cell = 0; cell < count; cell++)
            {
                Vector4 move = lattice.Interpolate(own.Moves, new(x[cell], y[cell], z[cell]));
                (x[cell], y[cell], z[cell]) = (move.X, move.Y, move.Z);
            }

            ElasticCubes.Combine(colour, own.Cloud, own.Logs, count);
            for (int p = 0; p < 3; p++)
            {
                Span<float> factor = own.Logs[p].AsSpan(0, count), cells = rock[p][n].Span.Slice(start, count);
                TensorPrimitives.Exp(factor, factor);
                TensorPrimitives.Multiply(cells, factor, cells);
            }
        }
    }

    /// <summary>The cloud holds a realization's probes and then the lattice's nodes, which move with them.</summary>
    private sealed class Scratch(int probes)
    {
        public float[][] Logs { get; } = [new float[Probes], new float[Probes], new float[Probes]];

        public float[][] Cloud { get; } =
            [.. Enumerable.Range(0, 3).Select(_ => new float[Lanes.RoundUp(probes + Lattice.Count)])];

        public float[] Along { get; } = new float[Lanes.RoundUp(probes + Lattice.Count)];

        public Vector4[] Moves { get; } = new Vector4[Lattice.Count];
    }
}
