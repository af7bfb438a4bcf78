using System.Numerics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Direct sequential simulation (Soares, 2001): the standardised property itself is kriged, so the variogram is
/// its own and not that of its normal scores.
/// </summary>
public sealed class DirectField : GaussianField
{
    private const int PilotCells = 1 << 14, PilotRealizations = 64;
    private readonly LocalDistributions local;
    private readonly ScoreTable drawn;

    /// <param name="distribution">It must have some spread.</param>
    public DirectField(Conditioning conditioning, Distribution distribution)
    {
        local = new(distribution);
        drawn = new(DrawnHistogram(conditioning.Grid, conditioning.Variogram));
    }

    internal override float FromScore(float score) => drawn.Value(new(score))[0];

    internal override void ToScores(Span<float> values) => drawn.ToScores(values, values);

    internal override void Draw(KrigedTile tile, in LaneGroup group)
    {
        for (int step = 0; step < tile.Count; step++)
        {
            int cell = tile.Cell(step);
            (Vector<uint> lowBits, Vector<uint> highBits) = group.Bits(cell);
            Vector<float> lowNormal = Lanes.Normal(lowBits), highNormal = Lanes.Normal(highBits);
            (Vector<float> low, Vector<float> high) = tile.Estimate(step, group);
            float deviation = tile.Deviation(step);
            group.Store(cell, local.Draw(low, deviation, lowNormal), local.Draw(high, deviation, highNormal));
        }
    }

    /// <summary>
    /// Kriging overshoots beside sharp contrasts, which widens the peaks of a skewed or two-peaked histogram. A
    /// small pilot run measures the histogram that is really drawn, so that one fixed map can correct it. A
    /// Gaussian twin on the same random numbers tells how much of the difference is only the pilot's luck.
    /// </summary>
    private Distribution DrawnHistogram(Grid grid, Variogram variogram)
    {
        int[] cells = [grid.Nx, grid.Ny, grid.Nz];
        int side = (int)Math.Round(Math.Pow(PilotCells, 1.0 / Math.Max(1, cells.Count(count => count > 1))));
        double Stretch(Point step) => Math.Max(1, 2.0 / side / variogram.SearchMetric.Apply(step).Length);
        var pilot = new Grid(
            grid.Nx > 1 ? side : 1, grid.Ny > 1 ? side : 1, grid.Nz > 1 ? side : 1,
            grid.Dx * Stretch(grid.Offset(1, 0, 0)), grid.Dy * Stretch(grid.Offset(0, 1, 0)),
            grid.Dz * Stretch(grid.Offset(0, 0, 1)),
            rotation: grid.Rotation);

        using var direct = new LaneEnsemble(pilot.Cells, 0, PilotRealizations, default);
        using var twin = new LaneEnsemble(pilot.Cells, 0, PilotRealizations, default);
        new SequentialKriging(pilot, variogram, [], 16).Walk(default, tile =>
        {
            Array.ForEach(direct.Groups, group => Draw(tile, group));
            Array.ForEach(twin.Groups, group => base.Draw(tile, group));
        }, new Progress());

        double[] Sorted(LaneEnsemble lanes)
        {
            double[] sample = new double[2 * pilot.Cells];
            for (int n = 0; n < sample.Length; n++)
            {
                (int group, int lane) = Math.DivRem(n % PilotRealizations, LaneGroup.Width);
                sample[n] = lanes.Groups[group][n / 2, lane];
            }

            Array.Sort(sample);
            return sample;
        }

        double[] below = Array.ConvertAll(Sorted(twin), Gaussian.Probability);
        double Edge(int row) => row == 0 ? 0 : row == below.Length ? 1 : (below[row - 1] + below[row]) / 2;
        return new(
            Sorted(direct), [.. Enumerable.Range(0, below.Length).Select(row => Edge(row + 1) - Edge(row) + 1e-15)]);
    }
}
