using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>Peaceman's (1983) connection factor, as OPM Flow computes it for COMPDAT and COMPTRAJ.</summary>
internal static class Peaceman
{
    /// <summary>In cP m³/day/bar. That of a slanted piece is the norm of those of its three projections.</summary>
    /// <param name="size">The cell's lengths along its own axes, in metres.</param>
    /// <param name="permeability">Along those axes, in mD.</param>
    public static double Factor(Completion completion, Point size, Point permeability, double netToGross)
    {
        if (!double.IsNaN(completion.Factor))
        {
            return completion.Multiplier * completion.Factor;
        }

        size = size with { Z = size.Z * netToGross };
        bool isWhole = double.IsNaN(completion.LengthX);
        Point lengths = isWhole ? size : new(completion.LengthX, completion.LengthY, completion.LengthZ * netToGross);
        double squares = 0, khSquares = 0;
        for (int axis = 0; axis < 3; axis++)
        {
            (int a, int b) = ((axis + 1) % 3, (axis + 2) % 3);
            double kh = Math.Sqrt(permeability[a] * permeability[b]) * lengths[axis];
            if (kh > 0 && (!isWhole || axis == completion.Direction))
            {
                double equivalent = double.IsNaN(completion.EquivalentRadius)
                    ? EquivalentRadius(size[a], size[b], permeability[b] / permeability[a])
                    : completion.EquivalentRadius;
                squares += Math.Pow(kh / Resistance(completion, equivalent), 2);
                khSquares += kh * kh;
            }
        }

        double scale = double.IsNaN(completion.Kh) || khSquares == 0 ? 1 : completion.Kh / Math.Sqrt(khSquares);
        return completion.Multiplier * 2 * Math.PI * FlowGeometry.Darcy * scale * Math.Sqrt(squares);
    }

    /// <summary>The radius at which the steady pressure around a well is its cell's.</summary>
    /// <param name="ratio">The permeability along the second length over that along the first.</param>
    public static double EquivalentRadius(double first, double second, double ratio)
    {
        double root = Math.Sqrt(ratio), quarter = Math.Sqrt(root);
        return 0.28 * Math.Sqrt((root * first * first) + (second * second / root)) / (quarter + (1 / quarter));
    }

    private static double Resistance(Completion completion, double equivalent)
    {
        double resistance = Math.Log(equivalent / Math.Min(completion.Radius, equivalent)) + completion.Skin;
        return resistance > 0 ? resistance : throw new InputException(
            $"a well of radius {completion.Radius:G3} m and skin {completion.Skin:G3} is too wide for its cell; "
            + $"expected radius * exp(-skin) below {equivalent:G3} m");
    }
}
