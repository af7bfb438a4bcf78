using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Grids;

/// <summary>What may vary: one row for all realizations or one for each, of a value for each group or cell.</summary>
[Bridged]
internal sealed record VolumeFactor(Ensemble<float> Rows, bool IsByGroup)
{
    public Reader For(int realization) => new(Rows[realization % Rows.Count].Span, IsByGroup);

    internal readonly ref struct Reader(ReadOnlySpan<float> row, bool isByGroup)
    {
        private readonly ReadOnlySpan<float> row = row;

        public double this[int cell, int group] => row[isByGroup ? group : cell];
    }
}

/// <summary>Sums rock and oil between contacts, in groups of cells such as the zones of each region.</summary>
/// <param name="volumes">Each cell's bulk volume.</param>
/// <param name="groups">Each cell's group, or -1 for a cell that does not count.</param>
/// <param name="corners">Null if there is no contact.</param>
[Bridged]
internal sealed class VolumesInPlace(double[] volumes, int[] groups, int groupCount, CornerPointGrid? corners)
{
    private const int Kinds = 5, CellsInTask = 1 << 16;

    /// <summary>
    /// By realization and group: the bulk, net, pore, hydrocarbon pore and stock-tank volumes. A cell whose porosity is
    /// NaN or under the cutoff is not net.
    /// </summary>
    /// <param name="terms">Porosity, net to gross, Sw, Bo, and the depths of the upper and the lower contact.</param>
    public double[] Sum(int count, VolumeFactor[] terms, float cutoff, Progress progress)
    {
        (VolumeFactor top, VolumeFactor contact) = (terms[4], terms[5]);
        int parts = (volumes.Length + CellsInTask - 1) / CellsInTask, width = Kinds * groupCount;
        double[] totals = new double[count * width];
        double[]? shared = corners is not null && top.Rows.Count == 1 && contact.Rows.Count == 1
            ? BetweenContacts(top, contact) : null;
        double[][] partial = new double[count * parts][];
        Threads.For(partial.Length, task =>
        {
            (int own, int part) = Math.DivRem(task, parts);
            VolumeFactor.Reader pores = terms[0].For(own), shares = terms[1].For(own), sw = terms[2].For(own);
            VolumeFactor.Reader bo = terms[3].For(own), upper = top.For(own), lower = contact.For(own);
            double[] sums = partial[task] = new double[width];
            for (int cell = part * CellsInTask; cell < Math.Min(volumes.Length, (part + 1L) * CellsInTask); cell++)
            {
                int group = groups[cell];
                double bulk = group < 0 ? 0 : shared?[cell] ?? Bulk(cell, upper[cell, group], lower[cell, group]);
                if (bulk == 0)
                {
                    continue;
                }

                Span<double> sum = sums.AsSpan(Kinds * group, Kinds);
                sum[0] += bulk;
                if (pores[cell, group] >= cutoff)
                {
                    double rock = bulk * shares[cell, group], pore = rock * pores[cell, group];
                    double oil = pore * (1 - sw[cell, group]);
                    (sum[1], sum[2], sum[3]) = (sum[1] + rock, sum[2] + pore, sum[3] + oil);
                    sum[4] += oil / bo[cell, group];
                }
            }

            progress.Advance(1.0 / partial.Length);
        });

        for (int task = 0; task < partial.Length; task++)
        {
            for (int n = 0; n < width; n++)
            {
                totals[(task / parts * width) + n] += partial[task][n];
            }
        }

        return totals;
    }

    private double[] BetweenContacts(VolumeFactor top, VolumeFactor contact)
    {
        double[] bulk = new double[volumes.Length];
        Threads.ForRanges(bulk.Length, CellsInTask, (start, end) =>
        {
            VolumeFactor.Reader upper = top.For(0), lower = contact.For(0);
            for (int cell = start; cell < end; cell++)
            {
                int group = groups[cell];
                bulk[cell] = group < 0 ? 0 : Bulk(cell, upper[cell, group], lower[cell, group]);
            }
        });
        return bulk;
    }

    private double Bulk(int cell, double top, double contact)
    {
        double share = corners is null ? 1 : CutCells.ShareAbove(corners, cell, contact);
        bool hasCap = corners is not null && share > 0 && !double.IsNegativeInfinity(top);
        return volumes[cell] * Math.Max(0, share - (hasCap ? CutCells.ShareAbove(corners!, cell, top) : 0));
    }
}
