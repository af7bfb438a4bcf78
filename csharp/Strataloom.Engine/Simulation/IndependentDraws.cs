using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>A property with a histogram and no continuity.</summary>
public static class IndependentDraws
{
    /// <summary>Draws the cells of one facies, in the realizations from number <paramref name="first"/> on.</summary>
    public static void Fill(
        Distribution distribution, Ensemble<short> facies, short code, Ensemble<float> values, int first, Seed seed,
        Progress progress) => Threads.For(values.Count, realization =>
    {
        ReadOnlySpan<short> codes = facies[realization].Span;
        Span<float> cube = values[realization].Span;
        Seed own = seed.For(first + realization);
        for (int cell = 0; cell < cube.Length; cell++)
        {
            cube[cell] = codes[cell] == code ? (float)distribution.Quantile(own.Uniform(cell)) : cube[cell];
        }

        progress.Advance(1.0 / values.Count);
    });
}
