namespace Strataloom.Engine.Variograms;

/// <summary>
/// GSLIB's classes of distance: class k is centred on k lags, from 0 to <paramref name="Last"/>, and no pair is
/// more than half a lag beyond the last centre. A class holds both its ends, unless the classes just touch.
/// </summary>
public sealed record LagClasses(double Lag, int Last, double Tolerance)
{
    /// <summary>A share of a length, so small that only rounding moves a pair across it.</summary>
    internal const double Slack = 1e-9;

    /// <summary>The greatest distance in any class.</summary>
    public double Reach => Upper(Last);

    /// <summary>A class holds distances above this.</summary>
    public double Lower(int number) =>
        Math.Max(0, (number * Lag) - Tolerance + ((2 * Tolerance == Lag ? Slack : -Slack) * Lag));

    public double Upper(int number) => Math.Min((number * Lag) + Tolerance, (Last + 0.5) * Lag) + (Slack * Lag);
}

/// <summary>For each lag: its pairs, their mean distance, and their semivariance or covariance (NaN if none).</summary>
public sealed record LagStatistics(double[] Pairs, double[] Distance, double[] Value);
