using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Grids;

internal enum CellAverage
{
    Arithmetic,
    Geometric,
    Harmonic,
    MostFrequent,

    /// <summary>The arithmetic mean, scaled so that the coarse cell holds what its fine cells held.</summary>
    Conserved,

    /// <summary>Of an amount in each cell, such as its pore volume.</summary>
    Sum,

    /// <summary>Permeability along the fine grid's i; likewise j and k.</summary>
    AlongI,
    AlongJ,
    AlongK,
}

/// <summary>Averages a fine grid's cells in a coarse grid's.</summary>
[Bridged]
internal sealed class Upscaling
{
    private const int CellsInTask = 1 << 10;
    private readonly CornerPointGrid fine, coarse;

    // The pieces of coarse cell c are those from starts[c] to starts[c + 1].
    private readonly int[] starts;
    private readonly (int Cell, double Volume)[] pieces;

    private Upscaling(CornerPointGrid fine, CornerPointGrid coarse, (int Fine, int Coarse, double Volume)[] overlaps)
    {
        (this.fine, this.coarse) = (fine, coarse);
        (starts, pieces) = (new int[coarse.Cells + 1], new (int, double)[overlaps.Length]);
        foreach ((_, int cell, double volume) in overlaps)
        {
            starts[cell + 1]++;
            Volume += volume;
        }

        for (int cell = 0; cell < coarse.Cells; cell++)
        {
            Empty += starts[cell + 1] == 0 && coarse.IsActive(cell) && !coarse.IsCollapsed(cell) ? 1 : 0;
            starts[cell + 1] += starts[cell];
        }

        int[] next = [.. starts];
        foreach ((int own, int cell, double volume) in overlaps)
        {
            pieces[next[cell]++] = (own, volume);
        }
    }

    /// <summary>The fine grid's volume that lies in active coarse cells.</summary>
    public double Volume { get; }

    /// <summary>The number of active coarse cells that hold no active fine one.</summary>
    public int Empty { get; }

    /// <param name="owners">The coarse cell of each fine one.</param>
    public static Upscaling Nested(CornerPointGrid fine, CornerPointGrid coarse, int[] owners)
    {
        double[] volumes = fine.Volumes();
        bool Counts(int cell) => fine.IsActive(cell) && coarse.IsActive(owners[cell]) && volumes[cell] > 0;
        IEnumerable<int> cells = Enumerable.Range(0, fine.Cells).Where(Counts);
        return new(fine, coarse, [.. cells.Select(cell => (cell, owners[cell], volumes[cell]))]);
    }

    /// <inheritdoc cref="CellOverlaps"/>
    public static Upscaling Overlapping(
        CornerPointGrid fine, CornerPointGrid coarse, CornerPointGrid columns, int[]? fineZones, int[]? coarseZones,
        Progress progress)
    {
        (int[], int[])? zones = fineZones is null || coarseZones is null ? null : (fineZones, coarseZones);
        return new(fine, coarse, new CellOverlaps(fine, coarse, columns, zones).Find(progress));
    }

    /// <summary>Fine cells that are NaN are passed over, and a coarse cell with no others is NaN.</summary>
    /// <param name="weights">Factors of the volumes: one cube for all realizations, one for each, or null.</param>
    public void Average(
        Ensemble<float> values, Ensemble<float>? weights, CellAverage average, Ensemble<float> result,
        Progress progress)
    {
        int parts = (coarse.Cells + CellsInTask - 1) / CellsInTask;
        Threads.For(result.Count * parts, () => new Block(), (task, block) =>
        {
            (int realization, int part) = Math.DivRem(task, parts);
            ReadOnlySpan<float> cube = values[realization % values.Count].Span;
            ReadOnlySpan<float> shares = weights is null ? default : weights[realization % weights.Count].Span;
            Span<float> means = result[realization].Span;
            for (int cell = part * CellsInTask; cell < Math.Min(coarse.Cells, (part + 1) * CellsInTask); cell++)
            {
                block.Pieces.Clear();
                foreach ((int own, double volume) in pieces.AsSpan(starts[cell]..starts[cell + 1]))
                {
                    double weight = shares.IsEmpty ? volume : volume * shares[own];
                    if (!double.IsNaN(weight * cube[own]))
                    {
                        block.Pieces.Add(new(own, cube[own], weight, volume));
                    }
                }

                means[cell] = block.Pieces.Count == 0 ? float.NaN : (float)Mean(block, cell, average);
            }

            progress.Advance(1.0 / (result.Count * parts));
        });
    }

    private double Mean(Block block, int cell, CellAverage average)
    {
        block.WeighByVolumeIfEmpty();
        double total = block.Sum(piece => piece.Weight);
        return average switch
        {
            CellAverage.Arithmetic => block.Sum(piece => piece.Weight * piece.Value) / total,
            CellAverage.Geometric => Math.Exp(block.Sum(piece => piece.Weight * Math.Log(piece.Value)) / total),
            CellAverage.Harmonic => total / block.Sum(piece => piece.Weight / piece.Value),
            CellAverage.MostFrequent => block.MostFrequent(),
            CellAverage.Conserved => block.Sum(piece => piece.Volume * piece.Value) / coarse.Volume(cell),
            CellAverage.Sum => block.Sum(piece => piece.Value * piece.Volume / fine.Volume(piece.Cell)),
            _ => block.Along(fine, average - CellAverage.AlongI, total),
        };
    }

    private readonly record struct Piece(int Cell, double Value, double Weight, double Volume);

    /// <summary>The pieces of one coarse cell.</summary>
    private sealed class Block
    {
        private readonly Dictionary<int, (double Weight, double Sum)> groups = [];

        public List<Piece> Pieces { get; } = [];

        /// <summary>A cell with no weight, such as one with no pores, takes the mean by volume.</summary>
        public void WeighByVolumeIfEmpty()
        {
            bool isEmpty = Pieces.TrueForAll(piece => piece.Weight == 0);
            foreach (ref Piece piece in isEmpty ? CollectionsMarshal.AsSpan(Pieces) : default)
            {
                piece = piece with { Weight = piece.Volume };
            }
        }

        public double Sum(Func<Piece, double> term)
        {
            double sum = 0;
            foreach (Piece piece in Pieces)
            {
                sum += piece.Weight > 0 ? term(piece) : 0;
            }

            return sum;
        }

        public double MostFrequent()
        {
            Group(piece => BitConverter.SingleToInt32Bits((float)piece.Value), _ => 0);
            return BitConverter.Int32BitsToSingle(groups.MaxBy(group => (float)group.Value.Weight).Key);
        }

        /// <summary>
        /// The geometric mean of Cardwell and Parsons's bounds: separate tubes along the axis side by side, and
        /// well-mixed slabs across it one after another. Both are exact for layers.
        /// </summary>
        public double Along(CornerPointGrid grid, int axis, double total)
        {
            (int stride, int count) =
                axis == 0 ? (1, grid.Nx) : axis == 1 ? (grid.Nx, grid.Ny) : (grid.Columns, grid.Nz);
            Group(piece => piece.Cell - (piece.Cell / stride % count * stride), piece => 1 / piece.Value);
            double lower = groups.Values.Sum(tube => tube.Weight * tube.Weight / tube.Sum) / total;
            Group(piece => piece.Cell / stride % count, piece => piece.Value);
            double upper = total / groups.Values.Sum(slab => slab.Weight * slab.Weight / slab.Sum);
            return Math.Sqrt(lower * upper);
        }

        private void Group(Func<Piece, int> key, Func<Piece, double> term)
        {
            groups.Clear();
            foreach (Piece piece in Pieces)
            {
                if (piece.Weight > 0)
                {
                    ref var group = ref CollectionsMarshal.GetValueRefOrAddDefault(groups, key(piece), out _);
                    group = (group.Weight + piece.Weight, group.Sum + (piece.Weight * term(piece)));
                }
            }
        }
    }
}
