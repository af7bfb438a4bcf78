using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>The patchwork of each well's best model, which guides the next generation.</summary>
public static class WellPatchwork
{
    // However poor a winner is, the next generation keeps half its variance from it, or selection would gain nothing.
    private const double MostScatter = 0.5;

    /// <summary>Each area from its well's winner; the last winner fills what lies in no area.</summary>
    public static float[] Of(Ensemble<float> models, ReadOnlyMemory<int> areas, int[] winners) =>
        ByArea(areas, winners.Length, (area, cell) => models[winners[area]].Span[cell]);

    /// <summary>
    /// The correlation with which the next generation follows each area. A generation scatters by √(1 - ρ²) of the
    /// prior's spread, and that is set to the share of the prior's error that the area's winner still has.
    /// </summary>
    public static float[] Correlation(ReadOnlyMemory<int> areas, double[] misfits, double[] priorMisfits, double cap) =>
        ByArea(areas, misfits.Length, (area, _) =>
        {
            double left = Math.Min(MostScatter, misfits[area] / Math.Max(priorMisfits[area], double.Epsilon));
            return (float)Math.Min(cap, Math.Sqrt(1 - left));
        });

    /// <summary>A cube, moved as the mean of an ensemble was.</summary>
    public static float[] Shifted(ReadOnlyMemory<float> cube, Ensemble<float> before, Ensemble<float> after)
    {
        float[] shifted = cube.ToArray(), change = new float[cube.Length];
        for (int model = 0; model < before.Count; model++)
        {
            TensorPrimitives.Subtract(after[model].Span, before[model].Span, change);
            TensorPrimitives.MultiplyAdd(change, 1f / before.Count, shifted, shifted);
        }

        return shifted;
    }

    /// <summary>
    /// Within the areas, gives the seismic's best parts a share of the winners' low frequencies, which the seismic
    /// cannot see and the wells can.
    /// </summary>
    /// <param name="smoothing">
    /// The standard deviation, in layers, of the Gaussian that keeps the low frequencies.
    /// </param>
    public static float[] Blend(
        Grid grid, ReadOnlyMemory<float> bestParts, ReadOnlyMemory<float> winners, ReadOnlyMemory<int> areas,
        double smoothing, double share)
    {
        float[] blended = bestParts.ToArray();
        int reach = (int)Math.Ceiling(2.5 * smoothing);
        double[] kernel =
            [.. Enumerable.Range(0, reach + 1).Select(lag => Math.Exp(-Math.Pow(lag / smoothing, 2) / 2))];
        Threads.ForRanges(grid.Cells, 4096, (start, end) =>
        {
            ReadOnlySpan<float> parts = bestParts.Span, chosen = winners.Span;
            ReadOnlySpan<int> area = areas.Span;
            for (int cell = start; cell < end; cell++)
            {
                (double sum, double weights, int k) = (0, 0, cell / grid.Columns);
                for (int lag = -Math.Min(k, reach); lag <= Math.Min(grid.Nz - 1 - k, reach); lag++)
                {
                    int other = cell + (lag * grid.Columns);
                    weights += grid.IsActive(other) ? kernel[Math.Abs(lag)] : 0;
                    sum += area[other] < 0 ? 0 : kernel[Math.Abs(lag)] * (chosen[other] - parts[other]);
                }

                blended[cell] += (float)(share * sum / weights);
            }
        });
        return blended;
    }

    private static float[] ByArea(ReadOnlyMemory<int> areas, int count, Func<int, int, float> value) =>
        [.. areas.ToArray().Select((area, cell) => value(area < 0 ? count - 1 : area, cell))];
}
