using System.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// One level of a multigrid preconditioner for a network of conductances, with the coarser ones below it.
/// Columns merge two by two and keep their layers; the smoother solves whole columns, so thin layers cost nothing.
/// </summary>
internal sealed unsafe class Multigrid : IDisposable
{
    /// <summary>Merged cells lie twice as far apart, which would halve a conductance in uniform rock.</summary>
    private const float Stretch = 0.55f;

    private static readonly Vector<int> Even = Vector.Equals(Vector<int>.Indices & Vector<int>.One, Vector<int>.Zero);
    private readonly Layout layout, slab;
    private readonly float* lower, pivot, known, column;
    private readonly Multigrid? coarse;
    private readonly int mergeX, mergeY;

    /// <param name="anisotropy">The typical conductance along x over that along y.</param>
    public Multigrid(int nx, int ny, int nz, double anisotropy)
    {
        (layout, slab) = (new Layout(nx, ny, nz), new Layout(nx, 1, nz));
        Conductance = layout.Faces();
        Storage = layout.Cells<float>();
        Residual = layout.Cells<float>();
        Correction = layout.Cells<float>();
        lower = layout.Cells<float>();
        pivot = layout.Cells<float>();
        known = slab.Cells<float>();
        column = slab.Cells<float>();

        // The smoother leaves errors rough along a weak axis, so that axis waits.
        mergeX = nx > 1 && (ny == 1 || anisotropy > 0.4) ? 2 : 1;
        mergeY = ny > 1 && (nx == 1 || anisotropy < 2.5) ? 2 : 1;
        if (mergeX * mergeY > 1)
        {
            double next = anisotropy * mergeY * mergeY / (mergeX * mergeX);
            coarse = new Multigrid((nx + mergeX - 1) / mergeX, (ny + mergeY - 1) / mergeY, nz, next);
        }
    }

    /// <summary>From each cell to the next along each axis.</summary>
    public float*[] Conductance { get; }

    /// <summary>The part of the diagonal that belongs to no face.</summary>
    public float* Storage { get; }

    public float* Residual { get; }

    public float* Correction { get; }

    /// <summary>Takes in the present conductances and storage.</summary>
    public void Prepare()
    {
        FactorColumns();
        if (coarse is null)
        {
            return;
        }

        float*[] merged = coarse.Conductance;
        foreach (float* values in new[] { merged[0], merged[1], merged[2], coarse.Storage })
        {
            coarse.layout.Clear(values);
        }

        for (int j = 0, start = 0; j < layout.Ny; j++, start += layout.Slab)
        {
            float acrossY = mergeY == 1 ? 1 : j % 2 * Stretch;
            Merge(Conductance[0] + start, merged[0], j, mergeX == 1 ? 1 : 0, Stretch);
            Merge(Conductance[1] + start, merged[1], j, acrossY, acrossY);
            Merge(Conductance[2] + start, merged[2], j, 1, 1);
            Merge(Storage + start, coarse.Storage, j, 1, 1);
        }

        coarse.Prepare();
    }

    /// <summary>A symmetric V-cycle from <see cref="Residual"/> to <see cref="Correction"/>.</summary>
    public void Cycle()
    {
        coarse?.layout.Clear(coarse.Residual);
        for (int j = 0; j <= layout.Ny; j++)
        {
            if (j < layout.Ny)
            {
                SmoothFromZero(j);
            }

            if (j > 0 && coarse is not null)
            {
                Restrict(j - 1, coarse);
            }
        }

        if (coarse is null)
        {
            return;
        }

        coarse.Cycle();
        Prolong(layout.Ny - 1, coarse);
        for (int j = layout.Ny - 1; j >= 0; j--)
        {
            if (j > 0)
            {
                Prolong(j - 1, coarse);
            }

            Smooth(j);
        }
    }

    public void Dispose()
    {
        layout.Dispose();
        slab.Dispose();
        coarse?.Dispose();
    }

    /// <summary>LDLᵀ of each column, in a form with no subtraction, which single precision needs.</summary>
    private void FactorColumns()
    {
        nint size = layout.Slab, row = layout.Row;
        float* x = Conductance[0], y = Conductance[1], z = Conductance[2], leak = column;
        for (nint start = 0, end = layout.Length; start < end; start += size)
        {
            for (nint s = 0, c = start; s < size; s += Width, c += Width)
            {
                At(leak + s) = At(Storage + c) + At(x + c) + At(x + c - 1) + At(y + c) + At(y + c - size)
                    + (At(lower + c - row) * At(leak + s - row));
                Vector<float> diagonal = At(leak + s) + At(z + c);
                At(pivot + c) = Upwind(diagonal - All(1e-25f), Vector<float>.One / diagonal, Vector<float>.Zero);
                At(lower + c) = At(z + c) * At(pivot + c);
            }
        }
    }

    private void SmoothFromZero(int j)
    {
        nint size = layout.Slab, start = j * size;
        float* b = Residual + start, u = Correction + start, y = Conductance[1] + start, sum = known;
        for (nint c = 0; c < size; c += Width)
        {
            At(sum + c) = At(b + c) + (At(y + c - size) * At(u + c - size));
            At(u + c) = Vector<float>.Zero;
        }

        SolveColumns(start, Even);
        SolveColumns(start, ~Even);
    }

    private void Smooth(int j)
    {
        nint size = layout.Slab, start = j * size;
        float* b = Residual + start, u = Correction + start, y = Conductance[1] + start, sum = known;
        for (nint c = 0; c < size; c += Width)
        {
            At(sum + c) = At(b + c) + (At(y + c - size) * At(u + c - size)) + (At(y + c) * At(u + c + size));
        }

        SolveColumns(start, ~Even);
        SolveColumns(start, Even);
    }

    /// <summary>Solves every other column of a slab, with its neighbours held.</summary>
    private void SolveColumns(nint start, Vector<int> chosen)
    {
        nint size = layout.Slab, row = layout.Row;
        float* u = Correction + start, x = Conductance[0] + start, l = lower + start, d = pivot + start;
        float* sum = known, t = column;
        for (nint c = 0; c < size; c += Width)
        {
            Vector<float> inflow = Vector.MultiplyAddEstimate(At(x + c), At(u + c + 1), At(sum + c));
            inflow = Vector.MultiplyAddEstimate(At(x + c - 1), At(u + c - 1), inflow);
            At(t + c) = Vector.MultiplyAddEstimate(At(l + c - row), At(t + c - row), inflow);
        }

        for (nint c = size - Width; c >= 0; c -= Width)
        {
            Vector<float> solved = Vector.MultiplyAddEstimate(At(l + c), At(t + c + row), At(t + c) * At(d + c));
            At(t + c) = solved;
            At(u + c) = Vector.ConditionalSelect(chosen, solved, At(u + c));
        }
    }

    /// <summary>After a sweep from zero, a cell's residual is what the neighbours solved after it send.</summary>
    private void Restrict(int j, Multigrid to)
    {
        nint size = layout.Slab, start = j * size;
        float* u = Correction + start, x = Conductance[0] + start, y = Conductance[1] + start, left = known;
        Vector<float> even = Vector.AsVectorSingle(Even);
        for (nint c = 0; c < size; c += Width)
        {
            Vector<float> sideways = (At(x + c) * At(u + c + 1)) + (At(x + c - 1) * At(u + c - 1));
            At(left + c) = (At(y + c) * At(u + c + size)) + (sideways & even);
        }

        Merge(left, to.Residual, j, 1, 1);
    }

    /// <summary>Adds slab <paramref name="j"/> to a coarse array, with weights for even and odd columns.</summary>
    private void Merge(float* from, float* to, int j, float even, float odd)
    {
        nint row = layout.Row, coarseRow = coarse!.layout.Row;
        to += j / mergeY * coarse.layout.Slab;
        Vector<float> first = All(even), second = All(odd);
        for (int k = layout.Nz; k > 0; k--, from += row, to += coarseRow)
        {
            for (nint i = 0; mergeX == 1 && i < row; i += Width)
            {
                At(to + i) += At(from + i) * first;
            }

            for (nint i = 0; mergeX == 2 && i < row; i += 2 * Width)
            {
                Vector<ulong> a = Vector.AsVectorUInt64(At(from + i));
                Vector<ulong> b = i + Width < row ? Vector.AsVectorUInt64(At(from + i + Width)) : default;
                At(to + (i >> 1)) += (Vector.AsVectorSingle(Vector.Narrow(a, b)) * first)
                    + (Vector.AsVectorSingle(Vector.Narrow(a >>> 32, b >>> 32)) * second);
            }
        }
    }

    private void Prolong(int j, Multigrid source)
    {
        nint row = layout.Row, coarseRow = source.layout.Row;
        float* to = Correction + (j * layout.Slab), from = source.Correction + (j / mergeY * source.layout.Slab);
        for (int k = layout.Nz; k > 0; k--, to += row, from += coarseRow)
        {
            for (nint i = 0; mergeX == 1 && i < row; i += Width)
            {
                At(to + i) += At(from + i);
            }

            for (nint i = 0; mergeX == 2 && i < row; i += Width)
            {
                Vector<ulong> spread = Vector.WidenLower(Vector.AsVectorUInt32(At(from + (i >> 1))));
                At(to + i) += Vector.AsVectorSingle(spread | (spread << 32));
            }
        }
    }
}
