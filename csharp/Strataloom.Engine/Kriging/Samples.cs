using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Kriging;

/// <summary>Samples at distinct places, and the functions of which their mean is an unknown sum.</summary>
internal sealed class Samples
{
    private readonly double[][] drifts;

    // Each power of the coordinates, as the one or two axes that it multiplies.
    private readonly (int First, int Second)[] powers;

    /// <param name="mean">Null if it is unknown.</param>
    public Samples(Point[] places, double[] values, double? mean, KrigingTerms terms)
    {
        IGrouping<Point, int>[] groups = [.. Enumerable.Range(0, places.Length).GroupBy(row => places[row])];
        double[] Averaged(double[] all) => Array.ConvertAll(groups, rows => rows.Average(row => all[row]));
        (Places, Values, Mean) = (Array.ConvertAll(groups, rows => rows.Key), Averaged(values), mean ?? 0);
        drifts = Array.ConvertAll(terms.Drifts ?? [], Averaged);
        int[] axes = [.. Enumerable.Range(0, 3).Where(axis => places.Any(place => place[axis] != places[0][axis]))];
        powers =
        [
            .. from a in axes where terms.Degree > 0 select (a, -1),
            .. from a in axes from b in axes where terms.Degree > 1 && a <= b select (a, b),
        ];
        if (mean is not null && drifts.Length + terms.Degree > 0)
        {
            throw new InputException("a drift or a trend makes the mean unknown; expected no mean with it");
        }

        Functions = mean is null ? 1 + powers.Length + drifts.Length : 0;
    }

    public Point[] Places { get; }

    public double[] Values { get; }

    /// <summary>The known part of the mean.</summary>
    public double Mean { get; }

    /// <summary>None for simple kriging, and one for ordinary.</summary>
    public int Functions { get; }

    public int Drifts => drifts.Length;

    /// <summary>
    /// Writes the functions at a sample. They count from the sample <paramref name="origin"/>, which keeps their
    /// digits, and makes one that is the same at all samples exactly 0.
    /// </summary>
    public void AtSample(int row, int origin, Span<double> functions)
    {
        Powers(Places[row] - Places[origin], [default], functions);
        for (int n = 0; n < drifts.Length; n++)
        {
            functions[1 + powers.Length + n] = drifts[n][row] - drifts[n][origin];
        }
    }

    /// <summary>As <see cref="AtSample"/>, averaged over a block.</summary>
    public void AtTarget(Point place, Point[] block, ReadOnlySpan<float> own, int origin, Span<double> functions)
    {
        Powers(place - Places[origin], block, functions);
        for (int n = 0; n < drifts.Length; n++)
        {
            functions[1 + powers.Length + n] = own[n] - drifts[n][origin];
        }
    }

    private void Powers(Point place, ReadOnlySpan<Point> block, Span<double> functions)
    {
        functions.Fill(1);
        for (int n = 0; n < powers.Length; n++)
        {
            double sum = 0;
            foreach (Point offset in block)
            {
                Point at = place + offset;
                sum += at[powers[n].First] * (powers[n].Second < 0 ? 1 : at[powers[n].Second]);
            }

            functions[1 + n] = sum / block.Length;
        }
    }
}
