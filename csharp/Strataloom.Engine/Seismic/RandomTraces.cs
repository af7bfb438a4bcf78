using System.Numerics;
using MathNet.Numerics.IntegralTransforms;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Seismic;

/// <summary>Traces with a recorded one's spectrum and random phases, which show what a tie reaches by luck.</summary>
[Bridged]
internal static class RandomTraces
{
    public static double[] Scores(double[] recorded, int draws, Func<double[], double> score, Progress progress)
    {
        Complex[] spectrum = [.. recorded.Select(value => new Complex(double.IsNaN(value) ? 0 : value, 0))];
        Fourier.Forward(spectrum);
        spectrum[0] = 0;
        double[] scores = new double[draws];
        Threads.For(draws, draw =>
        {
            Seed seed = default(Seed).For(draw);
            Complex[] scrambled =
                [.. spectrum.Select((value, n) => value * Complex.FromPolarCoordinates(1, Math.Tau * seed.Uniform(n)))];
            Fourier.Inverse(scrambled);
            scores[draw] = score(Array.ConvertAll(scrambled, value => value.Real));
            progress.Advance(1.0 / draws);
        });
        return scores;
    }

    /// <summary>How often random traces reach a correlation.</summary>
    public static double Chance(double[] flukes, double correlation) =>
        (flukes.Count(fluke => fluke >= correlation) + 1.0) / (flukes.Length + 1);

    /// <summary>The share of a trace's power that a tie explains beyond what it explains of random ones.</summary>
    /// <param name="fitted">The share of the samples that was spent on the wavelet's shape.</param>
    public static double Explained(double[] flukes, double correlation, double fitted)
    {
        double luck = 1 - (flukes.Average(fluke => 1 - (fluke * fluke)) * (1 - fitted));
        return Math.Max(0, ((correlation * Math.Max(0, correlation)) - luck) / Math.Max(1 - luck, 1e-9));
    }
}
