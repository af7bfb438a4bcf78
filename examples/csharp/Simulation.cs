using NumSharp;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;
using Shape = Strataloom.Engine.Variograms.Shape;

/// <summary>Simulates porosity between three wells, and saves the realizations for NumPy.</summary>
internal static class Simulation
{
    public static void Run()
    {
        var grid = new Grid(nx: 60, ny: 40, nz: 5, dx: 25, dy: 25, dz: 2);
        Point[] places = [new(260, 260, 1), new(760, 510, 5), new(1260, 760, 9)];
        double[] porosity = [0.12, 0.21, 0.28];
        var wells = new Conditioning(grid, Spherical(600, 300, 6), CellData.Average(grid, places, porosity));
        var prior = new ContinuousPrior(wells, new Distribution(porosity, low: 0.05, high: 0.35));

        // NumSharp sees the engine's own memory, as (realization, z, y, x).
        NDArray ensemble = grid.View(Draw(prior, count: 20, new Seed(1)));
        NDArray mean = np.mean(ensemble, axis: 0), spread = np.std(ensemble, axis: 0);
        Console.WriteLine($"At the second well: {(float)mean[2, 20, 30]:F3} +/- {(float)spread[2, 20, 30]:F3}");
        Console.WriteLine($"Far from the wells: {(float)mean[2, 39, 0]:F3} +/- {(float)spread[2, 39, 0]:F3}");
        np.save("porosity.npy", ensemble);
    }

    public static Variogram Spherical(double major, double minor, double vertical) =>
        new(nugget: 0, new Structure(Shape.Spherical, Sill: 1, Anisotropy.Of(new(major, minor, vertical), 45)));

    public static Ensemble<float> Draw(ContinuousPrior prior, int count, Seed seed, Secondary? guide = null)
    {
        var ensemble = new Ensemble<float>(count, prior.Conditioning.Grid.Cells);
        prior.Simulate(ensemble, first: 0, seed, new Progress(), guide: guide);
        return ensemble;
    }
}
