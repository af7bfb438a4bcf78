using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Kriging;

/// <summary>What kriging takes beyond a variogram and a constant mean.</summary>
/// <param name="Degree">That of a polynomial trend in the coordinates, from 0 to 2.</param>
/// <param name="Drifts">For each external drift, its value at each sample.</param>
/// <param name="Block">The points over which a target is averaged, as lags from it; null for the target alone.</param>
/// <param name="Collocated">Whether targets come with a standardised secondary, and its correlation.</param>
public sealed record KrigingTerms(
    int Degree = 0, double[][]? Drifts = null, Point[]? Block = null, bool Collocated = false);
