namespace Strataloom.Engine.Flow;

/// <summary>A slightly compressible liquid.</summary>
/// <param name="Viscosity">In cP.</param>
/// <param name="Density">At the surface, in kg/m³.</param>
/// <param name="Compressibility">Per bar.</param>
/// <param name="VolumeFactor">Reservoir volume over surface volume, at the initial pressure.</param>
public sealed record Phase(double Viscosity, double Density, double Compressibility, double VolumeFactor = 1)
{
    private const double Gravity = 9.80665e-5;

    /// <summary>The hydrostatic gradient at surface density, in bar/m.</summary>
    internal double Gradient => Density * Gravity;

    /// <summary>The pressure so many metres down a column of this liquid; both are over the initial pressure.</summary>
    internal double Below(double pressure, double metres)
    {
        double head = Gradient / VolumeFactor * Math.Exp(Compressibility * pressure) * metres;
        double squeeze = Compressibility * head;
        return pressure + (head * (1 + (squeeze / 2) + (squeeze * squeeze / 3)));
    }
}
