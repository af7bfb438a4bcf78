using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>The fast preconditioner for a network that has only the regular stencil.</summary>
internal sealed unsafe class GridMultigrid : IPreconditioner
{
    private readonly PressureMatrix matrix;
    private readonly Layout layout;
    private readonly GridLevel fine;

    public GridMultigrid(PressureMatrix matrix)
    {
        (this.matrix, layout) = (matrix, matrix.Network.Layout);
        float* x = matrix.Conductance;
        fine = new GridLevel(layout, x, x + matrix.Network.Stride, matrix.Residual, matrix.Network.Anisotropy);
    }

    public float* Correction => fine.Correction;

    public void Prepare()
    {
        layout.ForBlocks(block =>
        {
            float* vertical = matrix.Conductance + (2 * matrix.Network.Stride);
            float* z = fine.Z, from = matrix.Storage, to = fine.Storage;
            foreach (nint c in layout.VectorsOf(block))
            {
                At(z + c) = At(vertical + c);
                At(to + c) = At(from + c);
            }
        });
        foreach (Wellbore well in matrix.Wells)
        {
            Perforation[] open = well.Perforations;
            double above = 0, total = open.Sum(each => each.Conductance);
            for (int n = 0; n < open.Length; above += open[n++].Conductance)
            {
                if (!well.Floats)
                {
                    fine.Storage[open[n].Cell] += (float)open[n].Conductance;
                }
                else if (n > 0)
                {
                    // A well whose pressure floats resembles a vertical conduit.
                    Bridge(open[n - 1].Cell, open[n].Cell, 2 * above * Math.Max(0, 1 - (above / total)) / open.Length);
                }
            }
        }

        fine.Prepare();
    }

    public void Apply() => fine.Cycle();

    public void Dispose() => fine.Dispose();

    /// <summary>Adds conductances in series down a cell's column, as far as another's layer.</summary>
    private void Bridge(int cell, int other, double conductance)
    {
        ((int i, int j, int from), int to) = (layout.Indices(cell), layout.Indices(other).K);
        for (int k = Math.Min(from, to); k < Math.Max(from, to); k++)
        {
            if (layout.InUse(i, j, k) && layout.InUse(i, j, k + 1))
            {
                fine.Z[layout.Index(i, j, k)] += (float)(conductance * Math.Abs(to - from));
            }
        }
    }
}
