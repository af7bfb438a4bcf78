using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>A property inside bodies: linear trends and a residual, both in their own coordinates.</summary>
/// <param name="Along">The rise from a body's upstream end to its downstream end.</param>
/// <param name="Across">The rise from its centre line to its margins.</param>
/// <param name="Up">The rise from its base to its top.</param>
/// <param name="Between">The standard deviation of a shift that each body has as a whole.</param>
/// <param name="Ranges">The residual's ranges along, across and up; in the background, along x, y and z.</param>
public sealed record ObjectProperty(
    double Mean, double Along, double Across, double Up, double Residual, double Between, Point Ranges);
