using System.Numerics;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// The factor L of a covariance matrix L Lᵀ, small or large. It is kept in panels of <see cref="Panel"/> rows, each
/// column by column, so that factoring a panel and substituting as many right-hand sides are the same loop.
/// </summary>
internal sealed unsafe class CholeskyFactor
{
    // Rows whose panels are swept side by side.
    private const int Band = 256;
    private readonly double[] panels, inversePivots;
    private readonly double least;

    /// <param name="least">A row whose pivot is no more than this is determined by the others, and left out.</param>
    public CholeskyFactor(int size, double least)
    {
        (Size, Padded, this.least) = (size, (size + Panel - 1) / Panel * Panel, least);
        (panels, inversePivots) = (new double[Start(Padded)], new double[Padded]);
    }

    /// <summary>Writes the entry of row <paramref name="first"/> + r and column c at c * Panel + r.</summary>
    public delegate void Rows(int first, Span<double> panel);

    public static int Panel => 2 * Vector<double>.Count;

    public int Size { get; }

    /// <summary>The size in whole panels. What stands beyond the size has no effect, if it is finite.</summary>
    public int Padded { get; }

    /// <summary>An entry of L, on or below its diagonal.</summary>
    public double this[int row, int column] => panels[Start(row & -Panel) + (column * Panel) + (row & (Panel - 1))];

    /// <summary>The factor of a matrix that is given entry by entry, of which the lower half is read.</summary>
    public static CholeskyFactor Of(int size, Func<int, int, double> entry, double least, Progress progress)
    {
        var factor = new CholeskyFactor(size, least);
        factor.Factor(
            (first, panel) =>
            {
                for (int row = first; row < Math.Min(size, first + Panel); row++)
                {
                    for (int column = 0; column <= row; column++)
                    {
                        panel[(column * Panel) + row - first] = entry(row, column);
                    }
                }
            },
            progress);
        return factor;
    }

    /// <summary>Takes a new matrix.</summary>
    public void Factor(Rows fill, Progress progress)
    {
        for (int band = 0; band < Padded; band += Band)
        {
            int end = Math.Min(Padded, band + Band);
            if (band > 0)
            {
                Prepare(fill, band, end, progress);
            }

            for (int first = band; first < end; first += Panel)
            {
                if (band == 0)
                {
                    fill(first, PanelAt(first));
                }

                Sweep(PanelAt(first), band, first + Panel, first);
            }
        }
    }

    /// <summary>Turns <see cref="Panel"/> right-hand sides b, laid out as a panel's rows, into L⁻¹b.</summary>
    public void Substitute(Span<double> panel) => Sweep(panel[..(Padded * Panel)], 0, (Size + 3) & ~3, Padded);

    /// <summary>Turns b into the x of L Lᵀ x = b.</summary>
    public void Solve(Span<double> values)
    {
        int width = Vector<double>.Count;
        double[] padded = new double[Padded];
        values.CopyTo(padded);
        fixed (double* x = padded, all = panels)
        {
            for (int first = 0; first < Padded; first += Panel)
            {
                double* column = all + Start(first);
                Vector<double> low = Vector.Load(x + first), high = Vector.Load(x + first + width);
                for (int known = 0; known < first; known++, column += Panel)
                {
                    low -= Vector.Load(column) * x[known];
                    high -= Vector.Load(column + width) * x[known];
                }

                low.Store(x + first);
                high.Store(x + first + width);
                for (int row = first; row < first + Panel; row++, column += Panel)
                {
                    x[row] *= inversePivots[row];
                    for (int later = row + 1; later < first + Panel; later++)
                    {
                        x[later] -= column[later - first] * x[row];
                    }
                }
            }

            for (int first = Padded - Panel; first >= 0; first -= Panel)
            {
                double* column = all + Start(first + Panel) - Panel;
                for (int row = first + Panel - 1; row >= first; row--, column -= Panel)
                {
                    for (int later = row + 1; later < first + Panel; later++)
                    {
                        x[row] -= column[later - first] * x[later];
                    }

                    x[row] *= inversePivots[row];
                }

                Vector<double> low = Vector.Load(x + first), high = Vector.Load(x + first + width);
                for (int row = first - 1; row >= 0; row--, column -= Panel)
                {
                    x[row] -= Vector.Sum((Vector.Load(column) * low) + (Vector.Load(column + width) * high));
                }
            }
        }

        padded.AsSpan(0, Size).CopyTo(values);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Start(int first) => first * (first + Panel) / 2;

    private Span<double> PanelAt(int first) => panels.AsSpan(Start(first), (first + Panel) * Panel);

    /// <summary>Fills a band's panels, and finishes their columns that lie before it.</summary>
    private void Prepare(Rows fill, int band, int end, Progress progress) => Threads.For((end - band) / Panel, n =>
    {
        int first = band + (n * Panel);
        fill(first, PanelAt(first));
        Sweep(PanelAt(first), 0, band, first);
        progress.ThrowIfCancelled();
    });

    /// <summary>Substitutes four columns at a time, and finds pivots from <paramref name="own"/> on.</summary>
    private void Sweep(Span<double> panel, int from, int to, int own)
    {
        fixed (double* start = panel, all = panels, inverses = inversePivots)
        {
            for (int j = from; j < to; j += 4)
            {
                Vector<double>* known = (Vector<double>*)start, x = known + (2 * j);
                double* row = all + Start(j & -Panel) + (j & (Panel - 1));
                Vector<double> a0 = x[0], a1 = x[1], b0 = x[2], b1 = x[3], c0 = x[4], c1 = x[5], d0 = x[6], d1 = x[7];
                for (; known < x; known += 2, row += Panel)
                {
                    Vector<double> low = known[0], high = known[1], entry = new(row[0]);
                    a0 -= entry * low;
                    a1 -= entry * high;
                    entry = new(row[1]);
                    b0 -= entry * low;
                    b1 -= entry * high;
                    entry = new(row[2]);
                    c0 -= entry * low;
                    c1 -= entry * high;
                    entry = new(row[3]);
                    d0 -= entry * low;
                    d1 -= entry * high;
                }

                Finish(ref a0, ref a1, x, j, own, inverses);
                b0 -= a0 * row[1];
                b1 -= a1 * row[1];
                Finish(ref b0, ref b1, x + 2, j + 1, own, inverses);
                c0 = c0 - (a0 * row[2]) - (b0 * row[Panel + 2]);
                c1 = c1 - (a1 * row[2]) - (b1 * row[Panel + 2]);
                Finish(ref c0, ref c1, x + 4, j + 2, own, inverses);
                d0 = d0 - (a0 * row[3]) - (b0 * row[Panel + 3]) - (c0 * row[(2 * Panel) + 3]);
                d1 = d1 - (a1 * row[3]) - (b1 * row[Panel + 3]) - (c1 * row[(2 * Panel) + 3]);
                Finish(ref d0, ref d1, x + 6, j + 3, own, inverses);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Finish(
        ref Vector<double> low, ref Vector<double> high, Vector<double>* at, int column, int own, double* inverses)
    {
        if (column >= own)
        {
            at[0] = low;
            at[1] = high;
            double pivot = ((double*)at)[column - own];
            inverses[column] = column < Size && pivot > least ? 1 / Math.Sqrt(pivot) : 0;
        }

        at[0] = low *= inverses[column];
        at[1] = high *= inverses[column];
    }
}
