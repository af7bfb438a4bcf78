using System.Buffers;
using System.Numerics;
using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>
/// A correlation on a torus, where it is diagonal in the Fourier waves (Dietrich and Newsam, 1997). A field is held
/// as the waves of each of the grid's planes. Its values at wells then cost only the planes that have wells, and
/// fields add up before the transforms within planes are paid for.
/// </summary>
internal sealed unsafe class CovarianceSpectrum
{
    private const int LinesPerTask = 8;
    private readonly PlaneFft planes;
    private readonly LaneFft through;
    private readonly (int Rows, int Columns) used;

    // By line through the planes, and then by wavenumber along it. They include the inverse transform's scale.
    private readonly Vector<float>[] variances;

    public CovarianceSpectrum(Torus torus, Variogram variogram, Progress progress)
    {
        (Torus, int[] lengths, used) = (torus, torus.Lengths, (torus.Counts[1], torus.Counts[0]));
        (planes, through) = (new(lengths[0], lengths[1]), new(lengths[2]));
        variances = GC.AllocateUninitializedArray<Vector<float>>(planes.Size * through.Length);
        Transform(variogram, progress);
    }

    private delegate void LineWork(int line, ComplexLanes* values, ComplexLanes* spare);

    public Torus Torus { get; }

    public long FieldBytes => (long)planes.Size * Torus.Counts[2] * sizeof(ComplexLanes);

    public NativeBuffer<ComplexLanes> NewField() => new(FieldBytes / sizeof(ComplexLanes));

    /// <summary>Makes a field a realization with no data. Its noise is drawn as waves.</summary>
    public void Draw(Seed seed, NativeBuffer<ComplexLanes> field, Progress progress)
    {
        const uint Golden = 0x9E3779B9;
        int length = Torus.Lengths[0], half = (length / 2) + 1;
        Vector<uint> salt = new((uint)seed.Bits(1)), step = new(unchecked(Golden * (uint)half));
        EachLine(progress, (line, values, spare) =>
        {
            (int row, int block) = Math.DivRem(line, planes.Blocks);
            Vector<int> wave = Vector<int>.Indices + new Vector<int>(block * Vector<float>.Count);

            // A wave stands for its mirror image too, unless it is its own and loses its imaginary part.
            Vector<int> alone = Vector.IsZero(wave) | Vector.Equals(wave * 2, new Vector<int>(length));
            Vector<float> share = Vector.ConditionalSelect(alone, Lanes.Of(1), Lanes.Of(0.5f));
            Vector<uint> number = Vector.AsVectorUInt32(wave + new Vector<int>(2 * row * through.Length * half));
            Vector<uint> counter = (number * Golden) + new Vector<uint>((uint)seed.Bits(0));
            foreach (Vector<float> variance in VariancesOf(line))
            {
                Vector<float> re = Lanes.Normal(Lanes.Mix(counter, salt));
                Vector<float> im = Lanes.Normal(Lanes.Mix(counter + step, salt));
                *values++ = Vector.SquareRoot(share * variance) * new ComplexLanes(re, im);
                counter += step + step;
            }

            ComplexLanes* drawn = through.Inverse(values - through.Length, spare);
            PlaneFft.Copy(drawn, 1, field.Start + line, planes.Size, Torus.Counts[2]);
        });
    }

    /// <summary>Makes a field the weighted sum of the correlations with some cells, or adds that to it.</summary>
    public void Spread(Sites sites, float[] weights, NativeBuffer<ComplexLanes> field, bool add, Progress progress)
    {
        using var spikes = new NativeBuffer<ComplexLanes>((long)planes.Size * sites.Planes.Length);
        void Place(int plane, int row, Span<float> values)
        {
            foreach ((int datum, int column) in sites.In(plane, row))
            {
                values[column] += weights[datum];
            }
        }

        planes.Forward(sites.Planes.Length, used, Place, spikes.Start);
        EachLine(progress, (line, values, spare) =>
        {
            new Span<ComplexLanes>(values, through.Length).Clear();
            ComplexLanes* spike = spikes.Start + line;
            foreach (int plane in sites.Planes)
            {
                values[plane] = new(spike->Re, spike->Im);
                spike += planes.Size;
            }

            ComplexLanes* waves = through.Forward(values, spare), wave = waves;
            foreach (Vector<float> variance in VariancesOf(line))
            {
                *wave = variance * *wave;
                wave++;
            }

            ComplexLanes* from = through.Inverse(waves, waves == values ? spare : values), to = field.Start + line;
            nint stride = planes.Size;
            for (ComplexLanes* end = from + Torus.Counts[2]; from < end; from++, to += stride)
            {
                *to = add ? *to + *from : new(from->Re, from->Im);
            }
        });
    }

    /// <summary>Writes a field's values in some cells.</summary>
    public void Read(NativeBuffer<ComplexLanes> field, Sites sites, float[] found) =>
        planes.Inverse(field.Start, sites.Planes, used, (plane, row, values) =>
        {
            foreach ((int datum, int column) in sites.In(plane, row))
            {
                found[datum] = values[column];
            }
        });

    /// <summary>Writes a field into a cube of the grid, or adds it.</summary>
    public void Write(NativeBuffer<ComplexLanes> field, Memory<float> cube, bool add) =>
        planes.Inverse(field.Start, [.. Enumerable.Range(0, Torus.Counts[2])], used, (plane, row, values) =>
        {
            Span<float> cells = cube.Span.Slice((plane * Torus.Strides[2]) + (row * Torus.Strides[1]), values.Length);
            if (add)
            {
                TensorPrimitives.Add(cells, values, cells);
            }
            else
            {
                values.CopyTo(cells);
            }
        });

    /// <summary>The correlations by plane, row and column of their lag; the last two wrap around the torus.</summary>
    public NativeBuffer<float> ByLag(Progress progress)
    {
        using NativeBuffer<ComplexLanes> field = NewField();
        EachLine(progress, (line, values, spare) =>
        {
            ComplexLanes* wave = values;
            foreach (Vector<float> variance in VariancesOf(line))
            {
                *wave++ = new(variance, default);
            }

            PlaneFft.Copy(through.Inverse(values, spare), 1, field.Start + line, planes.Size, Torus.Counts[2]);
        });
        (int columns, int rows, int count) = (Torus.Lengths[0], Torus.Lengths[1], Torus.Counts[2]);
        var table = new NativeBuffer<float>((long)count * rows * columns);
        planes.Inverse(field.Start, [.. Enumerable.Range(0, count)], (rows, columns), (plane, row, values) =>
            values.CopyTo(new(table.Start + ((((long)plane * rows) + row) * columns), columns)));
        return table;
    }

    private Span<Vector<float>> VariancesOf(int line) => variances.AsSpan(line * through.Length, through.Length);

    private void EachLine(Progress progress, LineWork work) => Threads.For(
        (planes.Size + LinesPerTask - 1) / LinesPerTask,
        () => new NativeBuffer<ComplexLanes>(2 * through.Room),
        (task, scratch) =>
        {
            progress.ThrowIfCancelled();
            for (int line = task * LinesPerTask; line < Math.Min(planes.Size, (task + 1) * LinesPerTask); line++)
            {
                work(line, scratch.Start, scratch.Start + through.Room);
            }
        });

    /// <summary>The planes at negative lags have the conjugate waves of those at positive ones.</summary>
    private void Transform(Variogram variogram, Progress progress)
    {
        const double Negligible = 1e-8;
        (int[] lengths, int[] furthest, Point[] steps) = (Torus.Lengths, Torus.Furthest, Torus.Steps);
        var covariances = new RowCovariances(variogram, steps[0], Negligible);
        int count = (int)Math.Min(lengths[2] / 2, variogram.Extent(steps, _ => Negligible).Z) + 1;
        double[] squares = new double[count];
        void Fill(int plane, int row, Span<float> values)
        {
            int size = (2 * furthest[0]) + 1;
            double[] rented = ArrayPool<double>.Shared.Rent(size + RowCovariances.Spare);
            Span<double> sums = rented.AsSpan(0, size + RowCovariances.Spare);
            sums.Clear();
            bool any = (plane, row) == (0, 0);
            sums[furthest[0]] = any ? variogram.Nugget / variogram.Sill : 0;
            for (int image = 0; image < 4; image++)
            {
                (int j, int k) = (row - (image % 2 * lengths[1]), plane - (image / 2 * lengths[2]));
                Point lag = (j * steps[1]) + (k * steps[2]) - (furthest[0] * steps[0]);
                any |= Math.Abs(j) <= furthest[1] && Math.Abs(k) <= furthest[2]
                    && covariances.Add(lag, 1 / variogram.Sill, sums);
            }

            for (int n = 0; any && n < size; n++)
            {
                values[n < furthest[0] ? n - furthest[0] + values.Length : n - furthest[0]] += (float)sums[n];
            }

            squares[plane] += any ? TensorPrimitives.SumOfSquares<float>(values) : 0;
            ArrayPool<double>.Shared.Return(rented);
        }

        using var waves = new NativeBuffer<ComplexLanes>((long)count * planes.Size);
        planes.Forward(count, (lengths[1], lengths[0]), Fill, waves.Start);

        // What single precision leaves in the short waves of a smooth field would be drawn as a nugget.
        const double Rounding = 1e-6;
        bool isSmooth = variogram.Nugget == 0 && variogram.Structures.All(part => part.IsSmooth);
        float floor = !Torus.CanDraw ? float.MinValue : isSmooth ? (float)(Rounding * Math.Sqrt(squares.Sum())) : 0;
        float scale = (float)(1.0 / lengths[0] / lengths[1] / lengths[2]);
        EachLine(progress, (line, values, spare) =>
        {
            new Span<ComplexLanes>(values, through.Length).Clear();
            for (int plane = 0; plane < count; plane++)
            {
                ComplexLanes wave = waves.Start[((long)plane * planes.Size) + line];
                values[plane == 0 ? 0 : through.Length - plane] = wave.Conjugate();
                values[plane] = wave;
            }

            ComplexLanes* found = through.Forward(values, spare);
            foreach (ref Vector<float> variance in VariancesOf(line))
            {
                variance = (found->Re * scale) & Vector.AsVectorSingle(Vector.GreaterThan(found->Re, new(floor)));
                found++;
            }
        });
    }
}
