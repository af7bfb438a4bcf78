namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// The search for one perturbation's size r in each region. The regions share each flow run, and each is judged
/// by its own wells. If there are several, the last trial joins the best r of each.
/// </summary>
public sealed class RegionalSearch(int regions, int trials)
{
    private readonly BrentSearch[] searches = [.. Enumerable.Range(0, regions).Select(_ => new BrentSearch())];
    private int told;
    private bool joining;

    /// <summary>The sizes to try now. The search is on √r, since a model that nearly fits needs a small r.</summary>
    public float[] Next => Array.ConvertAll(
        searches, search => (float)Math.Pow(joining || search.Converged ? search.Best : search.Next, 2));

    /// <summary>Takes each region's misfit at <see cref="Next"/>, and returns whether the search goes on.</summary>
    public bool Tell(double[] misfits)
    {
        if (joining)
        {
            return false;
        }

        foreach ((BrentSearch search, double misfit) in searches.Zip(misfits).Where(pair => !pair.First.Converged))
        {
            search.Tell(misfit);
        }

        bool converged = searches.All(search => search.Converged);
        told++;
        joining = regions > 1 && (told == trials - 1 || converged);
        return told < trials && (joining || !converged);
    }
}
