using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Caers's (2002) equation 6 about the local proportions p(u): P(A|D) = (1 - r) i(u) + r p(u). About the global ones,
/// as he has it, a trend would count twice: in the prior, and in the realization that follows it.
/// </summary>
/// <param name="facies">The codes of the realization that is perturbed; -1 where there is none to keep.</param>
/// <param name="change">The size r at each cell.</param>
[Bridged]
internal sealed class Perturbation(FaciesTargets targets, ReadOnlyMemory<short> facies, ReadOnlyMemory<float> change)
{
    // Keeps the ratio finite for a facies that lies where its proportion is 0.
    private const float Rarest = 1e-6f;

    // The most that a proportion is raised or lowered by, as a factor, to make up for the cells that stay.
    private const double MostAmends = 1.5;

    // No amends are made for so small a shortfall, so that data can move the proportions a little.
    private const double Leeway = 0.02;

    /// <summary>Soft data that the tau model, with a weight of 1, turns into P(A|D): a cube for each facies.</summary>
    /// <param name="layers">Where proportions vary, each of the grid's layers keeps its own.</param>
    public static void Probabilities(
        FaciesTargets targets, ReadOnlyMemory<short> facies, ReadOnlyMemory<float> change, int layers,
        Ensemble<float> cubes)
    {
        Perturbation near = new(targets, facies, change);
        Span<float> soft = stackalloc float[targets.Count];
        for (int size = cubes.Cells / (targets.IsUniform ? 1 : layers), start = 0; start < cubes.Cells; start += size)
        {
            float[] amends = near.Amends(start, start + size);
            for (int cell = start; cell < start + size; cell++)
            {
                (int own, float r, float sum) = (near.FaciesAt(cell), change.Span[cell], 0);
                for (int f = 0; f < soft.Length; f++)
                {
                    float kept = f == own ? (1 - r) / Math.Max(targets.At(cell)[f], Rarest) : 0;
                    sum += soft[f] = Math.Max(targets.Global.Span[f], Rarest) * (own < 0 ? 1 : kept + (r * amends[f]));
                }

                for (int f = 0; f < soft.Length; f++)
                {
                    cubes[f].Span[cell] = soft[f] / sum;
                }
            }
        }
    }

    /// <summary>The index of a cell's facies; negative if it has none.</summary>
    internal int FaciesAt(int cell) => targets.Codes.Span.BinarySearch(facies.Span[cell]);

    internal bool Keeps(int cell) => change.Span[cell] == 0 && FaciesAt(cell) >= 0;

    /// <summary>Turns p(u) into P(A|D).</summary>
    internal void Update(int cell, Span<float> probabilities)
    {
        (int own, float r) = (FaciesAt(cell), change.Span[cell]);
        for (int f = 0; f < probabilities.Length && own >= 0; f++)
        {
            probabilities[f] = (f == own ? 1 - r : 0) + (r * probabilities[f]);
        }
    }

    /// <summary>The factors on the proportions of what is drawn anew, with which some cells have their own.</summary>
    private float[] Amends(int start, int end)
    {
        (double[] owed, double[] drawn, int cells) = (new double[targets.Count], new double[targets.Count], 0);
        for (int cell = start; cell < end; cell++)
        {
            (int own, float r) = (FaciesAt(cell), change.Span[cell]);
            cells += own < 0 ? 0 : 1;
            for (int f = 0; f < owed.Length && own >= 0; f++)
            {
                owed[f] += (1 - r) * (targets.At(cell)[f] - (f == own ? 1 : 0));
                drawn[f] += r * targets.At(cell)[f];
            }
        }

        return
        [
            .. owed.Select(all => all - Math.Clamp(all, -Leeway * cells, Leeway * cells))
                .Zip(drawn, (due, among) => among > 0 ? Math.Clamp(1 + (due / among), 1 / MostAmends, MostAmends) : 1)
                .Select(factor => (float)factor),
        ];
    }
}
