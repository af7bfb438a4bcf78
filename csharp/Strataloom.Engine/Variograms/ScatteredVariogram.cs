using System.Numerics;
using System.Runtime.CompilerServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

/// <summary>Experimental variograms of scattered samples: half the mean product of two variables' increments.</summary>
public sealed class ScatteredVariogram
{
    private const int Size = SampleBlocks.Size, MostTasks = 64;
    private readonly SampleBlocks blocks;
    private readonly double[] first, second;
    private readonly double[]? wells;

    /// <param name="second">The other variable of a cross variogram, or else the first again.</param>
    /// <param name="wells">A number for each sample's well, if only pairs within one well count.</param>
    public ScatteredVariogram(Point[] places, double[] first, double[] second, double[]? wells = null)
    {
        blocks = new(Array.ConvertAll(places, place => place - places[0]));
        (this.first, this.second) = (blocks.Arrange(first), blocks.Arrange(second));
        this.wells = wells is null ? null : blocks.Arrange(wells);
    }

    private delegate void Tally(int sample, int block, Span<double> sums);

    /// <summary>The variogram in one direction, or with null in all. Each pair counts once.</summary>
    public LagStatistics Along(LagClasses classes, PairDirection? direction, Progress progress) => Sum(
        classes.Last + 1, classes.Reach, (sample, block, sums) => Classify(sample, block, classes, direction, sums),
        progress);

    /// <summary>The variogram by separation on the map, in square cells from -lags to lags, x fastest.</summary>
    public LagStatistics Map(double lag, int lags, double verticalBandwidth, Progress progress)
    {
        int side = (2 * lags) + 1;
        void Place(int sample, int block, Span<double> sums)
        {
            int end = Math.Min((block + 1) * Size, blocks.Samples);
            for (int other = Math.Max(block * Size, sample + 1); other < end; other++)
            {
                Point apart = blocks.Place(other) - blocks.Place(sample);
                double i = Math.Round(apart.X / lag), j = Math.Round(apart.Y / lag);
                if (Math.Abs(i) <= lags && Math.Abs(j) <= lags && Math.Abs(apart.Z) <= verticalBandwidth
                    && apart != default)
                {
                    double product = (first[other] - first[sample]) * (second[other] - second[sample]);
                    int cell = (int)(((j + lags) * side) + i + lags);
                    Add(sums, cell, 1, apart.Length, product);
                    if (i != 0 || j != 0)
                    {
                        Add(sums, (side * side) - 1 - cell, 1, apart.Length, product);
                    }
                }
            }
        }

        double thickness = blocks.Z.Take(blocks.Samples).Max() - blocks.Z.Take(blocks.Samples).Min();
        double reach = new Point((lags + 1) * lag, (lags + 1) * lag, Math.Min(verticalBandwidth, thickness)).Length;
        return Sum(side * side, reach, Place, progress);
    }

    private static void Add(Span<double> sums, int lag, double pairs, double distance, double product)
    {
        sums[3 * lag] += pairs;
        sums[(3 * lag) + 1] += distance;
        sums[(3 * lag) + 2] += product;
    }

    /// <summary>Tallies each sample against every block within reach that is not before its own.</summary>
    private LagStatistics Sum(int lags, double reach, Tally tally, Progress progress)
    {
        int count = blocks.Spheres.Length;
        double[][] parts = new double[Math.Min(count, MostTasks)][];
        Threads.For(parts.Length, task =>
        {
            parts[task] = new double[3 * lags];
            for (int block = task; block < count; block += parts.Length)
            {
                foreach (int other in blocks.Partners(block, reach))
                {
                    for (int sample = block * Size; sample < Math.Min((block + 1) * Size, blocks.Samples); sample++)
                    {
                        tally(sample, other, parts[task]);
                    }

                    progress.ThrowIfCancelled();
                }

                progress.Advance(1.0 / count);
            }
        });

        double[] Total(int which) =>
            [.. Enumerable.Range(0, lags).Select(lag => parts.Sum(part => part[(3 * lag) + which]))];
        double[] pairs = Total(0);
        return new(
            pairs, [.. Total(1).Zip(pairs, (sum, n) => sum / n)], [.. Total(2).Zip(pairs, (sum, n) => sum / (2 * n))]);
    }

    /// <summary>Adds one sample's pairs with a block to the few classes that the block reaches into.</summary>
    [SkipLocalsInit]
    private unsafe void Classify(int sample, int block, LagClasses classes, PairDirection? direction, Span<double> sums)
    {
        (Point centre, double radius) = blocks.Spheres[block];
        double apart = (centre - blocks.Place(sample)).Length;
        double margin = radius + classes.Tolerance + (1e-6 * classes.Lag);
        double nearest = Math.Max(0, Math.Ceiling((apart - margin) / classes.Lag));
        double furthest = Math.Min(classes.Last, Math.Floor((apart + margin) / classes.Lag));
        if (nearest > furthest)
        {
            return;
        }

        double* distances = stackalloc double[Size], products = stackalloc double[Size];
        Measure(sample, block * Size, direction, distances, products);
        for (int lag = (int)nearest; lag <= furthest; lag++)
        {
            Vector<double> lower = new(classes.Lower(lag)), upper = new(classes.Upper(lag));
            Vector<double> distance = default, product = default;
            Vector<long> pairs = default;
            for (int n = 0; n < Size; n += Vector<double>.Count)
            {
                Vector<double> length = Vector.Load(distances + n);
                Vector<long> inside = Vector.GreaterThan(length, lower) & Vector.LessThanOrEqual(length, upper);
                pairs -= inside;
                distance += length & Vector.AsVectorDouble(inside);
                product += Vector.Load(products + n) & Vector.AsVectorDouble(inside);
            }

            Add(sums, lag, Vector.Sum(pairs), Vector.Sum(distance), Vector.Sum(product));
        }
    }

    /// <summary>A sample's distances and products with a block. Pairs that do not count get no distance.</summary>
    private unsafe void Measure(int sample, int start, PairDirection? direction, double* distances, double* products)
    {
        fixed (double* xs = blocks.X, ys = blocks.Y, zs = blocks.Z, us = first, vs = second, ws = wells)
        {
            Vector<double> x0 = new(xs[sample]), y0 = new(ys[sample]), z0 = new(zs[sample]);
            Vector<double> u0 = new(us[sample]), v0 = new(vs[sample]);
            for (nint n = 0, at = start; n < Size; n += Vector<double>.Count, at += Vector<double>.Count)
            {
                Vector<double> x = Vector.Load(xs + at) - x0, y = Vector.Load(ys + at) - y0;
                Vector<double> z = Vector.Load(zs + at) - z0;
                Vector<double> distance = Vector.SquareRoot((x * x) + (y * y) + (z * z));
                if (direction is not null)
                {
                    distance &= Vector.AsVectorDouble(direction.Holds(x, y, z, distance));
                }

                if (ws is not null)
                {
                    distance &= Vector.AsVectorDouble(
                        Vector.Equals(Vector.Load(ws + at), new Vector<double>(ws[sample])));
                }

                distance.Store(distances + n);
                ((Vector.Load(us + at) - u0) * (Vector.Load(vs + at) - v0)).Store(products + n);
            }
        }

        if (sample >= start)
        {
            new Span<double>(distances, sample - start + 1).Clear();
        }
    }
}
