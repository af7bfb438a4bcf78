namespace Strataloom.Engine.Flow;

/// <summary>The total flux of one instant, as a list of faces for each of the grid's cells.</summary>
internal sealed unsafe class FluxField
{
    private const int MostSweeps = 200;
    private readonly int[] starts, order;
    private readonly Passage[] passages;

    public FluxField(Reservoir rock)
    {
        (Layout layout, Network network, FlowGeometry geometry) = (rock.Layout, rock.Network, rock.Model.Geometry);
        int[] steps = [1, layout.Nx, layout.Nx * layout.Ny];
        void ForFaces(Action<int, int, int, float> visit)
        {
            for (int cell = 0; cell < geometry.Cells; cell++)
            {
                for (int axis = 0, c = layout.Locate(cell); axis < 3; axis++)
                {
                    visit(cell, cell + steps[axis], axis, rock.Flux[c + (axis * network.Stride)]);
                }
            }

            foreach (Link link in network.Links)
            {
                float flux = link.First < link.Second ? rock.Flux[link.Face] : -rock.Flux[link.Face];
                visit(layout.CellAt(link.First), layout.CellAt(link.Second), link.Axis, flux);
            }
        }

        starts = new int[geometry.Cells + 2];
        ForFaces((a, b, _, flux) =>
        {
            if (flux != 0)
            {
                starts[a + 2]++;
                starts[b + 2]++;
            }
        });
        for (int cell = 2; cell < starts.Length; cell++)
        {
            starts[cell] += starts[cell - 1];
        }

        passages = new Passage[starts[^1]];
        ForFaces((a, b, axis, flux) =>
        {
            if (flux != 0)
            {
                passages[starts[a + 1]++] = new(b, axis < 0 ? -1 : (2 * axis) + 1, flux);
                passages[starts[b + 1]++] = new(a, axis < 0 ? -1 : 2 * axis, -flux);
            }
        });
        order = Sort(geometry.Cells);
    }

    public ReadOnlySpan<Passage> Of(int cell) => passages.AsSpan(starts[cell]..starts[cell + 1]);

    /// <summary>Solves flux · ∇value = source, upwind. One sweep does it unless the flux has loops.</summary>
    /// <param name="supply">What enters each cell from outside, in reservoir m³/day.</param>
    public double[] Advect(double[] supply, double[] source, Numerics.Progress progress)
    {
        double[] values = new double[supply.Length];
        bool changed = true;
        for (int sweep = 0; changed && sweep < MostSweeps; sweep++)
        {
            progress.ThrowIfCancelled();
            changed = false;
            foreach (int cell in order)
            {
                (double inflow, double carried) = (supply[cell], source[cell]);
                foreach (Passage passage in Of(cell))
                {
                    inflow -= Math.Min(0, passage.Outflow);
                    carried -= Math.Min(0, passage.Outflow) * values[passage.Other];
                }

                double value = inflow > 0 ? carried / inflow : 0;
                changed |= Math.Abs(value - values[cell]) > 1e-5 * (1 + value);
                values[cell] = value;
            }
        }

        return values;
    }

    /// <summary>Places each cell after all that feed it. Gravity can close a loop, which is cut anywhere.</summary>
    private int[] Sort(int cells)
    {
        List<int> sorted = new(cells);
        bool[] seen = new bool[cells];
        int[] next = starts[..cells];
        Stack<int> path = [];
        for (int root = 0; root < cells; root++)
        {
            if (!seen[root])
            {
                seen[root] = true;
                path.Push(root);
            }

            while (path.TryPeek(out int cell))
            {
                if (next[cell] == starts[cell + 1])
                {
                    sorted.Add(path.Pop());
                }
                else if (passages[next[cell]++] is { Outflow: < 0, Other: int feeder } && !seen[feeder])
                {
                    seen[feeder] = true;
                    path.Push(feeder);
                }
            }
        }

        return [.. sorted];
    }
}

/// <summary>A face as one of its cells sees it.</summary>
/// <param name="Side">0 to 5 for x-, x+, y-, y+, z- and z+; -1 for a connection that lies on none.</param>
/// <param name="Outflow">In reservoir m³/day.</param>
internal readonly record struct Passage(int Other, int Side, float Outflow);
