using System.Numerics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// How a property's normal score Y follows from a secondary's, S, and from a simulated residual score R. Here
/// Y = ρ S + √(1 - ρ²) R, which is intrinsic collocated cokriging: it needs only the simple kriging weights, and
/// unlike the plain form it does not inflate the variance. Where S is unknown, it and ρ are both 0.
/// </summary>
public class Coupling
{
    internal virtual Vector<float> Score(Vector<float> residual, Vector<float> secondary, Vector<float> correlation) =>
        (correlation * secondary) + (Freedom(correlation) * residual);

    /// <summary>The inverse of <see cref="Score"/>, at a datum.</summary>
    internal virtual float Residual(double score, float secondary, float correlation)
    {
        const double Furthest = 2 * ScoreTable.Reach;
        double residual = (score - (correlation * secondary)) / Freedom(new(correlation))[0];
        return (float)Math.Clamp(residual, -Furthest, Furthest);
    }

    /// <summary>√(1 - ρ²), kept above 0 so that it can divide.</summary>
    private protected static Vector<float> Freedom(Vector<float> correlation) =>
        Vector.SquareRoot(Vector.MaxNative(Vector<float>.One - (correlation * correlation), Lanes.Of(1e-8f)));
}
