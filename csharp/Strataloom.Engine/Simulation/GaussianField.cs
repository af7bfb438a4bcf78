using System.Numerics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>What is kriged and drawn along the path, and how it relates to normal scores. Here it is they.</summary>
public class GaussianField
{
    /// <summary>The value that the lanes hold for a datum with this normal score.</summary>
    internal virtual float FromScore(float score) => score;

    internal virtual void ToScores(Span<float> values)
    {
    }

    /// <summary>Draws a stretch of the path for one group of realizations.</summary>
    internal virtual void Draw(KrigedTile tile, in LaneGroup group)
    {
        for (int step = 0; step < tile.Count; step++)
        {
            int cell = tile.Cell(step);
            (Vector<uint> lowBits, Vector<uint> highBits) = group.Bits(cell);
            Vector<float> deviation = new(tile.Deviation(step));
            Vector<float> lowNoise = deviation * Lanes.Normal(lowBits), highNoise = deviation * Lanes.Normal(highBits);
            (Vector<float> low, Vector<float> high) = tile.Estimate(step, group);
            group.Store(cell, low + lowNoise, high + highNoise);
        }
    }
}
