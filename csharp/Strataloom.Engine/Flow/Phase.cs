namespace Strataloom.Engine.Flow;

/// <summary>A slightly compressible liquid.</summary>
/// <param name="Viscosity">In cP.</param>
/// <param name="Density">At the surface, in kg/m³.</param>
/// <param name="Compressibility">Per bar.</param>
/// <param name="VolumeFactor">Reservoir volume over surface volume, at the initial pressure.</param>
public sealed record Phase(double Viscosity, double Density, double Compressibility, double VolumeFactor = 1)
{
    internal Liquid At(double pressure) => new(Density, pressure, VolumeFactor, Compressibility, Viscosity, 0);
}
