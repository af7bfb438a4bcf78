namespace Strataloom.Engine.Storage;

/// <summary>Realizations of one property, each a cube in (z, y, x) order. It is a view: it copies nothing.</summary>
public sealed class Ensemble<T>
    where T : unmanaged
{
    private readonly Memory<T>[] cubes;

    public Ensemble(params Memory<T>[] cubes)
    {
        this.cubes = cubes.Length > 0 ? cubes : throw new InputException("an ensemble needs a realization");
        foreach (Memory<T> cube in cubes)
        {
            InputException.ThrowIfNotCells("a realization", cube.Length, Cells);
        }
    }

    /// <summary>Allocates an ensemble of zeros, in one array if that can hold them.</summary>
    public Ensemble(int count, int cells)
        : this(Allocate(count, cells))
    {
    }

    public int Count => cubes.Length;

    public int Cells => cubes[0].Length;

    public Memory<T> this[int realization] => cubes[realization];

    public Ensemble<T> Slice(int start, int count) => new(cubes[start..(start + count)]);

    private static Memory<T>[] Allocate(int count, int cells)
    {
        T[]? all = (long)count * cells <= Array.MaxLength ? new T[count * cells] : null;
        return [.. Enumerable.Range(0, count).Select(n => all?.AsMemory(n * cells, cells) ?? new T[cells])];
    }
}
