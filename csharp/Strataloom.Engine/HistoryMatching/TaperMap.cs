using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// How far each group of observations informs each column of cells. The tapers are given at a few nodes, each of
/// which has an analysis of its own, and a column's update is interpolated between those (Yang and others, 2009).
/// </summary>
public sealed class TaperMap
{
    // Nodes lie this many to the narrowest half-width, but are no more than so many for each group, or in all if that
    // is more. The update's cost grows with their number.
    private const int NodesPerWidth = 3, MostNodesPerGroup = 16, MostNodes = 400;

    // Columns whose given tapers differ by less than the first share an analysis. One under the second counts as 0.
    private const double Alike = 0.05, Negligible = 0.01;

    private TaperMap(int columns, double[][] nodes, Patch[] patches) =>
        (Columns, Nodes, Patches) = (columns, nodes, patches);

    internal int Columns { get; }

    /// <summary>Each group's taper, at each node. A node with none has them all in full.</summary>
    internal double[][] Nodes { get; }

    internal Patch[] Patches { get; }

    /// <summary>No localisation: every group informs every cell in full.</summary>
    public static TaperMap Everywhere() => new(1, [[]], [new([0], [0], [])]);

    /// <summary>Tapers that fall with the distance on the map from each group's nearest place.</summary>
    /// <param name="places">Of each group: a well's, or those of its area. One with none informs every cell.</param>
    /// <param name="widths">Each group's half-width; see <see cref="Localisation.Width"/>.</param>
    /// <param name="floor">The least taper; see <see cref="EnsembleSmoother.TaperFloor"/>.</param>
    public static TaperMap Around(Grid grid, IReadOnlyList<Point[]> places, double[] widths, double floor = 0)
    {
        if (floor >= 1 || places.All(own => own.Length == 0))
        {
            return Everywhere();
        }

        Point[] columns = Localisation.Columns(grid);
        int[] active = [.. Enumerable.Range(0, columns.Length)
            .Where(column => Enumerable.Range(0, grid.Nz).Any(k => grid.IsActive((k * columns.Length) + column)))];
        (double west, double south) = (active.Min(c => columns[c].X), active.Min(c => columns[c].Y));
        double area = (active.Max(c => columns[c].X) - west) * (active.Max(c => columns[c].Y) - south);
        double step = Math.Max(
            widths.Where((_, group) => places[group].Length > 0).Min() / NodesPerWidth,
            Math.Sqrt(area / Math.Max(MostNodes, MostNodesPerGroup * widths.Length)));

        var numbers = new Dictionary<(int I, int J), int>();
        int Number(int i, int j) => numbers.TryAdd((i, j), numbers.Count) ? numbers.Count - 1 : numbers[(i, j)];
        double East(int column) => (columns[column].X - west) / step;
        double North(int column) => (columns[column].Y - south) / step;
        Patch Square(IGrouping<(int I, int J), int> square)
        {
            (int i, int j) = square.Key;
            float[] Weights(int di, int dj) => [.. square.Select(column =>
                (float)((1 - Math.Abs(East(column) - i - di)) * (1 - Math.Abs(North(column) - j - dj))))];
            return new(
                [.. square], [Number(i, j), Number(i + 1, j), Number(i, j + 1), Number(i + 1, j + 1)],
                [Weights(0, 0), Weights(1, 0), Weights(0, 1), Weights(1, 1)]);
        }

        Patch[] patches =
        [
            .. active.GroupBy(column => ((int)East(column), (int)North(column))).Select(Square),
            new([.. Enumerable.Range(0, columns.Length).Except(active)], [], []),
        ];
        double Taper(Point node, int group) => places[group] is { Length: > 0 } own
            ? floor + ((1 - floor) * Localisation.GaspariCohn(
                Localisation.Distance(own[Localisation.Nearest(own, node)], node) / widths[group]))
            : 1;
        double[][] nodes = new double[numbers.Count][];
        foreach (((int i, int j), int number) in numbers)
        {
            var node = new Point(west + (i * step), south + (j * step), 0);
            nodes[number] = [.. widths.Select((_, group) => Taper(node, group))];
        }

        return new(columns.Length, nodes, patches);
    }

    /// <param name="tapers">By column, then group. One row stands for the whole grid.</param>
    public static TaperMap ByColumn(double[] tapers, int groups)
    {
        List<double[]> nodes = [];
        List<List<int>> members = [];
        int last = -1;
        foreach ((int column, double[] given) in tapers.Chunk(groups).Index())
        {
            double[] own = Array.ConvertAll(given, taper => taper < Negligible ? 0 : taper);
            last = last >= 0 && AreAlike(nodes[last], own) ? last : nodes.FindLastIndex(node => AreAlike(node, own));
            if (last < 0)
            {
                last = nodes.Count;
                nodes.Add(own);
                members.Add([]);
            }

            members[last].Add(column);
        }

        return new(
            tapers.Length / groups, [.. nodes], [.. members.Select((own, node) => new Patch([.. own], [node], []))]);
    }

    private static bool AreAlike(double[] a, double[] b)
    {
        int group = 0;
        while (group < a.Length && Math.Abs(a[group] - b[group]) < Alike && (a[group] == 0) == (b[group] == 0))
        {
            group++;
        }

        return group == a.Length;
    }

    /// <summary>Columns that lie between the same nodes.</summary>
    /// <param name="Weights">Of each node at each column, if there are several nodes.</param>
    internal sealed record Patch(int[] Columns, int[] Nodes, float[][] Weights);
}
