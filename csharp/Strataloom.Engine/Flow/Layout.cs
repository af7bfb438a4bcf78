using System.Runtime.InteropServices;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Flow;

/// <summary>
/// The simulator's arrangement of cells, and the owner of its arrays. x runs fastest, then z, then y, so that a
/// vertical slab stays in the nearest cache. Rows are padded to whole vectors and arrays have a margin of zeros,
/// so kernels read any neighbour without a test. A face has the number of the cell before it.
/// </summary>
internal sealed unsafe class Layout(int nx, int ny, int nz) : IDisposable
{
    private const int ArraysPerBlock = 12, CacheLine = 64;
    private readonly List<NativeBuffer<byte>> blocks = [];
    private long used;

    public int Nx { get; } = nx;

    public int Ny { get; } = ny;

    public int Nz { get; } = nz;

    public int Row { get; } = (nx + CellVectors.Width - 1) / CellVectors.Width * CellVectors.Width;

    public int Slab => Row * Nz;

    public int Length => checked(Slab * Ny);

    /// <summary>The number of axes that have faces.</summary>
    public int Axes => Nz > 1 ? 3 : 2;

    /// <summary>The distance to the next cell along x (0), y (1) or z (2).</summary>
    public int Step(int axis) => axis == 0 ? 1 : axis == 1 ? Slab : Row;

    public int Index(int i, int j, int k) => (j * Slab) + (k * Row) + i;

    public int Index((int I, int J, int K) cell) => Index(cell.I, cell.J, cell.K);

    /// <summary>An array of zeros, one for each cell.</summary>
    public T* Cells<T>()
        where T : unmanaged
    {
        // An odd number of cache lines keeps the arrays from competing for the same cache sets.
        long margin = (((long)Slab * sizeof(T) / CacheLine) + 1) * CacheLine;
        long bytes = (((((long)Length * sizeof(T)) + (2 * margin)) / CacheLine) + 1 | 1) * CacheLine;
        if (blocks.Count == 0 || used + bytes > blocks[^1].Length)
        {
            blocks.Add(new NativeBuffer<byte>(bytes * ArraysPerBlock));
            used = 0;
        }

        byte* start = blocks[^1].Start + used;
        used += bytes;
        NativeMemory.Clear(start, (nuint)bytes);
        return (T*)(start + margin);
    }

    /// <summary>An array of zeros for each axis's faces.</summary>
    public float*[] Faces() => [Cells<float>(), Cells<float>(), Cells<float>()];

    public void Copy<T>(T* from, T* to)
        where T : unmanaged => new Span<T>(from, Length).CopyTo(new Span<T>(to, Length));

    public void Clear(float* values) => new Span<float>(values, Length).Clear();

    public void Dispose() => blocks.ForEach(block => block.Dispose());
}
