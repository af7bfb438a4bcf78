using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Kriging;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// One stretch of a path: cells in the order in which to draw them, each with its neighbours and their simple
/// kriging weights. It is one thread's scratch memory, and holds only while the draw that was given it runs.
/// </summary>
public sealed unsafe class KrigedTile : IDisposable
{
    private readonly TileWindow window;
    private readonly KrigingBatch batch;
    private readonly List<(int Spot, int Cell)> path;
    private readonly int neighbours;
    private readonly int[] counts;
    private readonly float[] deviations;

    // Both are laid out as they are solved: by batch, then neighbour, then lane.
    private readonly NativeBuffer<int> cells;
    private readonly NativeBuffer<float> weights;

    // With a variogram for each of several variables: their systems, whose weights follow one another.
    private readonly KrigingBatch[] batches;

    internal KrigedTile(Grid grid, Variogram variogram, Variogram[] each, Lattice lattice, bool[] free, Turning turning)
    {
        neighbours = lattice.Level.Neighbours;
        (window, batch) = (new(grid, lattice, free, turning), new(grid, variogram, neighbours));

        // Every other node of a tile is on the level before.
        int capacity = Lanes.RoundUp((lattice.Level.Tile.Aggregate((a, b) => a * b) + 1) / 2);
        path = new(capacity);
        (counts, deviations) = (new int[capacity], new float[capacity]);
        batches = Array.ConvertAll(each, own => new KrigingBatch(grid, own, neighbours));
        (cells, weights) = (new(capacity * neighbours), new(Math.Max(1, each.Length) * capacity * neighbours));
    }

    public int Count => path.Count;

    internal bool HasWeightsForEach => batches.Length > 0;

    public int Cell(int step) => path[step].Cell;

    /// <summary>The kriging standard deviation, for a field of unit variance.</summary>
    public float Deviation(int step) => deviations[step];

    /// <summary>The weighted sum of the neighbours' values, in each of a group's realizations.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (Vector<float> Low, Vector<float> High) Estimate(int step, in LaneGroup group) => Estimate(step, group, 0);

    /// <summary>The same, by the weights of one of several variables.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal (Vector<float> Low, Vector<float> High) Estimate(int step, in LaneGroup group, int variable)
    {
        int width = Vector<float>.Count, start = ((step & -width) * neighbours) + (step & (width - 1));
        float* weight = WeightsOf(variable) + start, values = group.Values;
        nint stride = group.Count;
        Vector<float> low = default, high = default;
        for (int* cell = cells.Start + start, end = cell + (counts[step] * width); cell < end;
            cell += width, weight += width)
        {
            Vector<float> share = new(*weight);
            float* known = values + (*cell * stride);
            low += share * Vector.Load(known);
            high += share * Vector.Load(known + width);
        }

        return (low, high);
    }

    public void Dispose()
    {
        batch.Dispose();
        Array.ForEach(batches, own => own.Dispose());
        cells.Dispose();
        weights.Dispose();
    }

    /// <summary>Shuffles a tile's new nodes, finds their neighbours, and solves for the weights.</summary>
    internal void Solve(int[] tile, int colour, Seed order, Progress progress)
    {
        window.Open(tile, colour, path);
        Span<(int Spot, int Cell)> steps = CollectionsMarshal.AsSpan(path);
        order.Shuffle(steps);
        for (int first = 0; first < steps.Length; first += Vector<float>.Count)
        {
            for (int lane = 0; lane < Vector<float>.Count && first + lane < steps.Length; lane++)
            {
                (int spot, int cell) = steps[first + lane];
                counts[first + lane] = window.Visit(spot, cell, batch, lane, cells.Start + (first * neighbours) + lane);
            }

            if (batches.Length == 0)
            {
                batch.Solve((Vector<float>*)(weights.Start + (first * neighbours))).CopyTo(deviations, first);
            }

            for (int variable = 0; variable < batches.Length; variable++)
            {
                batches[variable].PlaceAs(batch);
                batches[variable].Solve((Vector<float>*)(WeightsOf(variable) + (first * neighbours)));
            }

            progress.ThrowIfCancelled();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private float* WeightsOf(int variable) => weights.Start + (variable * counts.Length * neighbours);
}
