using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Strataloom.Engine.Storage;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// The simulator's arrangement of cells, and the owner of its arrays. x runs fastest, then z, then y, so that a
/// vertical slab stays in the nearest cache. Rows are padded to whole vectors and arrays have a margin of zeros,
/// so kernels read any neighbour without a test. Kernels visit only the vectors that are in use.
/// </summary>
internal sealed unsafe class Layout : IDisposable
{
    /// <summary>The cells that are worth a thread's while.</summary>
    public const int CellsPerBlock = 6000;

    private const int ArraysPerBuffer = 12, CacheLine = 64, HugePage = 2 << 20;
    private const int MostBlocks = 64, LeastSlabs = 4, UsualSlabs = 14;
    private readonly List<NativeBuffer<byte>> buffers = [];
    private readonly int[] slabStarts, blockStarts, tops, bottoms;
    private readonly double[] sums = new double[MostBlocks];
    private long used;

    /// <param name="live">Whether each cell takes part, in the grid's order.</param>
    public Layout(int nx, int ny, int nz, bool[] live, Team team)
    {
        (Nx, Ny, Nz, Live, Team) = (nx, ny, nz, live, team);
        Row = (nx + Width - 1) / Width * Width;
        Slab = Row * nz;
        Length = checked(Slab * ny);

        // A stack of vectors is used from its first live cell to its last, so that columns pass through gaps.
        int stacks = Row / Width;
        (tops, bottoms) = (new int[stacks * ny], new int[stacks * ny]);
        for (int cell = 0, row = 0; row < ny * nz; row++)
        {
            for (int i = 0, k = row / ny, first = row % ny * stacks; i < nx; i++, cell++)
            {
                int stack = first + (i / Width);
                if (live[cell])
                {
                    (tops[stack], bottoms[stack]) = (bottoms[stack] == 0 ? k : tops[stack], k + 1);
                }
            }
        }

        List<int> vectors = [];
        slabStarts = new int[ny + 1];
        for (int j = 0; j < ny; slabStarts[++j] = vectors.Count)
        {
            for (int k = 0; k < nz; k++)
            {
                for (int i = 0; i < Row; i += Width)
                {
                    if (InUse(i, j, k))
                    {
                        vectors.Add(Index(i, j, k));
                    }
                }
            }
        }

        Vectors = [.. vectors];
        blockStarts = Divide();
    }

    public int Nx { get; }

    public int Ny { get; }

    public int Nz { get; }

    public bool[] Live { get; }

    public Team Team { get; }

    /// <summary>The distance to the next cell along z.</summary>
    public int Row { get; }

    /// <summary>The distance to the next cell along y.</summary>
    public int Slab { get; }

    public int Length { get; }

    /// <summary>The first cell of each vector in use, in rising order.</summary>
    public int[] Vectors { get; }

    public int Blocks => blockStarts.Length - 1;

    /// <summary>The zeros on either side of an array.</summary>
    public int Margin => ((Slab / CacheLine) + 2) * CacheLine;

    /// <summary>The distance to the next cell along x (0), y (1) or z (2).</summary>
    public int Step(int axis) => axis == 0 ? 1 : axis == 1 ? Slab : Row;

    public int Index(int i, int j, int k) => (j * Slab) + (k * Row) + i;

    /// <summary>The place of one of the grid's cells.</summary>
    public int Locate(int cell) => Index(cell % Nx, cell / Nx % Ny, cell / (Nx * Ny));

    public (int I, int J, int K) Indices(int place) => (place % Row, place / Slab, place % Slab / Row);

    /// <summary>The grid's cell at a place.</summary>
    public int CellAt(int place) => (((place % Slab / Row * Ny) + (place / Slab)) * Nx) + (place % Row);

    public bool InUse(int i, int j, int k)
    {
        int stack = ((j * Row) + i) / Width;
        return k >= tops[stack] && k < bottoms[stack];
    }

    /// <summary>The number among <see cref="Vectors"/> of a slab's first.</summary>
    public int FirstOf(int slab) => slabStarts[slab];

    [MethodImpl(Inline)]
    public ReadOnlySpan<int> VectorsOf(int slab) => Vectors.AsSpan(slabStarts[slab]..slabStarts[slab + 1]);

    public ReadOnlySpan<int> VectorsOf(Block block) => Vectors.AsSpan(slabStarts[block.First]..slabStarts[block.End]);

    /// <summary>Calls <paramref name="body"/> for each block, or for some at a stride.</summary>
    /// <param name="together">Whether they may run at the same time.</param>
    public void ForBlocks(Action<Block> body, bool together, int first = 0, int stride = 1)
    {
        int count = (Blocks - first + stride - 1) / stride;
        if (together && count > 1 && Team.Size > 1)
        {
            Team.For(count, (n, member) => body(BlockAt(first + (n * stride), member)));
            return;
        }

        for (int number = first; number < Blocks; number += stride)
        {
            body(BlockAt(number, 0));
        }
    }

    public void ForBlocks(Action<Block> body) => ForBlocks(body, together: true);

    /// <summary>The sum of what the blocks return, which does not depend on the threads.</summary>
    public double Sum(Func<Block, double> body)
    {
        Team.For(Blocks, (number, member) => sums[number] = body(BlockAt(number, member)));
        double total = 0;
        for (int number = 0; number < Blocks; number++)
        {
            total += sums[number];
        }

        return total;
    }

    /// <summary>What each block returns.</summary>
    public T[] Map<T>(Func<Block, T> body)
    {
        var results = new T[Blocks];
        Team.For(Blocks, (number, member) => results[number] = body(BlockAt(number, member)));
        return results;
    }

    /// <summary>The layout in which one or two columns along each axis are one.</summary>
    public Layout Merged(int alongX, int alongY)
    {
        (int nx, int ny) = ((Nx + alongX - 1) / alongX, (Ny + alongY - 1) / alongY);
        bool[] live = new bool[nx * ny * Nz];
        for (int cell = 0, row = 0; row < Ny * Nz; row++)
        {
            for (int i = 0, first = ((row / Ny * ny) + (row % Ny / alongY)) * nx; i < Nx; i++, cell++)
            {
                live[first + (i >> (alongX - 1))] |= Live[cell];
            }
        }

        return new Layout(nx, ny, Nz, live, Team);
    }

    /// <summary>An array of zeros, one for each cell.</summary>
    public T* Cells<T>()
        where T : unmanaged => Zeros<T>(Length);

    /// <summary>A slab of zeros for each member of the team.</summary>
    public float*[] Scratch()
    {
        float*[] slabs = new float*[Team.Size];
        for (int member = 0; member < slabs.Length; member++)
        {
            slabs[member] = Zeros<float>(Slab);
        }

        return slabs;
    }

    public T* Zeros<T>(long count)
        where T : unmanaged
    {
        // An odd number of cache lines keeps the arrays from competing for the same cache sets.
        long margin = (long)Margin * sizeof(T);
        long bytes = ((((count * sizeof(T)) + (2 * margin)) / CacheLine) + 1 | 1) * CacheLine;
        if (buffers.Count == 0 || used + bytes > buffers[^1].Length)
        {
            long usual = (Length + (2L * Margin)) * sizeof(float) * ArraysPerBuffer;
            buffers.Add(new NativeBuffer<byte>(Math.Max(bytes, usual)));
            used = 0;
        }

        byte* start = buffers[^1].Start + used;
        used += bytes;

        // The first touch of fresh memory is slow, so the team shares it.
        Team.For((int)((bytes + HugePage - 1) / HugePage), (page, _) =>
        {
            long from = (long)page * HugePage;
            NativeMemory.Clear(start + from, (nuint)Math.Min(HugePage, bytes - from));
        });
        return (T*)(start + margin);
    }

    public void Dispose() => buffers.ForEach(buffer => buffer.Dispose());

    private Block BlockAt(int number, int member) => new(blockStarts[number], blockStarts[number + 1], member);

    /// <summary>Blocks of about equal work. They come in fours, as transport takes every other one at a time.</summary>
    private int[] Divide()
    {
        // Thin blocks cost transport more sweeps, so only the first few may be thin.
        int bySlabs = Math.Max(Math.Min(Ny / LeastSlabs, 8), Ny / UsualSlabs);
        int count = Math.Min(Math.Min(Vectors.Length * Width / CellsPerBlock, bySlabs), MostBlocks);
        count = count < 3 ? 1 : (count + 1) / 4 * 4;
        List<int> starts = [0];
        for (int j = 2; j < Ny - 1; j++)
        {
            if (j - starts[^1] >= 2 && starts.Count < count
                && (long)slabStarts[j] * count >= (long)Vectors.Length * starts.Count)
            {
                starts.Add(j);
            }
        }

        return [.. starts, Ny];
    }
}

/// <summary>Neighbouring slabs, and the member of the team that works on them.</summary>
internal readonly record struct Block(int First, int End, int Member);
