using System.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// A preconditioner for any network. Cells are grouped along their strong connections, so no group straddles a
/// barrier, and a well whose pressure floats is a node like a cell. The groups' correction is improved by solving
/// whole columns, in the odd slabs and then in the even ones.
/// </summary>
internal sealed unsafe class AlgebraicMultigrid : IPreconditioner
{
    /// <summary>
    /// Groups of about eight cells, of good pairs only: the fastest on Reek's and Norne's grids.
    /// </summary>
    private const int Pairings = 3, WorstPair = 2;

    /// <summary>
    /// The groups are made anew, as mobilities change, each time the solves have grown so many times.
    /// </summary>
    private const int Renewal = 12;

    /// <summary>A correction that is level within groups falls short; 1.3 to 1.4 saves most on those grids.</summary>
    private const float Overcorrection = 1.35f;

    /// <summary>Where contrasts leave few good pairs, worse ones are taken until groups have so many cells.</summary>
    private const double Shrinking = 4.5;

    private readonly PressureMatrix matrix;
    private readonly Network network;
    private readonly Layout layout;
    private readonly Columns columns;
    private readonly float* storage, fromWells;
    private readonly int* groups;
    private AggregateLevel? coarse;
    private long solves, renewal;

    public AlgebraicMultigrid(PressureMatrix matrix)
    {
        (this.matrix, network, layout) = (matrix, matrix.Network, matrix.Network.Layout);
        columns = new Columns(layout);
        Correction = layout.Cells<float>();
        storage = layout.Cells<float>();
        fromWells = layout.Cells<float>();
        groups = layout.Cells<int>();
    }

    public float* Correction { get; }

    public void Prepare()
    {
        if (solves++ == renewal)
        {
            (coarse, renewal) = (Group(), solves * Renewal);
        }

        layout.ForBlocks(block =>
        {
            float* from = matrix.Storage;
            foreach (nint c in layout.VectorsOf(block))
            {
                At(storage + c) = At(from + c);
            }
        });

        // To the coarse levels a floating well is a node, and to the columns every well is held.
        float* perforations = matrix.Conductance + network.FaceCount;
        foreach (Wellbore well in matrix.Wells)
        {
            foreach (Perforation each in well.Completed)
            {
                *perforations++ = well.Floats ? (float)each.Conductance : 0;
                storage[each.Cell] += well.Floats ? 0 : (float)each.Conductance;
                fromWells[each.Cell] = 0;
            }
        }

        coarse!.Prepare(matrix.Conductance, storage);
        foreach (Wellbore well in matrix.Wells)
        {
            foreach (Perforation each in well.Floats ? well.Perforations : [])
            {
                storage[each.Cell] += (float)each.Conductance;
            }
        }

        layout.ForBlocks(Factor);
    }

    public void Apply()
    {
        coarse!.Solve(matrix.Residual);
        layout.ForBlocks(Prolong);
        foreach (Wellbore well in matrix.Wells)
        {
            foreach (Perforation each in well.Floats ? well.Perforations : [])
            {
                fromWells[each.Cell] = 0;
            }
        }

        foreach (Wellbore well in matrix.Wells)
        {
            double level = well.Mean(Correction);
            foreach (Perforation each in well.Floats ? well.Perforations : [])
            {
                fromWells[each.Cell] += (float)(each.Conductance * level);
            }
        }

        layout.ForBlocks(block => Smooth(block, 1), together: network.IsLocal);
        layout.ForBlocks(block => Smooth(block, 0), together: network.IsLocal);
    }

    public void Dispose()
    {
    }

    /// <summary>Groups the cells by their present conductances, and the wells by those that they would have.</summary>
    private AggregateLevel Group()
    {
        int[] places = new int[network.LiveCells + matrix.Wells.Length];
        Array.Fill(places, -1);
        int count = 0;
        foreach (int first in layout.Vectors)
        {
            for (int c = first; c < first + Width; c++)
            {
                if (network.PoreVolume[c] > 0)
                {
                    (places[count], groups[c]) = (c, count++);
                }
            }
        }

        List<(int A, int B, int Face)> others =
            [.. network.Links.Select(link => (groups[link.First], groups[link.Second], link.Face))];
        int face = network.FaceCount;
        foreach ((int n, Wellbore well) in matrix.Wells.Index())
        {
            foreach (Perforation each in well.Completed)
            {
                matrix.Conductance[face] = (float)well.Reach(each);
                others.Add((groups[each.Cell], count + n, face++));
            }
        }

        (Graph graph, int[] faces, float[] weights) = Connect(places, others);
        var grouping = graph.Aggregate(weights, Pairings, WorstPair, count / Shrinking);
        for (int node = 0; node < count; node++)
        {
            groups[places[node]] = grouping.Groups[node];
        }

        return new AggregateLevel(graph, places, faces, grouping, layout.Team);
    }

    /// <summary>The graph, each entry's face, and each node's conductances but for those within its column.</summary>
    private (Graph, int[], float[]) Connect(int[] places, List<(int A, int B, int Face)> irregular)
    {
        (int[] firsts, int[] ends) =
            Graph.Members([.. irregular.SelectMany(each => new[] { each.A, each.B })], places.Length);
        int most = (6 * network.LiveCells) + ends.Length, entries = 0;
        int[] starts = new int[places.Length + 1], others = new int[most], faces = new int[most];
        float[] conductances = new float[most], weights = new float[places.Length];
        float* g = matrix.Conductance, t = network.Transmissibility;
        for (int node = 0; node < places.Length; starts[++node] = entries)
        {
            int c = places[node];
            float weight = c < 0 ? 0 : matrix.Storage[c];
            for (int side = 0; side < 6 && c >= 0; side++)
            {
                int axis = side >> 1, other = c + ((side & 1) == 0 ? -layout.Step(axis) : layout.Step(axis));
                int face = Math.Min(c, other) + (axis * network.Stride);
                if (t[face] > 0)
                {
                    (others[entries], faces[entries], conductances[entries++]) = (groups[other], face, g[face]);
                    weight += axis < 2 ? g[face] : 0;
                }
            }

            foreach (int end in ends.AsSpan(firsts[node]..firsts[node + 1]))
            {
                (int a, int b, int face) = irregular[end / 2];
                (others[entries], faces[entries], conductances[entries++]) = (a + b - node, face, g[face]);
                weight += g[face];
            }

            weights[node] = weight + 1e-20f;
        }

        return (new(starts, others, conductances), faces, weights);
    }

    private void Factor(Block block)
    {
        float* x = matrix.Conductance, y = x + network.Stride, z = y + network.Stride;
        for (int j = block.First; j < block.End; j++)
        {
            float* leak = columns.Leaks(j, block.Member, storage, x, y);
            foreach (ref readonly Bundle bundle in network.BundlesOfSlab(j))
            {
                At(leak + bundle.Own) += At(x + bundle.Face);
            }

            columns.Factor(j, leak, z);
        }
    }

    private void Prolong(Block block)
    {
        float* u = Correction;
        int* own = groups;
        fixed (float* solution = coarse!.Solution)
        {
            foreach (nint c in layout.VectorsOf(block))
            {
                At(u + c) = Gather(solution, own + c) * Overcorrection;
            }
        }
    }

    private void Smooth(Block block, int parity)
    {
        nint row = layout.Row, slab = layout.Slab, stride = network.Stride;
        float* u = Correction, b = matrix.Residual, g = matrix.Conductance, own = storage, wells = fromWells;
        float* lower = columns.Lower, pivot = columns.Pivot;
        Vector<float> unused = default;
        for (int j = block.First + ((block.First + parity) % 2); j < block.End; j += 2)
        {
            float* t = columns.Scratch(j, block.Member);
            ReadOnlySpan<int> vectors = layout.VectorsOf(j);
            foreach (nint c in vectors)
            {
                At(t + c) = At(b + c) + At(wells + c)
                    - Fma(At(own + c), At(u + c), PressureMatrix.Outflow(u + c, g + c, row, slab, stride, ref unused));
            }

            foreach (ref readonly Bundle bundle in network.BundlesOfSlab(j))
            {
                At(t + bundle.Own) += At(g + bundle.Face) * (At(u + bundle.Other) - At(u + bundle.Own));
            }

            foreach (nint c in vectors)
            {
                At(t + c) = Fma(At(lower + c - row), At(t + c - row), At(t + c));
            }

            for (int n = vectors.Length - 1; n >= 0; n--)
            {
                nint c = vectors[n];
                At(u + c) += At(t + c) = Fma(At(lower + c), At(t + c + row), At(t + c) * At(pivot + c));
            }
        }
    }
}
