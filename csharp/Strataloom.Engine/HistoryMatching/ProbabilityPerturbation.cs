using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// Caers's (2002) perturbation of a facies model, for any number of facies and with an r for each region.
/// </summary>
public static class ProbabilityPerturbation
{
    /// <summary>Equation 6: P(A|D) = (1 - r) i(u) + r P(A), as a cube for each facies.</summary>
    /// <param name="regions">Each cell's index in <paramref name="r"/>; -1 where the model stays as it is.</param>
    public static void Probabilities(
        FaciesTargets prior, ReadOnlyMemory<short> current, ReadOnlyMemory<int> regions, float[] r,
        Ensemble<float> cubes)
    {
        ReadOnlySpan<short> facies = current.Span;
        ReadOnlySpan<int> region = regions.Span;
        for (int f = 0; f < cubes.Count; f++)
        {
            Span<float> cube = cubes[f].Span;
            (short code, float global) = (prior.Codes.Span[f], prior.Global.Span[f]);
            for (int cell = 0; cell < cube.Length; cell++)
            {
                float local = facies[cell] < 0 ? 1 : region[cell] < 0 ? 0 : r[region[cell]];
                cube[cell] = (facies[cell] == code ? 1 - local : 0) + (local * global);
            }
        }
    }

    /// <summary>For gradual deformation, cos θ at each cell, where θ is r quarter turns.</summary>
    public static float[] Closeness(ReadOnlyMemory<int> regions, float[] r) =>
        Array.ConvertAll(regions.ToArray(), region => region < 0 ? 1 : float.CosPi(r[region] / 2));
}
