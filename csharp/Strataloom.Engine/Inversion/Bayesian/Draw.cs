using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>What one realization takes to be true of all that is uncertain beside the rock.</summary>
internal sealed class Draw
{
    /// <param name="discrepancy">The realization's seismic by our forward model less that by another, if any.</param>
    public Draw(BayesianProblem problem, Seed seed, float[]? discrepancy)
    {
        (SeismicErrors errors, LogPrior prior) = (problem.Errors, problem.Prior);
        (Seed, Discrepancy, Seed doubts) = (seed, discrepancy, seed.For("doubts"));
        float Normal(int n, double deviation) => (float)(doubts.Normal(n) * deviation);
        (Amplitude, Phase) = (Normal(0, errors.WaveletDeviation), Normal(1, errors.WaveletDeviation));
        double unsure = errors.IsPlain ? 0 : prior.ErrorOfMean;
        (Level, Slope) = (Normal(2, unsure), prior.Trend is null ? 0 : Normal(3, unsure));

        CellData<double> data = prior.Conditioning.Data;
        double[] values = [.. data.Values];
        foreach ((int well, (LoggedRun run, double[] odds)) in errors.Logs.Index())
        {
            double left = doubts.Uniform(4 + well);
            int shift = odds.SkipLast(1).TakeWhile(share => (left -= share) > 0).Count() - RunSynthetics.Reach;
            run.Shift(data.Values, shift * problem.Survey.Forward.LayersPerSample, values);
        }

        Logs = [.. data.Cells.Zip(values, (cell, value) => Math.Log(value / prior.Mean[cell]))];
    }

    /// <summary>Of its noise.</summary>
    public Seed Seed { get; }

    public float[]? Discrepancy { get; }

    /// <summary>The wavelet's relative error.</summary>
    public float Amplitude { get; }

    /// <summary>The wavelet's error in radians.</summary>
    public float Phase { get; }

    /// <summary>The error of the prior's mean, in its standard deviations.</summary>
    public float Level { get; }

    /// <summary>That of its trend with depth, as a root mean square in the same unit.</summary>
    public float Slope { get; }

    /// <summary>For each datum, the logarithm of impedance over its mean, once the logs are shifted.</summary>
    public double[] Logs { get; }
}
