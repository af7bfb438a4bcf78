using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Facies as continuous latent values: a cube for each facies, of the signed distance to its boundary. A small change
/// of those moves the boundaries a little, and leaves no speckle. Distances are in mean lengths of the bodies along
/// each axis, so that thin, wide bodies stay so.
/// </summary>
/// <param name="known">Cells whose facies never changes.</param>
public sealed class FaciesLevelSets(Grid grid, short[] codes, CellData<double> known)
{
    // Distances stop at half a body's length, so that wide gaps between bodies do not dominate a regression.
    private const float Furthest = 0.5f;

    // Bounds the search for a boundary, and so the cost, where bodies are longer than twice this many cells.
    private const int MostSteps = 24;

    /// <param name="levels">For each realization, a cube for each facies.</param>
    public void ToLevels(Ensemble<short> facies, Ensemble<float> levels, Progress progress) =>
        Threads.For(facies.Count, () => (Squared: new float[grid.Cells], Before: new float[grid.Cells]), (n, scratch) =>
        {
            ReadOnlySpan<short> cube = facies[n].Span;
            (int Count, int Stride, float Step)[] axes =
                [Axis(cube, grid.Nx, 1), Axis(cube, grid.Ny, grid.Nx), Axis(cube, grid.Nz, grid.Columns)];
            foreach ((int f, short code) in codes.Index())
            {
                Span<float> level = levels[n].Span.Slice(f * grid.Cells, grid.Cells);
                level.Clear();
                foreach (bool inside in (ReadOnlySpan<bool>)[true, false])
                {
                    for (int cell = 0; cell < cube.Length; cell++)
                    {
                        bool isAcross = cube[cell] >= 0 && cube[cell] == code != inside;
                        scratch.Squared[cell] = isAcross ? 0 : Furthest * Furthest;
                    }

                    Array.ForEach(axes, axis => Spread(scratch.Squared, scratch.Before, axis));
                    for (int cell = 0; cell < cube.Length; cell++)
                    {
                        level[cell] += (inside ? 1 : -1) * MathF.Sqrt(scratch.Squared[cell]) / Furthest;
                    }
                }
            }

            progress.Advance(1.0 / facies.Count);
        });

    /// <summary>Each cell takes the facies whose level, or whose probability, is highest.</summary>
    public void ToFacies(Ensemble<float> levels, Ensemble<short> facies) => Threads.For(facies.Count, n =>
    {
        ReadOnlySpan<float> level = levels[n].Span;
        Span<short> cube = facies[n].Span;
        for (int cell = 0; cell < cube.Length; cell++)
        {
            int best = 0;
            for (int f = 1; f < codes.Length; f++)
            {
                best = level[(f * cube.Length) + cell] > level[(best * cube.Length) + cell] ? f : best;
            }

            cube[cell] = codes[best];
        }

        foreach ((int cell, double code) in known.Cells.Zip(known.Values))
        {
            cube[cell] = (short)code;
        }

        grid.Blank<short>(cube, -1);
    });

    /// <summary>One step along an axis is the share of neighbours along it that differ.</summary>
    private static (int Count, int Stride, float Step) Axis(ReadOnlySpan<short> cube, int count, int stride)
    {
        (int pairs, int changes) = (0, 0);
        for (int cell = 0; cell + stride < cube.Length; cell++)
        {
            if (cell / stride % count < count - 1 && cube[cell] >= 0 && cube[cell + stride] >= 0)
            {
                (pairs, changes) = (pairs + 1, changes + (cube[cell] == cube[cell + stride] ? 0 : 1));
            }
        }

        return (count, stride, Math.Max(Furthest / MostSteps, changes / Math.Max(pairs, 1f)));
    }

    /// <summary>A squared distance is a sum over the axes, so it spreads along one at a time.</summary>
    private static void Spread(float[] squared, float[] before, (int Count, int Stride, float Step) axis)
    {
        squared.CopyTo(before, 0);
        int block = axis.Count * axis.Stride;
        for (int steps = 1; steps < axis.Count && (steps - 0.5f) * axis.Step < Furthest; steps++)
        {
            // The boundary lies half a step short of the other cell's centre.
            (float cost, int shift) = (MathF.Pow((steps - 0.5f) * axis.Step, 2), steps * axis.Stride);
            for (int start = 0; start < squared.Length; start += block)
            {
                for (int near = start, far = start + shift; far < start + block; near++, far++)
                {
                    squared[near] = MathF.Min(squared[near], before[far] + cost);
                    squared[far] = MathF.Min(squared[far], before[near] + cost);
                }
            }
        }
    }
}
