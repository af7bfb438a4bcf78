namespace Strataloom.Engine.WellTests;

/// <summary>
/// How far an uncertain test gives way to the prior, for each unit of shift. In Bayes' linear update the shift λ and
/// the average g satisfy g + σ² λ = d, where d is the measurement with a draw of its error.
/// </summary>
internal readonly record struct Give(double Rate, bool InLogarithm)
{
    public double From(double target, double shift) =>
        InLogarithm ? target * Math.Exp(-Rate * shift) : target - (Rate * shift);
}
