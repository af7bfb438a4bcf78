using System.Numerics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// A servo system (Strebelle and Journel, 2001) for a group of realizations: it makes a facies less likely while
/// there is too much of it. Where proportions vary, each band of layers is steered by itself.
/// Tiles run on threads and realizations in vector lanes, so it cannot count node by node as SNESIM's servo does.
/// </summary>
internal sealed class LaneServo
{
    // Tiles report whole numbers, whose sum does not depend on which thread comes first.
    private const float Ticks = 1024;

    // The first cells of a path say little about proportions, and so does a thin band.
    private const int Patience = 50, LeastBand = 1000;
    private readonly int facies, bandCells;
    private readonly float[] gains, owed;
    private readonly long[] reported, reportedCells, settledCells;
    private readonly Vector<float>[] settled;

    /// <param name="strength">From 0 to below 1.</param>
    /// <param name="owed">For each facies, the surplus a cell that the wells leave to the other cells.</param>
    public LaneServo(Grid grid, FaciesTargets targets, double strength, float[] owed)
    {
        (facies, this.owed) = (targets.Count, owed);
        gains = Array.ConvertAll(
            targets.Global.ToArray(), share => (float)(12 * strength / (1 - strength) / Math.Max(share, 0.02)));
        bandCells = targets.IsUniform ? grid.Cells : grid.Columns * (((LeastBand - 1) / grid.Columns) + 1);
        int bands = ((grid.Cells - 1) / bandCells) + 1;
        (reportedCells, settledCells) = (new long[bands], new long[bands]);
        settled = new Vector<float>[bands * 2 * facies];
        reported = new long[settled.Length * Vector<float>.Count];
    }

    public Tally Open() => new(this);

    /// <summary>Lets later tiles know what the earlier ones drew. No tile may be in progress.</summary>
    public void Settle()
    {
        reportedCells.CopyTo(settledCells, 0);
        float[] surplus = Array.ConvertAll(reported, ticks => ticks / Ticks);
        for (int n = 0; n < settled.Length; n++)
        {
            settled[n] = new(surplus, n * Vector<float>.Count);
        }
    }

    /// <summary>One tile's count of each facies beyond its aim: by band, half of the group, and facies.</summary>
    internal sealed class Tally(LaneServo servo)
    {
        private readonly Vector<float>[] surplus = new Vector<float>[servo.settled.Length];
        private readonly int[] cells = new int[servo.settledCells.Length];
        private int start;
        private float perCell;

        public void Enter(int cell)
        {
            int band = cell / servo.bandCells;
            (start, perCell) = (band * 2 * servo.facies, 1f / (servo.settledCells[band] + cells[band]++ + Patience));
        }

        /// <summary>Scales chances by their ratios and by about exp(-excess), so that 0 stays 0.</summary>
        public void Steer(int half, Span<Vector<float>> chances, ReadOnlySpan<float> ratios)
        {
            for (int f = 0, n = start + (half * servo.facies); f < chances.Length; f++, n++)
            {
                Vector<float> excess =
                    (((servo.settled[n] + surplus[n]) * perCell) + Lanes.Of(servo.owed[f])) * servo.gains[f];
                chances[f] *= ratios[f] * (Vector<float>.One - Vector.MinNative(excess, default))
                    / (Vector<float>.One + Vector.MaxNative(excess, default));
            }
        }

        public void Count(int half, ReadOnlySpan<Vector<float>> indicators, ReadOnlySpan<float> aim)
        {
            for (int f = 0; f < indicators.Length; f++)
            {
                surplus[start + (half * servo.facies) + f] += indicators[f] - Lanes.Of(aim[f]);
            }
        }

        public void Report()
        {
            int width = Vector<float>.Count, length = 2 * servo.facies * width;
            foreach ((int band, int count) in cells.Index().Where(band => band.Item > 0))
            {
                Interlocked.Add(ref servo.reportedCells[band], count);
                for (int n = band * length; n < (band + 1) * length; n++)
                {
                    Interlocked.Add(ref servo.reported[n], (long)(Ticks * surplus[n / width][n % width]));
                }
            }
        }
    }
}
