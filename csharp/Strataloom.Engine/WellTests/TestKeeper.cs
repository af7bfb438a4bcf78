using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.WellTests;

/// <summary>
/// Brings models that stray from a well test back to it, by the local shift of <see cref="VolumeMatcher"/>. A history
/// match needs this, since production can use up all the freedom that a small ensemble has.
/// </summary>
/// <param name="averages">What each test measured, as the average of its cells.</param>
/// <param name="sigmas">Their errors, in the same units.</param>
public sealed class TestKeeper(Population[] populations, TestedVolume[] volumes, double[] averages, double[] sigmas)
{
    // In errors: a model strays beyond the first, and is brought within the second. The gaps to 2 leave room for the
    // search's tolerance, and for the round trip through latent values.
    private const double Strays = 1.8, Returns = 1.5;
    private const int MostSteps = 8;

    private readonly VolumeMatcher matcher = new(populations, volumes, [1]);

    /// <inheritdoc cref="VolumeMatcher.Limits"/>
    public (double Least, double Low, double High) Limits(int test) => matcher.Limits(test);

    /// <summary>Shifts the models that stray, in place, each to a target of its own within the test's error.</summary>
    /// <returns>Whether any did.</returns>
    public bool Hold(Ensemble<float> models, Ensemble<short>? facies, Seed seed, Progress progress)
    {
        double[][] reached = Array.ConvertAll(volumes, volume => volume.Averages(models));
        double[] targets = new double[models.Count * volumes.Length], shifts = new double[targets.Length];
        (double below, bool any) = (Gaussian.Probability(-Returns), false);
        for (int n = 0; n < targets.Length; n++)
        {
            (int model, int test) = Math.DivRem(n, volumes.Length);
            bool strays = Math.Abs(reached[test][model] - averages[test]) > Strays * sigmas[test];
            double error = Gaussian.Quantile(double.Lerp(below, 1 - below, seed.For(model).Uniform(test)));
            targets[n] = strays ? averages[test] + (error * sigmas[test]) : reached[test][model];
            any |= strays;
        }

        double tolerance = sigmas.Zip(averages, (sigma, average) => sigma / average).Min() / 10;
        for (int step = 0; any && step < MostSteps; step++)
        {
            shifts = matcher.Step(models, facies, targets, shifts, tolerance, progress.Part(0.9 / MostSteps)).Shifts;
        }

        matcher.Apply(models, facies, shifts, progress.Part(0.1));
        return any;
    }
}
