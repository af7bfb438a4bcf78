using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// The facies of the example reservoir: sinuous channels, flat on top, that cross the grid from west to east.
/// </summary>
public static class MeanderBelts
{
    /// <summary>Adds channels until they fill a share of the grid. Sand is 1 and shale 0.</summary>
    public static short[] Deposit(Grid grid, double sandShare, Seed seed)
    {
        short[] facies = new short[grid.Cells];
        for (int channel = 0; facies.AsSpan().Count((short)1) < sandShare * grid.Cells; channel++)
        {
            Seed own = seed.For(channel);
            double Between(double low, double high, int counter) => low + ((high - low) * own.Uniform(counter));
            double halfWidth = Between(90, 170, 0), thickness = Between(14, 26, 1), heading = Between(-0.3, 0.3, 2);
            double top = Between(-thickness, grid.Nz * grid.Dz, 3);
            double middle = Between(-200, (grid.Ny * grid.Dy) + 200, 4);
            int topLayer = Math.Max(0, (int)Math.Round(top / grid.Dz));
            double wavelength = Between(900, 1600, 5), amplitude = Between(80, 220, 6), phase = Between(0, Math.Tau, 7);
            Threads.For(grid.Nx, i =>
            {
                double x = (i - (grid.Nx / 2.0)) * grid.Dx, angle = phase + (Math.Tau * x / wavelength);
                double meander = Math.Sin(angle) + (0.3 * Math.Sin(2.3 * angle));
                double centre = middle + (heading * x) + (amplitude * meander);
                for (int j = 0; j < grid.Ny; j++)
                {
                    double bottom = top + (thickness * (1 - Math.Pow((((j + 0.5) * grid.Dy) - centre) / halfWidth, 2)));
                    for (int k = topLayer; k < grid.Nz && (k + 0.5) * grid.Dz < bottom; k++)
                    {
                        facies[grid.Index(i, j, k)] = 1;
                    }
                }
            });
        }

        return facies;
    }
}
