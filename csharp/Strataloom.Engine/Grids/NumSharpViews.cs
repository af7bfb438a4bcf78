using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using NumSharp;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Grids;

/// <summary>Cubes and ensembles as NumSharp arrays, and back. Nothing is copied, so a change shows in both.</summary>
public static unsafe class NumSharpViews
{
    /// <summary>A cube as (z, y, x).</summary>
    public static NDArray View<T>(this Grid grid, Memory<T> cube)
        where T : unmanaged
    {
        InputException.ThrowIfNotCells("the cube", cube.Length, grid.Cells);
        return Pinned(cube, grid.Cells).reshape(grid.Nz, grid.Ny, grid.Nx);
    }

    /// <summary>An ensemble as (realization, z, y, x). Its cubes must lie one after another in memory.</summary>
    public static NDArray View<T>(this Grid grid, Ensemble<T> ensemble)
        where T : unmanaged
    {
        InputException.ThrowIfNotCells("a realization", ensemble.Cells, grid.Cells);
        for (int n = 1; n < ensemble.Count; n++)
        {
            ref T end = ref Unsafe.Add(ref MemoryMarshal.GetReference(ensemble[n - 1].Span), ensemble.Cells);
            if (!Unsafe.AreSame(ref end, ref MemoryMarshal.GetReference(ensemble[n].Span)))
            {
                throw new InputException("the ensemble's cubes lie apart in memory; view them one at a time");
            }
        }

        return Pinned(ensemble[0], (long)ensemble.Count * grid.Cells)
            .reshape(ensemble.Count, grid.Nz, grid.Ny, grid.Nx);
    }

    /// <summary>The x, y and z of each cell, as (z, y, x, 3).</summary>
    public static NDArray Centres(this Grid grid) =>
        np.array(GridGeometry.Centres(grid), copy: false).reshape(grid.Nz, grid.Ny, grid.Nx, 3);

    /// <summary>A (realization, z, y, x) or (z, y, x) array as an ensemble, which the engine reads or fills.</summary>
    public static Ensemble<T> Ensemble<T>(this Grid grid, NDArray array)
        where T : unmanaged
    {
        long[] cube = [grid.Nz, grid.Ny, grid.Nx];
        if (array.ndim is not (3 or 4) || !array.shape.TakeLast(3).SequenceEqual(cube))
        {
            throw new InputException(
                $"the array has shape ({string.Join(", ", array.shape)}) but the grid is ({string.Join(", ", cube)})");
        }

        if (array.typecode != typeof(T).GetTypeCode() || !array.Shape.IsContiguous)
        {
            throw new InputException($"the array is strided, or not of {typeof(T).Name}; pass a copy of that type");
        }

        return new([.. Enumerable.Range(0, (int)(array.size / grid.Cells))
            .Select(n => new Cube<T>(array, (long)n * grid.Cells, grid.Cells).Memory)]);
    }

    /// <summary>The memory stays pinned until NumSharp's last view of it is gone.</summary>
    private static NDArray Pinned<T>(Memory<T> start, long length)
        where T : unmanaged
    {
        MemoryHandle pin = start.Pin();
        return np.frombuffer(pin.Pointer, length * sizeof(T), typeof(T).GetTypeCode(), dispose: () => pin.Dispose());
    }

    /// <summary>Keeps the array alive for as long as the engine has a part of it.</summary>
    private sealed class Cube<T>(NDArray array, long start, int length) : MemoryManager<T>
        where T : unmanaged
    {
        private T* Start => (T*)array.Unsafe.Address + array.Shape.Offset + start;

        public override Span<T> GetSpan() => new(Start, length);

        public override MemoryHandle Pin(int elementIndex = 0) => new(Start + elementIndex, default, this);

        public override void Unpin()
        {
        }

        protected override void Dispose(bool disposing)
        {
        }
    }
}
