namespace Strataloom.Engine.Logs;

public enum BlockAverage
{
    Arithmetic,
    Geometric,
    Harmonic,

    /// <summary>Of impedance, weighted by travel time: the medium that a long wave sees (Backus, 1962).</summary>
    Backus,
    MostFrequent,
}

/// <summary>Averages a log's samples in blocks.</summary>
public static class Blocking
{
    /// <summary>One value for each block; NaN for one with no sample.</summary>
    /// <param name="blocks">Each sample's block, or -1. Samples that are NaN are passed over.</param>
    public static double[] Average(int count, int[] blocks, double[] values, double[] weights, BlockAverage average)
    {
        IEnumerable<int> known = Enumerable.Range(0, values.Length)
            .Where(n => blocks[n] >= 0 && !double.IsNaN(values[n] * weights[n]));

        double[] Mean(Func<double, double> transform)
        {
            double[] sums = new double[count], totals = new double[count];
            foreach (int n in known)
            {
                sums[blocks[n]] += weights[n] * transform(values[n]);
                totals[blocks[n]] += weights[n];
            }

            return [.. sums.Zip(totals, (sum, total) => sum / total)];
        }

        double[] Mode()
        {
            double[] modes = [.. Enumerable.Repeat(double.NaN, count)];
            foreach (IGrouping<int, int> block in known.GroupBy(n => blocks[n]))
            {
                modes[block.Key] = block.GroupBy(n => values[n], n => weights[n]).MaxBy(code => (float)code.Sum())!.Key;
            }

            return modes;
        }

        return average switch
        {
            BlockAverage.Arithmetic => Mean(value => value),
            BlockAverage.Geometric => Array.ConvertAll(Mean(Math.Log), Math.Exp),
            BlockAverage.Harmonic => Array.ConvertAll(Mean(value => 1 / value), mean => 1 / mean),
            // Over a travel time t, a layer has mass Z t and compliance t / Z.
            BlockAverage.Backus =>
                [.. Mean(z => z).Zip(Mean(z => 1 / z), (mass, compliance) => Math.Sqrt(mass / compliance))],
            _ => Mode(),
        };
    }
}
