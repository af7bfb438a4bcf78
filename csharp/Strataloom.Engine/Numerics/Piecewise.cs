namespace Strataloom.Engine.Numerics;

/// <summary>Interpolation in tables whose knots may repeat, which Math.NET's splines do not allow.</summary>
public static class Piecewise
{
    /// <summary>
    /// The line through knots whose x never falls: level beyond its ends, and halfway up at a vertical step.
    /// </summary>
    public static double Linear(ReadOnlySpan<double> x, ReadOnlySpan<double> y, double at)
    {
        if (double.IsNaN(at))
        {
            return at;
        }

        at = Math.Clamp(at, x[0], x[^1]);
        int first = CountBelow(x, at);
        return x[first] == at
            ? (y[first] + y[CountBelow(x, Math.BitIncrement(at)) - 1]) / 2
            : y[first - 1] + ((y[first] - y[first - 1]) * (at - x[first - 1]) / (x[first] - x[first - 1]));
    }

    private static int CountBelow(ReadOnlySpan<double> sorted, double value)
    {
        int low = 0, high = sorted.Length;
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = sorted[middle] < value ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}
