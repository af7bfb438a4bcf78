using MathNet.Numerics.Distributions;

namespace Strataloom.Engine.Numerics;

/// <summary>The standard normal distribution.</summary>
public static class Gaussian
{
    public static double Probability(double score) => Normal.CDF(0, 1, score);

    public static double Quantile(double probability) => Normal.InvCDF(0, 1, probability);
}
