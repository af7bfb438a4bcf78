using System.Numerics.Tensors;
using MathNet.Numerics.Statistics;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>P(facies | impedance) by Bayes' rule (Caetano, 2012, equation 8), from kernel densities.</summary>
public sealed class BayesFacies
{
    private const int Steps = 1024;
    private readonly double low, step;
    private readonly double[] proportions;
    private readonly double[][] table;

    /// <param name="samples">The impedances that the wells show in each facies.</param>
    /// <param name="proportions">P(facies).</param>
    /// <param name="bandwidth">The Gaussian kernel's standard deviation; 0 for Silverman's rule in each facies.</param>
    public BayesFacies(double[][] samples, double[] proportions, double bandwidth)
        : this(samples, proportions, bandwidth, new Progress())
    {
    }

    /// <summary>The same, which can be stopped: the work grows with the number of samples.</summary>
    public BayesFacies(double[][] samples, double[] proportions, double bandwidth, Progress progress)
    {
        double[] all = [.. samples.SelectMany(sample => sample)];
        (low, step, this.proportions) = (all.Min(), (all.Max() - all.Min()) / Steps, proportions);
        if (!(step > 0))
        {
            throw new InputException($"impedance is {low} at every well sample; expected it to vary with the facies");
        }

        // A facies with one value still needs a kernel of some width.
        double narrowest = all.PopulationStandardDeviation() / 50;
        double[] widths = Array.ConvertAll(samples, sample => bandwidth > 0
            ? bandwidth
            : Math.Max(narrowest, 1.06 * sample.PopulationStandardDeviation() * Math.Pow(sample.Length, -0.2)));
        table = new double[Steps + 1][];
        Threads.For(table.Length, row =>
        {
            double value = low + (row * step);
            double[] logs =
                [.. samples.Select((own, f) => Math.Log(proportions[f]) + LogDensity(own, widths[f], value))];
            double most = logs.Max(), sum = logs.Sum(log => Math.Exp(log - most));
            table[row] = Array.ConvertAll(logs, log => Math.Exp(log - most) / sum);
            progress.Advance(1.0 / table.Length);
        });
    }

    /// <summary>Fills a cube for each facies. Beyond the wells' range the ends hold; NaN gets P(facies).</summary>
    public void Classify(ReadOnlyMemory<float> impedance, Ensemble<float> probabilities)
    {
        InputException.ThrowIfNotCells("impedance", impedance.Length, probabilities.Cells);
        Threads.For(proportions.Length, f =>
        {
            ReadOnlySpan<float> values = impedance.Span;
            Span<float> cube = probabilities[f].Span;
            for (int cell = 0; cell < cube.Length; cell++)
            {
                double place = Math.Clamp((values[cell] - low) / step, 0, Steps);
                int row = Math.Min((int)place, Steps - 1);
                cube[cell] = (float)(double.IsNaN(place)
                    ? proportions[f]
                    : double.Lerp(table[row][f], table[row + 1][f], place - row));
            }
        });
    }

    /// <summary>In logarithms, because between well-separated facies every density underflows.</summary>
    private static double LogDensity(double[] sample, double width, double value)
    {
        double[] exponents = Array.ConvertAll(sample, x => -0.5 * (x - value) * (x - value) / (width * width));
        double most = TensorPrimitives.Max<double>(exponents);
        return most + Math.Log(exponents.Sum(exponent => Math.Exp(exponent - most)) / (sample.Length * width));
    }
}
