namespace Strataloom.Engine.Numerics;

/// <summary>Partitioning around medoids (Kaufman and Rousseeuw, 1990): the points that best stand for all.</summary>
public static class Medoids
{
    /// <param name="distances">A symmetric matrix of <paramref name="points"/> rows.</param>
    public static int[] Choose(double[] distances, int points, int count, Progress progress)
    {
        IEnumerable<int> all = Enumerable.Range(0, points);
        double Between(int a, int b) => distances[(a * points) + b];
        double Nearest(int point, int[] among) => among.Select(a => Between(a, point)).Append(double.MaxValue).Min();

        // The point that, added to the others, leaves the least total distance.
        (int Point, double Cost) BestAddition(int[] others)
        {
            progress.ThrowIfCancelled();
            double[] nearest = [.. all.Select(point => Nearest(point, others))];
            double CostWith(int added) => all.Sum(point => Math.Min(nearest[point], Between(added, point)));
            return all.Except(others).Select(added => (added, Cost: CostWith(added))).MinBy(option => option.Cost);
        }

        (int[] chosen, double cost) = ([], 0);
        while (chosen.Length < count)
        {
            (int point, cost) = BestAddition(chosen);
            chosen = [.. chosen, point];
        }

        // Each medoid in turn is swapped for the best, until a whole round gains nothing.
        for (int idle = 0; idle < count;)
        {
            (int point, double swapped) = BestAddition(chosen[1..]);
            (chosen, idle, cost) = ([.. chosen[1..], point], swapped < cost ? 0 : idle + 1, swapped);
        }

        return [.. chosen.Order()];
    }
}
