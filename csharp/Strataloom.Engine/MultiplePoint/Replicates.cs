namespace Strataloom.Engine.MultiplePoint;

/// <summary>The facies known at one of a store's nodes. A data event is a list of these, nearest first.</summary>
internal readonly record struct Datum(int Node, int Facies);

/// <summary>The patterns of a store that match the data kept so far.</summary>
internal interface IMatches
{
    /// <summary>Counts, by the facies at their centre, the matches that also agree with one more datum.</summary>
    void Try(Datum datum, Span<int> counts);

    /// <summary>Narrows the matches to those of the last <see cref="Try"/>.</summary>
    void Keep();
}

/// <summary>Turns a data event into counts of its replicates, for each facies at the centre. One thread's.</summary>
internal sealed class Replicates(int facies, int minimum)
{
    // A node whose nearest data all agree, with replicates this one-sided, lies inside a body. Such nodes are the
    // most common and have the longest searches, so theirs end there.
    private const int NearestData = 16, Odds = 100;
    private readonly float[] worth = new float[facies];
    private readonly int[] trial = new int[facies];

    /// <summary>Takes each datum in turn unless it would leave too few replicates.</summary>
    /// <param name="weights">
    /// How much soft data favour each facies. A replicate counts in so far as they accept its centre; otherwise
    /// one rare pattern would overrule soft data however strong.
    /// </param>
    /// <param name="counts">Comes with the counts of no data. Only their ratios are defined afterwards.</param>
    public void Count<T>(ref T matches, ReadOnlySpan<Datum> data, ReadOnlySpan<float> weights, Span<int> counts)
        where T : IMatches, allows ref struct
    {
        float most = 0;
        foreach (float weight in weights)
        {
            most = weight > most ? weight : most;
        }

        for (int f = 0; f < weights.Length; f++)
        {
            worth[f] = weights[f] / most;
        }

        int lastDissent = Math.Min(NearestData, data.Length) - 1;
        while (lastDissent > 0 && data[lastDissent].Facies == data[0].Facies)
        {
            lastDissent--;
        }

        for (int index = 0; index < data.Length; index++)
        {
            matches.Try(data[index], trial);
            (float total, int present) = (0, 0);
            for (int f = 0; f < trial.Length; f++)
            {
                total += trial[f] * worth[f];
                present += trial[f] > 0 ? 1 : 0;
            }

            if (total < minimum - 0.5f)
            {
                continue;
            }

            int nearest = data[0].Facies;
            if (index >= lastDissent && (total - (trial[nearest] * worth[nearest])) * Odds < total)
            {
                counts.Clear();
                counts[nearest] = 1;
                return;
            }

            matches.Keep();
            for (int f = 0; f < trial.Length; f++)
            {
                counts[f] = trial[f];
            }

            if (present == 1)
            {
                return;
            }
        }
    }

    /// <summary>Whether any pattern has all the data, and <paramref name="centre"/> at its centre.</summary>
    public bool Exist<T>(ref T matches, ReadOnlySpan<Datum> data, int centre)
        where T : IMatches, allows ref struct
    {
        foreach (Datum datum in data)
        {
            matches.Try(datum, trial);
            if (trial[centre] == 0)
            {
                return false;
            }

            matches.Keep();
        }

        return true;
    }
}
