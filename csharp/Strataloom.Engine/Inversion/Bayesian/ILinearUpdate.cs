namespace Strataloom.Engine.Inversion;

/// <summary>
/// Moves a prior model towards the wells, and the seismic plus noise of its own, into a posterior one.
/// </summary>
internal interface ILinearUpdate
{
    /// <param name="model">A padded cube of the logarithm of impedance over its prior mean.</param>
    void Apply(float[] model, Draw draw, Workspace space);
}
