using Strataloom.Engine.Grids;
using Strataloom.Engine.Inversion;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>How well synthetics fit recorded seismic, and where a change to a model spoils that. NaN is dead.</summary>
/// <param name="samples">The seismic's grid.</param>
/// <param name="reach">How many samples above and below it a cell is heard.</param>
[Bridged]
internal sealed class SeismicFit(Grid samples, float[] observed, int reach)
{
    // Changes are judged over some traces on each side, so that bodies are kept or dropped and not single cells.
    private const int Traces = 2;

    public double Correlation(ReadOnlyMemory<float> synthetic) => GlobalFit.Of(synthetic.Span, observed).Correlation;

    /// <summary>
    /// About each sample, how much the squared residual has grown. Both synthetics are scaled as best suits the
    /// first, so the sum follows the loss of correlation.
    /// </summary>
    public float[] Losses(ReadOnlyMemory<float> before, ReadOnlyMemory<float> after)
    {
        GlobalFit fit = GlobalFit.Of(before.Span, observed);
        float scale = fit.Ab > 0 ? (float)(fit.Ab / fit.Aa) : 1;
        float[] losses = new float[observed.Length];
        for (int at = 0; at < losses.Length; at++)
        {
            float old = (scale * before.Span[at]) - observed[at], now = (scale * after.Span[at]) - observed[at];
            losses[at] = (now * now) - (old * old) is var loss && float.IsNaN(loss) ? 0 : loss;
        }

        return MovingSums.Of(samples, losses, [Traces, Traces, reach]);
    }

    /// <summary>The largest loss that can be borne, if all up to it may sum to a share of the whole.</summary>
    public static float Bearable(ReadOnlyMemory<float> losses, double share)
    {
        float[] rising = [.. losses.ToArray().Where(loss => loss != 0).Order()];
        double left = share * rising.Sum();
        return Math.Max(0, rising.TakeWhile(loss => (left -= loss) >= 0 || loss < 0).LastOrDefault());
    }
}
