using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation.Plurigaussian;

/// <summary>
/// Divides the values of independent Gaussian fields among facies. The first field is cut into groups of facies, each
/// group is cut along the second, and so on. Each facies so has an interval on each field, and its proportion is the
/// product of their probabilities.
/// </summary>
[Bridged]
internal sealed class TruncationRule
{
    private readonly List<(int[] Below, int[] Above)> cuts = [];

    // By facies and field: the cuts below and above it, or -1 for none.
    private readonly (int Low, int High)[][] sides;

    /// <param name="places">For each facies, its place in order along the first field, the second, and so on.</param>
    public TruncationRule(int[][] places)
    {
        (Facies, Fields) = (places.Length, places.Max(place => place.Length));
        sides = Array.ConvertAll(places, _ => Enumerable.Repeat((-1, -1), Fields).ToArray());
        Divide([.. Enumerable.Range(0, Facies)], 0);

        void Divide(int[] group, int field)
        {
            int[][] parts =
                [.. group.GroupBy(f => places[f][field]).OrderBy(part => part.Key).Select(Enumerable.ToArray)];
            for (int part = 1; part < parts.Length; part++)
            {
                Array.ForEach(parts[part - 1], f => sides[f][field].High = cuts.Count);
                Array.ForEach(parts[part], f => sides[f][field].Low = cuts.Count);
                cuts.Add(([.. parts[..part].SelectMany(own => own)], [.. parts[part..].SelectMany(own => own)]));
            }

            foreach (int[] part in parts.Where(part => part.Length > 1))
            {
                Divide(part, field + 1);
            }
        }
    }

    public int Facies { get; }

    public int Fields { get; }

    /// <summary>The thresholds that give the facies these proportions.</summary>
    internal float[] Thresholds(float[] shares)
    {
        float[] thresholds = new float[Facies - 1];
        Thresholds(shares, thresholds);
        return thresholds;
    }

    internal void Thresholds(ReadOnlySpan<float> shares, Span<float> thresholds)
    {
        static double Sum(ReadOnlySpan<float> shares, int[] facies)
        {
            double sum = 0;
            foreach (int f in facies)
            {
                sum += shares[f];
            }

            return sum;
        }

        for (int cut = 0; cut < cuts.Count; cut++)
        {
            (double below, double above) = (Sum(shares, cuts[cut].Below), Sum(shares, cuts[cut].Above));
            thresholds[cut] = below + above > 0 ? (float)Gaussian.Quantile(below / (below + above)) : 0;
        }
    }

    /// <summary>The values of one field that a facies has: from the first, up to but not the second.</summary>
    internal (float Low, float High) Interval(int facies, int field, ReadOnlySpan<float> thresholds)
    {
        (int low, int high) = sides[facies][field];
        return (
            low < 0 ? float.NegativeInfinity : thresholds[low], high < 0 ? float.PositiveInfinity : thresholds[high]);
    }

    internal bool Constrains(int facies, int field) => sides[facies][field] != (-1, -1);

    /// <summary>The facies of one value of each field.</summary>
    internal int FaciesOf(ReadOnlySpan<float> values, ReadOnlySpan<float> thresholds)
    {
        for (int facies = 0; facies < Facies - 1; facies++)
        {
            int field = 0;
            while (field < Fields && Interval(facies, field, thresholds) is var (low, high)
                && low <= values[field] && values[field] < high)
            {
                field++;
            }

            if (field == Fields)
            {
                return facies;
            }
        }

        return Facies - 1;
    }
}
