using System.Numerics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>Draws facies along one tile of the path, for one group of realizations.</summary>
/// <param name="residuals">The group's lanes for each facies but the last.</param>
internal sealed class IndicatorDraws(LaneGroup[] residuals, FaciesTargets targets, TauModel? soft, LaneServo servo)
{
    // How much of the lost covariance is made up for at each cell.
    private const float Repayment = 0.1f;

    public LaneServo Servo => servo;

    public void Draw(KrigedTile tile)
    {
        int facies = targets.Count, halves = residuals[0].Count > Vector<float>.Count ? 2 : 1;
        Span<float> aim = new float[facies], ratios = new float[facies];

        // A vector for each facies in the group's low half, and then for each in its high half.
        Span<Vector<float>> chances = new Vector<float>[2 * facies], lost = new Vector<float>[2];
        LaneServo.Tally tally = servo.Open();
        for (int step = 0; step < tile.Count; step++)
        {
            int cell = tile.Cell(step);
            ReadOnlySpan<float> local = targets.At(cell);
            Weigh(cell, local, aim, ratios);
            Krige(tile, step, chances);
            (Vector<uint> lowBits, Vector<uint> highBits) = residuals[0].Bits(cell);
            tally.Enter(cell);
            for (int half = 0; half < halves; half++)
            {
                Span<Vector<float>> chance = chances.Slice(half * facies, facies);
                if (tile.HasWeightsForEach)
                {
                    Balance(chance, local);
                }

                Correct(chance, local, ref lost[half]);
                tally.Steer(half, chance, ratios);
                Choose(chance, aim, half == 0 ? lowBits : highBits);
                tally.Count(half, chance, aim);
            }

            for (int f = 0; f < residuals.Length; f++)
            {
                residuals[f].Store(cell, chances[f] - Lanes.Of(local[f]), chances[facies + f] - Lanes.Of(local[f]));
            }
        }

        tally.Report();
    }

    /// <summary>
    /// Residuals that were kriged apart do not sum to 0. The commonest facies takes up most of the excess, as its
    /// shape is what the others leave.
    /// </summary>
    private static void Balance(Span<Vector<float>> kriged, ReadOnlySpan<float> local)
    {
        (Vector<float> excess, float squares) = (default, 0);
        for (int f = 0; f < kriged.Length; f++)
        {
            (excess, squares) = (excess + kriged[f], squares + (local[f] * local[f]));
        }

        for (int f = 0; f < kriged.Length; f++)
        {
            kriged[f] -= excess * (local[f] * local[f] / squares);
        }
    }

    /// <summary>
    /// Turns kriged residuals into probabilities. Clipping negative ones weakens their covariance with the
    /// neighbours, so what is lost is tallied, and made up by cutting a little from every facies at later cells.
    /// </summary>
    private static void Correct(Span<Vector<float>> kriged, ReadOnlySpan<float> local, ref Vector<float> lost)
    {
        Vector<float> cut = Lanes.Clamp(lost * Repayment, 0, 0.2f), total = Lanes.Of(1e-20f);
        for (int f = 0; f < kriged.Length; f++)
        {
            total += Vector.MaxNative(Lanes.Of(local[f]) + kriged[f] - cut, default);
        }

        for (int f = 0; f < kriged.Length; f++)
        {
            Vector<float> chance = Vector.MaxNative(Lanes.Of(local[f]) + kriged[f] - cut, default) / total;
            lost += (Lanes.Of(local[f]) + kriged[f] - chance) * kriged[f];
            kriged[f] = chance;
        }
    }

    /// <summary>Turns chances into the indicators of one facies. Where all are 0, the aim takes their place.</summary>
    private static void Choose(Span<Vector<float>> chances, ReadOnlySpan<float> aim, Vector<uint> bits)
    {
        Vector<float> total = default, sum = default, below = default;
        foreach (Vector<float> chance in chances)
        {
            total += chance;
        }

        Vector<float> hopeless = Vector.LessThan<float>(total, Lanes.Of(1e-20f));
        for (int f = 0; f < chances.Length; f++)
        {
            chances[f] = sum += Vector.ConditionalSelect(hopeless, Lanes.Of(aim[f]), chances[f]);
        }

        Vector<float> drawn = sum * (Vector.ConvertToSingle(Vector.AsVectorInt32(bits >> 9)) * (1f / (1 << 23)));
        for (int f = 0; f < chances.Length; f++)
        {
            Vector<float> reached = Vector.LessThan<float>(drawn, chances[f]) & Vector<float>.One;
            (chances[f], below) = (reached - below, reached);
        }
    }

    /// <summary>
    /// The aim is the probability of each facies before any neighbour is seen. The ratios are the tau model's
    /// factors, up to a constant, and 0 for a facies that the proportions or the soft data rule out.
    /// </summary>
    private void Weigh(int cell, ReadOnlySpan<float> local, Span<float> aim, Span<float> ratios)
    {
        local.CopyTo(aim);
        soft?.Update(cell, aim);
        for (int f = 0; f < aim.Length; f++)
        {
            ratios[f] = local[f] > 0 ? aim[f] / local[f] : 0;
        }
    }

    private void Krige(KrigedTile tile, int step, Span<Vector<float>> estimates)
    {
        int facies = targets.Count;
        Vector<float> low = default, high = default;
        for (int f = 0; f < facies - 1; f++)
        {
            (Vector<float> Low, Vector<float> High) own =
                tile.Estimate(step, residuals[f], tile.HasWeightsForEach ? f : 0);
            (estimates[f], estimates[facies + f]) = own;
            own = tile.HasWeightsForEach ? tile.Estimate(step, residuals[f], facies - 1) : own;
            (low, high) = (low - own.Low, high - own.High);
        }

        (estimates[facies - 1], estimates[^1]) = (low, high);
    }
}
