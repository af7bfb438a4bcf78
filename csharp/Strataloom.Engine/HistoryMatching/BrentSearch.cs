namespace Strataloom.Engine.HistoryMatching;

/// <summary>
/// Brent's (1973) minimisation on 0 to 1, by golden sections and parabolas. It is asked and told, not called back,
/// so that many searches can share one batch of flow runs.
/// </summary>
public sealed class BrentSearch
{
    private const double Golden = 0.3819660112501051, Tolerance = 0.01;
    private double low, high = 1, lastMove, moveBefore;
    private Trial best = Trial.None, second = Trial.None, third = Trial.None;

    /// <summary>The value to try now.</summary>
    public double Next { get; private set; } = Golden;

    /// <summary>The best value tried so far.</summary>
    public double Best => best.At;

    /// <summary>Whether the minimum is bracketed so tightly that another trial would tell nothing.</summary>
    public bool Converged => Math.Max(best.At - low, high - best.At) <= 2 * Tolerance;

    /// <summary>Takes the misfit at <see cref="Next"/>; NaN if the run failed.</summary>
    public void Tell(double misfit)
    {
        var trial = new Trial(Next, double.IsNaN(misfit) ? double.PositiveInfinity : misfit);
        if (best == Trial.None)
        {
            best = second = third = trial;
        }
        else if (trial.Misfit < best.Misfit)
        {
            (low, high) = trial.At < best.At ? (low, best.At) : (best.At, high);
            (third, second, best) = (second, best, trial);
        }
        else
        {
            (low, high) = trial.At < best.At ? (trial.At, high) : (low, trial.At);
            (third, second) = trial.Misfit <= second.Misfit || second == best ? (second, trial)
                : trial.Misfit <= third.Misfit || third == best || third == second ? (trial, second)
                : (third, second);
        }

        double toVertex = Vertex() - best.At, widerSide = (best.At < (low + high) / 2 ? high : low) - best.At;
        bool trusted = Math.Abs(toVertex) < Math.Abs(moveBefore) / 2
            && best.At + toVertex > low + Tolerance && best.At + toVertex < high - Tolerance;
        (moveBefore, lastMove) = trusted ? (lastMove, toVertex) : (widerSide, Golden * widerSide);
        Next = Math.Clamp(
            best.At + (Math.Abs(lastMove) < Tolerance ? Math.CopySign(Tolerance, widerSide) : lastMove), 0, 1);
    }

    /// <summary>That of the parabola through the three best trials; not finite if they make none.</summary>
    private double Vertex()
    {
        double a = best.At - second.At, b = best.At - third.At;
        double r = a * (best.Misfit - third.Misfit), q = b * (best.Misfit - second.Misfit);
        return best.At - (((b * q) - (a * r)) / (2 * (q - r)));
    }

    private readonly record struct Trial(double At, double Misfit)
    {
        public static Trial None => new(double.NaN, double.PositiveInfinity);
    }
}
