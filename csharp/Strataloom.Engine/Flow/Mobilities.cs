using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Flow;

/// <summary>Relative permeability over viscosity for both phases, at even steps of water saturation.</summary>
internal sealed class Mobilities
{
    private const int MobileSteps = 512;
    private readonly Mobility[] nodes;
    private readonly float perSaturation;

    /// <param name="saturations">Rising, from connate water to 1.</param>
    public Mobilities(double[] saturations, double[] water, double[] oil, double waterViscosity, double oilViscosity)
    {
        // A node lies at residual oil, so that no oil moves beyond it.
        double first = saturations[0], flooded = saturations[Array.IndexOf(oil, 0)];
        double step = (flooded - first) / MobileSteps;
        (Connate, Flooded, perSaturation) = ((float)first, (float)flooded, (float)(1 / step));
        var krw = MathNet.Numerics.Interpolate.Linear(saturations, water);
        var kro = MathNet.Numerics.Interpolate.Linear(saturations, oil);
        double Water(int node) => krw.Interpolate(Math.Min(1, first + (node * step))) / waterViscosity;
        double Oil(int node) => node < MobileSteps ? kro.Interpolate(first + (node * step)) / oilViscosity : 0;

        nodes = new Mobility[(int)((1 - first) / step) + 2];
        for (int node = 0; node < nodes.Length; node++)
        {
            nodes[node] = new(
                (float)Water(node), (float)Oil(node),
                (float)((Water(node + 1) - Water(node)) / step), (float)((Oil(node + 1) - Oil(node)) / step));
        }
    }

    public float Connate { get; }

    /// <summary>The water saturation at residual oil.</summary>
    public float Flooded { get; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Mobility At(float saturation)
    {
        float position = (saturation - Connate) * perSaturation;
        if (!(position >= 0))
        {
            return new(0, nodes[0].Oil, 0, 0);
        }

        int index = float.ConvertToIntegerNative<int>(position);
        Mobility node = nodes[index];
        float beyond = (position - index) / perSaturation;
        return new(
            node.Water + (node.WaterSlope * beyond), float.MaxNative(0, node.Oil + (node.OilSlope * beyond)),
            node.WaterSlope, node.OilSlope);
    }
}

/// <summary>Both phases' mobilities in 1/cP, and their derivatives by water saturation.</summary>
internal readonly record struct Mobility(float Water, float Oil, float WaterSlope, float OilSlope);
