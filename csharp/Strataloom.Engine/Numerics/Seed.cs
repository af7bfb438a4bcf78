namespace Strataloom.Engine.Numerics;

/// <summary>
/// The key of a counter-based generator: every draw is a function of the key and a counter, so it does not
/// depend on what was drawn before or on which thread draws it. The mixer is SplitMix64's (Steele et al., 2014).
/// </summary>
public readonly record struct Seed(ulong Value)
{
    private const ulong GoldenRatio = 0x9E3779B97F4A7C15;

    /// <summary>An independent seed for one realization, iteration or other numbered part.</summary>
    public Seed For(long index) => new(Mix(Bits(index) ^ 0xD1B54A32D192ED03));

    /// <summary>An independent seed for a named purpose, such as "path".</summary>
    public Seed For(string purpose) => purpose.Aggregate(For(-1), (seed, letter) => seed.For(letter));

    public ulong Bits(long counter) => Mix(Mix(Value) + (((ulong)counter + 1) * GoldenRatio));

    /// <summary>A uniform number strictly between 0 and 1.</summary>
    public double Uniform(long counter) => ((Bits(counter) >> 12) + 0.5) / (1L << 52);

    public double Normal(long counter) => Gaussian.Quantile(Uniform(counter));

    /// <summary>A whole number from 0 to <paramref name="count"/> - 1.</summary>
    public int Below(int count, long counter) => (int)Math.BigMul(Bits(counter), (ulong)count, out _);

    public void Shuffle<T>(Span<T> items)
    {
        for (int last = items.Length - 1; last > 0; last--)
        {
            int other = Below(last + 1, last);
            (items[last], items[other]) = (items[other], items[last]);
        }
    }

    private static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
