namespace Strataloom.Engine.RockPhysics;

/// <summary>An isotropic mineral, fluid or rock. Moduli are in GPa, density in kg/m³ and velocities in m/s.</summary>
[Bridged]
internal readonly record struct Medium(double Bulk, double Shear, double Density)
{
    private const double Pascals = 1e9;

    public double Vp => Math.Sqrt((Bulk + (4 * Shear / 3)) * Pascals / Density);

    public double Vs => Math.Sqrt(Shear * Pascals / Density);

    public double Poisson => ((3 * Bulk) - (2 * Shear)) / ((6 * Bulk) + (2 * Shear));

    public static Medium OfVelocities(double vp, double vs, double density) =>
        new(density * ((vp * vp) - (4 * vs * vs / 3)) / Pascals, density * vs * vs / Pascals, density);

    /// <summary>This dry frame with a fluid in its pores, by Gassmann's equation.</summary>
    public Medium Saturated(double porosity, double mineralBulk, Medium fluid)
    {
        double biot = 1 - (Bulk / mineralBulk);
        double compliance = (porosity / fluid.Bulk) + ((biot - porosity) / mineralBulk);
        return porosity == 0
            ? this
            : new(Bulk + (biot * biot / compliance), Shear, Density + (porosity * fluid.Density));
    }

    /// <summary>The dry frame of this rock: the inverse of <see cref="Saturated"/>.</summary>
    public Medium Drained(double porosity, double mineralBulk, Medium fluid)
    {
        double ratio = porosity * mineralBulk / fluid.Bulk;
        double bulk = ((Bulk * (ratio + 1 - porosity)) - mineralBulk) / (ratio + (Bulk / mineralBulk) - 1 - porosity);
        return porosity == 0 ? this : new(bulk, Shear, Density - (porosity * fluid.Density));
    }
}
