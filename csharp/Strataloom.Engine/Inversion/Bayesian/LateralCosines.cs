using System.Buffers;
using System.Numerics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The cosine transform of each map of a cube, in which a stationary covariance is nearly diagonal. Cubes here have
/// their rows padded with zeros to whole vectors. All threads share each operation on one.
/// </summary>
internal sealed unsafe class LateralCosines
{
    // Several steps on a run find it in the cache.
    private const int CellsPerRun = 1 << 14;

    // An odd number of cache lines, so that a block's layers do not compete for the same few.
    private const int TracesPerBlock = 9 * Lanes.Widest;
    private readonly LaneCosines alongX, alongY;
    private readonly Progress progress;

    /// <param name="progress">Only asked whether to stop.</param>
    public LateralCosines(Grid grid, Progress progress)
    {
        (Nx, Ny, Row, this.progress) = (grid.Nx, grid.Ny, Lanes.RoundUp(grid.Nx), progress);
        (alongX, alongY, Bands) = (new(Nx), new(Ny), new(this));
    }

    /// <summary>Work on cells of one map, which are from <paramref name="place"/> on in it.</summary>
    public delegate void Run(Range cells, int layer, int place);

    public int Nx { get; }

    public int Ny { get; }

    public int Row { get; }

    public LateralBands Bands { get; }

    /// <summary>The length of a padded map.</summary>
    public int Map => Ny * Row;

    /// <summary>Where a cell, or a trace's first, stands in a padded cube.</summary>
    public int Place(int cell) => (cell / Nx * Row) + (cell % Nx);

    public void Forward(Memory<float> cube) => Transform(cube, inverse: false);

    public void Inverse(Memory<float> cube) => Transform(cube, inverse: true);

    /// <summary>Goes through a padded cube of some length, in runs of whole vectors.</summary>
    public void InRuns(int length, Run work)
    {
        int parts = (Map + CellsPerRun - 1) / CellsPerRun;
        Threads.ForRanges(length / Map * parts, Math.Max(1, CellsPerRun / Map), (first, end) =>
        {
            progress.ThrowIfCancelled();
            for (int run = first; run < end; run++)
            {
                (int layer, int place) = (run / parts, run % parts * CellsPerRun);
                work(((layer * Map) + place)..((layer * Map) + Math.Min(Map, place + CellsPerRun)), layer, place);
            }
        });
    }

    /// <summary>Applies a matrix to every trace. The result may take the cube's place.</summary>
    /// <param name="stride">The length of its rows, if only their first values are to be used.</param>
    public void Vertical(float[] matrix, ReadOnlyMemory<float> cube, Memory<float> result, int? stride = null)
    {
        (int inner, int layers) = (cube.Length / Map, result.Length / Map);
        int blocks = (Map + TracesPerBlock - 1) / TracesPerBlock;
        Threads.For(blocks, () => new NativeBuffer<float>((inner + layers) * TracesPerBlock), (block, scratch) =>
        {
            progress.ThrowIfCancelled();
            int first = block * TracesPerBlock, traces = Math.Min(TracesPerBlock, Map - first);
            Span<float> from = scratch.Span[..(inner * traces)], to = scratch.Span.Slice(from.Length, layers * traces);
            ReadOnlySpan<float> source = cube.Span;
            for (int k = 0; k < inner; k++)
            {
                source.Slice((k * Map) + first, traces).CopyTo(from[(k * traces)..]);
            }

            MatrixProduct.Multiply(matrix, stride ?? inner, from, to, inner, traces);
            Span<float> target = result.Span;
            for (int k = 0; k < layers; k++)
            {
                to.Slice(k * traces, traces).CopyTo(target[((k * Map) + first)..]);
            }
        });
    }

    public void Pad(ReadOnlyMemory<float> cube, Memory<float> padded) => EachRow(cube.Length / Nx, row =>
    {
        cube.Span.Slice(row * Nx, Nx).CopyTo(padded.Span[(row * Row)..]);
        padded.Span.Slice((row * Row) + Nx, Row - Nx).Clear();
    });

    public void EachRow(int rows, Action<int> work) => Threads.ForRanges(rows, 1 + (CellsPerRun / Row), (first, end) =>
    {
        for (int row = first; row < end; row++)
        {
            work(row);
        }
    });

    private static ComplexLanes* Transformed(LaneCosines axis, bool inverse, ComplexLanes* line, int room) =>
        inverse ? axis.Inverse(line, line + room) : axis.Forward(line, line + room);

    private void Transform(Memory<float> cube, bool inverse)
    {
        // A line's maps are one row each, so a task takes several.
        int maps = cube.Length / Map, group = Math.Max(1, Math.Max(2 * Lanes.Widest / Ny, CellsPerRun / Map));
        int room = Lanes.RoundUp(Math.Max(alongX.Room, alongY.Room));
        using MemoryHandle pin = cube.Pin();
        float* start = (float*)pin.Pointer;
        Threads.For((maps + group - 1) / group, () => new NativeBuffer<ComplexLanes>(3 * room), (task, lines) =>
        {
            progress.ThrowIfCancelled();
            (int first, int count) = (task * group, Math.Min(group, maps - (task * group)));
            AlongX(start + ((long)first * Map), count * Ny, inverse, lines.Start, room);
            for (int map = first; Ny > 1 && map < first + count; map++)
            {
                AlongY(start + ((long)map * Map), inverse, lines.Start, room);
            }
        });
    }

    private void AlongX(float* rows, int count, bool inverse, ComplexLanes* line, int room)
    {
        // The last few rows go through a copy, as the lanes take more.
        Span<float> spare = new(line + (2 * room), LaneRows.Count * Row);
        for (; count > 0; count -= LaneRows.Count, rows += LaneRows.Count * Row)
        {
            Span<float> rest = new(rows, count < LaneRows.Count ? count * Row : 0);
            float* at = rest.IsEmpty ? rows : (float*)(line + (2 * room));
            if (!rest.IsEmpty)
            {
                spare.Clear();
                rest.CopyTo(spare);
            }

            LaneRows.Load(at, Row, line, Nx);
            ComplexLanes* found = Transformed(alongX, inverse, line, room);
            new Span<ComplexLanes>(found + Nx, Row - Nx).Clear();
            LaneRows.Store(found, at, Row, Row);
            spare[..rest.Length].CopyTo(rest);
        }
    }

    private void AlongY(float* map, bool inverse, ComplexLanes* line, int room)
    {
        nint width = Vector<float>.Count, row = Row, count = Ny;
        for (nint column = 0; column < Nx; column += 2 * width)
        {
            // At the end of a row of odd vectors, one stands for both.
            float* re = map + column, im = column + width < row ? re + width : re;
            for (nint j = 0; j < count; j++)
            {
                line[j] = new(Vector.Load(re + (j * row)), Vector.Load(im + (j * row)));
            }

            ComplexLanes* found = Transformed(alongY, inverse, line, room);
            for (nint j = 0; j < count; j++)
            {
                found[j].Im.Store(im + (j * row));
                found[j].Re.Store(re + (j * row));
            }
        }
    }
}
