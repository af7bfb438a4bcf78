using System.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Co-simulation with joint distributions: each cell takes a value from the property's distribution given the
/// secondary there, and the residual is its normal score within that distribution.
/// </summary>
public sealed class JointCoupling : Coupling
{
    private readonly JointDistribution joint;

    /// <param name="secondary">The cross-plot's secondary values.</param>
    /// <param name="property">The cross-plot's values of the property, less any trend.</param>
    public JointCoupling(double[] secondary, double[] property, double[]? weights = null)
    {
        var ofSecondary = new Distribution(secondary, weights);
        SecondaryScores = new ScoreTable(ofSecondary);
        joint = new(ofSecondary.Scores(secondary), new Distribution(property, weights).Scores(property), weights);
    }

    /// <summary>
    /// The transform that gives a secondary cube its scores: by its values, and not by its own ranks.
    /// </summary>
    public ScoreTable SecondaryScores { get; }

    /// <summary>The correlation with which realizations keep the cross-plot as it is.</summary>
    public float Correlation => joint.Correlation;

    internal override Vector<float> Score(Vector<float> residual, Vector<float> secondary, Vector<float> correlation)
    {
        (Vector<float> scale, Vector<float> tilt) = Adjustment(correlation);
        Vector<float> unknown = Vector.IsZero(secondary) & Vector.IsZero(correlation);
        return Vector.ConditionalSelect(
            unknown, residual, (scale * joint.Score(secondary, residual)) + (tilt * secondary));
    }

    internal override float Residual(double score, float secondary, float correlation)
    {
        (Vector<float> scale, Vector<float> tilt) = Adjustment(new(correlation));
        return (secondary, correlation) == (0, 0)
            ? (float)score : joint.Within(secondary, (score - (tilt[0] * secondary)) / scale[0]);
    }

    /// <summary>The mix of the two scores that has unit variance and another correlation than the data's.</summary>
    private (Vector<float> Scale, Vector<float> Tilt) Adjustment(Vector<float> correlation)
    {
        Vector<float> scale = Freedom(correlation) / Freedom(new(Correlation));
        return (scale, correlation - (scale * Correlation));
    }
}
