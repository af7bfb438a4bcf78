using MathNet.Numerics;

namespace Strataloom.Engine.RockPhysics;

/// <summary>
/// Pore fluids by Batzle and Wang (1992), Seismic properties of pore fluids. As there, temperature t is in °C,
/// pressure p in MPa and densities within the formulas in g/cm³.
/// </summary>
internal static class BatzleWang
{
    // Their table 1: a row for each power of temperature, and a column for each power of pressure.
    private static readonly double[][] WaterVelocity =
    [
        [1402.85, 1.524, 3.437e-3, -1.197e-5],
        [4.871, -0.0111, 1.739e-4, -1.628e-6],
        [-0.04783, 2.747e-4, -2.135e-6, 1.237e-8],
        [1.487e-4, -6.503e-7, -1.455e-8, 1.327e-10],
        [-2.197e-7, 7.987e-10, 5.230e-11, -4.614e-13],
    ];

    /// <param name="s">The weight fraction of sodium chloride.</param>
    public static Medium Brine(double t, double p, double s)
    {
        double water = 1 + (1e-6 * (Polynomial.Evaluate(t, 0, -80, -3.3, 0.00175)
            + (p * Polynomial.Evaluate(t, 489, -2, 0.016, -1.3e-5)) - (p * p * (0.333 + (0.002 * t)))));
        double salt = (300 * p) - (2400 * p * s) + (t * (80 + (3 * t) - (3300 * s) - (13 * p) + (47 * p * s)));
        double velocity = Polynomial.Evaluate(t, Array.ConvertAll(WaterVelocity, row => Polynomial.Evaluate(p, row)))
            + (s * (Polynomial.Evaluate(t, 1170, -9.6, 0.055, -8.5e-5) + (p * (2.6 - (0.0029 * t) - (0.0476 * p)))))
            + (Math.Pow(s, 1.5) * Polynomial.Evaluate(p, 780, -10, 0.16)) - (820 * s * s);
        return Medium.OfVelocities(velocity, 0, 1000 * (water + (s * (0.668 + (0.44 * s) + (1e-6 * salt)))));
    }

    /// <param name="ratio">Of dissolved gas to oil, by volume at the surface.</param>
    /// <param name="gravity">Of that gas, relative to air.</param>
    public static Medium Oil(double t, double p, double api, double ratio, double gravity)
    {
        double surface = 141.5 / (api + 131.5);
        double swelling = 0.972 + (3.81e-4 * Math.Pow((2.4 * ratio * Math.Sqrt(gravity / surface)) + t + 17.78, 1.175));
        double Pressed(double own) =>
            own + (p * (0.00277 - (1.71e-7 * p * p)) * Math.Pow(own - 1.15, 2)) + (3.49e-4 * p);
        (double density, double pseudo) = ratio > 0
            ? (Pressed((surface + (0.0012 * gravity * ratio)) / swelling), surface / swelling / (1 + (0.001 * ratio)))
            : (Pressed(surface) / swelling, surface);
        double velocity = (2096 * Math.Sqrt(pseudo / (2.6 - pseudo))) - (3.7 * t) + (4.64 * p)
            + (0.0115 * ((4.12 * Math.Sqrt((1.08 / pseudo) - 1)) - 1) * t * p);
        return Medium.OfVelocities(velocity, 0, 1000 * density);
    }

    /// <param name="gravity">Relative to air.</param>
    public static Medium Gas(double t, double p, double gravity)
    {
        const double GasConstant = 8.31441;
        double kelvin = t + 273.15, pr = p / (4.892 - (0.4048 * gravity)), tr = kelvin / (94.72 + (170.75 * gravity));
        double slope = 0.03 + (0.00527 * Math.Pow(3.5 - tr, 3));
        double decay = (0.45 + (8 * Math.Pow(0.56 - (1 / tr), 2))) * Math.Pow(pr, 1.2) / tr;
        double e = 0.109 * Math.Pow(3.85 - tr, 2) * Math.Exp(-decay);
        double z = (slope * pr) + (0.642 * tr) - (0.007 * Math.Pow(tr, 4)) - 0.52 + e;
        double gamma = 0.85 + (5.6 / (pr + 2)) + (27.1 / Math.Pow(pr + 3.5, 2)) - (8.7 * Math.Exp(-0.65 * (pr + 1)));
        double bulk = p * gamma / (1 - (((slope * pr) - (1.2 * decay * e)) / z));
        return new(bulk / 1000, 0, 1000 * 28.8 * gravity * p / (z * GasConstant * kelvin));
    }
}
