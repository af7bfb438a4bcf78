using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation.Plurigaussian;

/// <summary>The standard normal distribution between two bounds, either of which may be infinite.</summary>
internal static class TruncatedNormal
{
    // Beyond this the probabilities are too small to invert, and the tail is as good as exponential.
    private const double FarTail = 8;
    private const float Margin = 0.05f;

    public static double Quantile(double low, double high, double probability)
    {
        if (low > 0)
        {
            return -Quantile(-high, -low, 1 - probability);
        }

        if (high < -FarTail)
        {
            return high - (Math.Log(probability + ((1 - probability) * Math.Exp(high * (high - low)))) / high);
        }

        (double least, double most) = (Gaussian.Probability(low), Gaussian.Probability(high));
        return Math.Clamp(Gaussian.Quantile(least + (probability * (most - least))), low, high);
    }

    public static float Median(float low, float high) => (float)Quantile(low, high, 0.5);

    /// <summary>A value as it is if it lies between the bounds, and else just inside them.</summary>
    public static float Inside(float value, float low, float high)
    {
        float margin = Math.Min(Margin, (high - low) / 2);
        return value < low ? low + margin : value >= high ? high - margin : value;
    }
}
