using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Kriging;

/// <summary>A k-d tree for nearest-neighbour searches. Of points equally far, the first given wins.</summary>
public sealed class SpatialIndex
{
    private const int LeafSize = 12;
    private readonly (Point Place, int Row)[] points;
    private readonly byte[] splitAxes;

    public SpatialIndex(IEnumerable<Point> places)
    {
        points = [.. places.Select((place, row) => (place, row))];
        splitAxes = new byte[points.Length];
        Build(0, points.Length);
    }

    /// <summary>
    /// Fills <paramref name="nearest"/>, which is no longer than the data, in rising order of distance.
    /// </summary>
    public void Nearest(Point target, Span<(double Squared, int Row)> nearest)
    {
        nearest.Fill((double.PositiveInfinity, int.MaxValue));
        Search(0, points.Length, target, nearest);
    }

    /// <summary>The rows in the tree's order, in which those that follow each other lie close together.</summary>
    internal IEnumerable<int> Order => points.Select(point => point.Row);

    /// <summary>Lists the rows that rank after one, out to a squared distance; false if there are too many.</summary>
    internal bool Within(Point target, (double Squared, int Row) after, double squared, List<int> found, int most)
    {
        found.Clear();
        Collect(0, points.Length);
        return found.Count <= most;

        void Collect(int start, int end)
        {
            (int middle, bool isLeaf) = ((start + end) / 2, end - start <= LeafSize);
            for (int index = isLeaf ? start : middle; index < (isLeaf ? end : middle + 1); index++)
            {
                Point lag = points[index].Place - target;
                (double own, int row) = (lag.Dot(lag), points[index].Row);
                if (own <= squared && (own > after.Squared || (own == after.Squared && row > after.Row)))
                {
                    found.Add(row);
                }
            }

            if (isLeaf || found.Count > most)
            {
                return;
            }

            double gap = target[splitAxes[middle]] - points[middle].Place[splitAxes[middle]];
            Collect(gap < 0 ? start : middle + 1, gap < 0 ? middle : end);
            if (gap * gap <= squared)
            {
                Collect(gap < 0 ? middle + 1 : start, gap < 0 ? end : middle);
            }
        }
    }

    private void Build(int start, int end)
    {
        if (end - start <= LeafSize)
        {
            return;
        }

        var part = new ArraySegment<(Point Place, int Row)>(points, start, end - start);
        int axis = Enumerable.Range(0, 3).MaxBy(a => part.Max(p => p.Place[a]) - part.Min(p => p.Place[a]));
        part.Select(point => point.Place[axis]).ToArray().AsSpan().Sort(part.AsSpan());
        int middle = (start + end) / 2;
        splitAxes[middle] = (byte)axis;
        Build(start, middle);
        Build(middle + 1, end);
    }

    private void Search(int start, int end, in Point target, Span<(double Squared, int Row)> nearest)
    {
        if (end - start <= LeafSize)
        {
            for (int index = start; index < end; index++)
            {
                Offer(index, target, nearest);
            }

            return;
        }

        int middle = (start + end) / 2;
        double gap = target[splitAxes[middle]] - points[middle].Place[splitAxes[middle]];
        Search(gap < 0 ? start : middle + 1, gap < 0 ? middle : end, target, nearest);
        if (gap * gap <= nearest[^1].Squared)
        {
            Offer(middle, target, nearest);
            Search(gap < 0 ? middle + 1 : start, gap < 0 ? end : middle, target, nearest);
        }
    }

    private void Offer(int index, in Point target, Span<(double Squared, int Row)> nearest)
    {
        Point lag = points[index].Place - target;
        (double squared, int row) = (lag.Dot(lag), points[index].Row);
        int slot = nearest.Length;
        while (slot > 0 && (squared < nearest[slot - 1].Squared
            || (squared == nearest[slot - 1].Squared && row < nearest[slot - 1].Row)))
        {
            if (--slot + 1 < nearest.Length)
            {
                nearest[slot + 1] = nearest[slot];
            }

            nearest[slot] = (squared, row);
        }
    }
}
