namespace Strataloom.Engine.Objects;

/// <summary>The distribution of a size or an angle, by its values at even normal scores from -3.5 to 3.5.</summary>
public sealed class ObjectSize(double[] values)
{
    public static double LastScore => 3.5;

    internal double Median => At(0);

    internal double Most => values[^1];

    internal double At(double score)
    {
        double place = Math.Clamp((score + LastScore) / (2 * LastScore), 0, 1) * (values.Length - 1);
        int below = Math.Min((int)place, values.Length - 2);
        return values[below] + ((place - below) * (values[below + 1] - values[below]));
    }

    internal double Draw(Draws draws) => At(draws.Normal());

    /// <summary>A value near this one, by a step that leaves the distribution as it is.</summary>
    internal double Step(double value, Draws draws) => At(draws.Step(Score(value)));

    /// <summary>A value turned towards a new one by an angle in radians, as in gradual deformation.</summary>
    internal double Turn(double value, double angle, Draws draws) =>
        At((Math.Cos(angle) * Score(value)) + (Math.Sin(angle) * draws.Normal()));

    private double Score(double value)
    {
        int below = 0;
        while (below < values.Length - 2 && values[below + 1] < value)
        {
            below++;
        }

        double rise = values[below + 1] - values[below];
        double place = below + (rise > 0 ? (value - values[below]) / rise : 0);
        return LastScore * ((2 * place / (values.Length - 1)) - 1);
    }
}
