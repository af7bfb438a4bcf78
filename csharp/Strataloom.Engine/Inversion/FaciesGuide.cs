using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>Turns the best-facies and best-correlation cubes into the next generation's soft data.</summary>
public static class FaciesGuide
{
    /// <summary>Caetano's (2012) equation 10: P(A|C) = ρ I + (1 - ρ) P(A), with a cap on ρ.</summary>
    public static void Probabilities(
        FaciesTargets targets, ReadOnlyMemory<short> best, ReadOnlyMemory<float> correlation, float cap,
        Ensemble<float> probabilities) => Threads.For(targets.Count, f =>
    {
        (short code, float proportion) = (targets.Codes.Span[f], targets.Global.Span[f]);
        ReadOnlySpan<short> facies = best.Span;
        ReadOnlySpan<float> correlations = correlation.Span;
        Span<float> cube = probabilities[f].Span;
        for (int cell = 0; cell < cube.Length; cell++)
        {
            float rho = facies[cell] < 0 ? 0 : Math.Min(correlations[cell], cap);
            cube[cell] = (facies[cell] == code ? rho : 0) + ((1 - rho) * proportion);
        }
    });

    /// <summary>
    /// The best-correlation cube, raised where the seismic is quiet and so is the best parts' synthetic. Inside a
    /// thick body there is nothing to correlate, yet the lack of reflections is strong evidence.
    /// </summary>
    /// <param name="synthetic">The seismic of the best-facies cube.</param>
    /// <param name="reach">How many samples above and below a cell are heard.</param>
    public static float[] CreditQuiet(
        Survey survey, ReadOnlyMemory<float> synthetic, ReadOnlyMemory<float> correlation, int reach)
    {
        (int traces, int layers) = (survey.Traces, survey.Forward.LayersPerSample);
        float[] raised = correlation.ToArray();
        Threads.For(survey.Forward.Samples, sample =>
        {
            ReadOnlySpan<float> a = synthetic.Span, b = survey.Observed.Span;
            (int top, int end) = (Math.Max(0, sample - reach), Math.Min(survey.Forward.Samples, sample + reach + 1));
            for (int trace = 0; trace < traces; trace++)
            {
                double energy = 0;
                for (int at = (top * traces) + trace; at < end * traces; at += traces)
                {
                    energy += (a[at] * a[at]) + (b[at] * b[at]);
                }

                // A dead sample makes this NaN, which raises nothing.
                float quiet = (float)(1 - (energy / ((end - top) * survey.Power)));
                for (int cell = (sample * layers * traces) + trace, k = 0; k < layers; k++, cell += traces)
                {
                    raised[cell] = quiet > raised[cell] ? quiet : raised[cell];
                }
            }
        });
        return raised;
    }
}
