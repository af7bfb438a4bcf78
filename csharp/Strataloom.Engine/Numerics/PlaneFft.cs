using System.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// The Fourier transform of real planes that are padded with zeros. Rows of the padding are never transformed. A
/// plane's waves are a row for each wavenumber across the rows, of the half of those along them that real values need.
/// </summary>
/// <param name="length">Of a padded row.</param>
/// <param name="height">The number of rows in a padded plane.</param>
internal sealed unsafe class PlaneFft(int length, int height)
{
    // Enough to fill the lanes, and few enough to stay in the second cache.
    private const int RowsPerTask = 256;
    private readonly LaneFft along = new(length), across = new(height);

    /// <summary>Reads or writes one row of the <paramref name="plane"/>th of the planes in hand.</summary>
    public delegate void Row(int plane, int row, Span<float> values);

    /// <summary>The vectors in a row of waves.</summary>
    public int Blocks { get; } = (length / 2 / Vector<float>.Count) + 1;

    /// <summary>The vectors in a plane of waves.</summary>
    public int Size => height * Blocks;

    /// <param name="write">Gets each row as zeros.</param>
    public void Forward(int planes, (int Rows, int Columns) used, Row write, ComplexLanes* waves) =>
        InGroups(planes, used.Rows, (first, count, work) =>
        {
            for (int start = 0; start < count * used.Rows; start += LaneRows.Count)
            {
                work.Values.Span.Clear();
                work.EachRow(first, start, count * used.Rows, used, write);
                ForwardRows(work, used.Columns, work.Rows.Start + (start * Blocks));
            }

            for (int column = 0; column < count * Blocks; column++)
            {
                (int plane, int block) = Math.DivRem(column, Blocks);
                Copy(work.Rows.Start + (plane * used.Rows * Blocks) + block, Blocks, work.Line, 1, used.Rows);
                new Span<ComplexLanes>(work.Line + used.Rows, height - used.Rows).Clear();
                ComplexLanes* to = waves + ((long)(first + plane) * Size) + block;
                Copy(across.Forward(work.Line, work.Spare), 1, to, Blocks, height);
            }
        });

    /// <param name="planes">Which of the planes of <paramref name="waves"/> to transform. They are not changed.</param>
    public void Inverse(ComplexLanes* waves, int[] planes, (int Rows, int Columns) used, Row read) =>
        InGroups(planes.Length, used.Rows, (first, count, work) =>
        {
            for (int column = 0; column < count * Blocks; column++)
            {
                (int plane, int block) = Math.DivRem(column, Blocks);
                Copy(waves + ((long)planes[first + plane] * Size) + block, Blocks, work.Line, 1, height);
                ComplexLanes* to = work.Rows.Start + (plane * used.Rows * Blocks) + block;
                Copy(across.Inverse(work.Line, work.Spare), 1, to, Blocks, used.Rows);
            }

            work.Rows.Span.Slice(count * used.Rows * Blocks, LaneRows.Count * Blocks).Clear();
            for (int start = 0; start < count * used.Rows; start += LaneRows.Count)
            {
                InverseRows(work, used.Columns, work.Rows.Start + (start * Blocks));
                work.EachRow(first, start, count * used.Rows, used, read);
            }
        });

    public static void Copy(ComplexLanes* from, nint fromStride, ComplexLanes* to, nint toStride, int count)
    {
        for (; count > 0; count--, from += fromStride, to += toStride)
        {
            *to = new(from->Re, from->Im);
        }
    }

    private void InGroups(int planes, int rows, Action<int, int, Work> body)
    {
        int size = Math.Max(1, Math.Min(planes, rows == 1 ? RowsPerTask / 4 : RowsPerTask / rows));
        int room = Lanes.RoundUp(Math.Max(along.Room, across.Room));
        Threads.For(
            (planes + size - 1) / size,
            () => new Work(room, Lanes.RoundUp(length), size * rows, Blocks),
            (group, work) => body(group * size, Math.Min(size, planes - (group * size)), work));
    }

    /// <summary>Two real rows a and b go through one transform as a + i b, and are told apart by symmetry.</summary>
    private void ForwardRows(Work work, int columns, ComplexLanes* rows)
    {
        LaneRows.Load(work.Values.Start, work.Stride, work.Line, columns);
        new Span<ComplexLanes>(work.Line + columns, length - columns).Clear();
        ComplexLanes* both = along.Forward(work.Line, work.Spare);
        ComplexLanes* even = work.Squares, odd = even + Vector<float>.Count;
        for (int block = 0, k = 0; block < Blocks; block++)
        {
            for (int lane = 0; lane < Vector<float>.Count; lane++, k++)
            {
                ComplexLanes wave = 2 * k > length ? default : both[k];
                ComplexLanes mirrored = 2 * k > length ? default : both[k == 0 ? 0 : length - k];
                even[lane] = Lanes.Of(0.5f) * new ComplexLanes(wave.Re + mirrored.Re, wave.Im - mirrored.Im);
                odd[lane] = Lanes.Of(0.5f) * new ComplexLanes(wave.Im + mirrored.Im, mirrored.Re - wave.Re);
            }

            LaneRows.Transpose(even, 1, rows + block, 2 * Blocks);
            LaneRows.Transpose(odd, 1, rows + Blocks + block, 2 * Blocks);
        }
    }

    /// <summary>A wave that is its own mirror image loses its imaginary part.</summary>
    private void InverseRows(Work work, int columns, ComplexLanes* rows)
    {
        ComplexLanes* line = work.Line, even = work.Squares, odd = even + Vector<float>.Count;
        for (int block = 0, k = 0; block < Blocks; block++)
        {
            LaneRows.Transpose(rows + block, 2 * Blocks, even, 1);
            LaneRows.Transpose(rows + Blocks + block, 2 * Blocks, odd, 1);
            for (int lane = 0; lane < Vector<float>.Count && 2 * k <= length; lane++, k++)
            {
                ComplexLanes a = even[lane], b = odd[lane];
                if (k == 0 || 2 * k == length)
                {
                    line[k] = new(a.Re, b.Re);
                    continue;
                }

                line[k] = ComplexLanes.PlusI(a, b);
                line[length - k] = new(a.Re + b.Im, b.Re - a.Im);
            }
        }

        LaneRows.Store(along.Inverse(line, work.Spare), work.Values.Start, work.Stride, columns);
    }

    /// <summary>One thread's scratch memory.</summary>
    private sealed class Work(int room, int stride, int rows, int blocks) : IDisposable
    {
        private readonly NativeBuffer<ComplexLanes> lines = new((2 * room) + LaneRows.Count);

        public ComplexLanes* Line => lines.Start;

        public ComplexLanes* Spare => lines.Start + room;

        public ComplexLanes* Squares => lines.Start + (2 * room);

        public int Stride => stride;

        /// <summary>The real rows that are in the lanes.</summary>
        public NativeBuffer<float> Values { get; } = new(LaneRows.Count * stride);

        /// <summary>The rows of a group of planes, transformed along their length only.</summary>
        public NativeBuffer<ComplexLanes> Rows { get; } = new((long)(rows + LaneRows.Count) * blocks);

        public void EachRow(int firstPlane, int start, int end, (int Rows, int Columns) used, Row visit)
        {
            for (int n = start; n < Math.Min(end, start + LaneRows.Count); n++)
            {
                Span<float> values = new(Values.Start + ((n - start) * stride), used.Columns);
                visit(firstPlane + (n / used.Rows), n % used.Rows, values);
            }
        }

        public void Dispose()
        {
            lines.Dispose();
            Values.Dispose();
            Rows.Dispose();
        }
    }
}
