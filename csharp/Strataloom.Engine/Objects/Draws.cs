using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>One seed's random numbers, in turn.</summary>
internal sealed class Draws(Seed seed)
{
    private long counter;

    public double Uniform() => seed.Uniform(counter++);

    /// <summary>A uniform number between -1 and 1.</summary>
    public double Signed() => (2 * Uniform()) - 1;

    public double Normal() => seed.Normal(counter++);

    public int Below(int count) => seed.Below(count, counter++);

    /// <summary>A step, small or large, that leaves the standard normal distribution as it is.</summary>
    public double Step(double score, double stride = 1)
    {
        double size = Math.Min(1, stride * (0.03 + (1.5 * Uniform() * Uniform())));
        return (Math.Sqrt(1 - (size * size)) * score) + (size * Normal());
    }
}
