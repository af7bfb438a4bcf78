namespace Strataloom.Engine.Flow;

/// <summary>The surface rate that a well holds.</summary>
public enum RateKind
{
    Oil,
    Water,
    Liquid,
}

/// <summary>What a well does from a day on: it holds a rate for as long as its bottom-hole pressure allows.</summary>
/// <param name="Rate">In surface m³/day: infinity for a well on pressure alone, 0 for a shut one.</param>
/// <param name="Bhp">In bar: a producer's least, an injector's most.</param>
public sealed record WellControl(double Day, RateKind Kind, double Rate, double Bhp);

/// <summary>A vertical well.</summary>
/// <param name="Cells">Its open cells, from the top down.</param>
/// <param name="Controls">In order of time. The well is shut before the first.</param>
/// <param name="ShutsAtLimit">Whether it shuts, until its next control, once it cannot hold its rate.</param>
public sealed record FlowWell(
    bool Injects, int[] Cells, WellControl[] Controls, double Radius = 0.1, double Skin = 0, bool ShutsAtLimit = false);

/// <summary>Water that enters through a boundary at a constant total rate, in surface m³/day.</summary>
/// <param name="Axis">The axis that crosses the boundary: 0, 1 or 2 for x, y or z.</param>
public sealed record FluxAquifer(double Rate, int[] Cells, int Axis);
