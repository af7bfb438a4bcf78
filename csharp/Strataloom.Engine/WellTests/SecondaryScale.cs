using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Simulation;

namespace Strataloom.Engine.WellTests;

/// <summary>
/// Turns a change of a secondary's normal scores into its own units. Beyond its histogram a score is worth one
/// standard deviation, so that a large change shows and is not clipped.
/// </summary>
internal sealed class SecondaryScale
{
    private const float Edge = 3;
    private readonly ScoreTable table;
    private readonly float deviation;

    public SecondaryScale(Grid grid, ReadOnlySpan<float> cube)
    {
        double[] sample = Secondary.Sample(grid, cube);
        (table, deviation) = (new(new Distribution(sample)), (float)sample.PopulationStandardDeviation());
    }

    public void Shift(Span<float> cube, int[] cells, float[] change)
    {
        float[] from = new float[cells.Length], to = new float[cells.Length];
        for (int n = 0; n < cells.Length; n++)
        {
            from[n] = cube[cells[n]];
        }

        table.ToScores(from, from);
        for (int n = 0; n < cells.Length; n++)
        {
            float start = from[n], end = start + change[n];
            (from[n], to[n]) = (Math.Clamp(start, -Edge, Edge), Math.Clamp(end, -Edge, Edge));
            cube[cells[n]] += deviation * (end - to[n] - (start - from[n]));
        }

        table.ToValues(from, from);
        table.ToValues(to, to);
        for (int n = 0; n < cells.Length; n++)
        {
            cube[cells[n]] += to[n] - from[n];
        }
    }
}
