// Simulates porosity between three wells, and saves the realizations for NumPy.
using NumSharp;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

const int Count = 20;
var grid = new Grid(nx: 60, ny: 40, nz: 5, dx: 25, dy: 25, dz: 2);
Point[] places = [new(260, 260, 1), new(760, 510, 5), new(1260, 760, 9)];
double[] porosity = [0.12, 0.21, 0.28];

var ranges = Anisotropy.Of(new Point(600, 300, 6), azimuth: 45);
var variogram = new Variogram(nugget: 0, new Structure(Strataloom.Engine.Variograms.Shape.Spherical, Sill: 1, ranges));
var wells = new Conditioning(grid, variogram, CellData.Average(grid, places, porosity));
var prior = new ContinuousPrior(wells, new Distribution(porosity, low: 0.05, high: 0.35));

// The engine fills the caller's memory, and NumSharp views it as (realization, z, y, x).
var values = new float[Count * grid.Cells];
var cubes = Enumerable.Range(0, Count).Select(n => values.AsMemory(n * grid.Cells, grid.Cells));
prior.Simulate(new Ensemble<float>([.. cubes]), first: 0, new Seed(1), new Progress());
NDArray ensemble = np.array(values, copy: false).reshape(Count, grid.Nz, grid.Ny, grid.Nx);

NDArray mean = np.mean(ensemble, axis: 0), spread = np.std(ensemble, axis: 0);
Console.WriteLine($"At the second well: {(float)mean[2, 20, 30]:F3} +/- {(float)spread[2, 20, 30]:F3}");
Console.WriteLine($"Far from the wells: {(float)mean[2, 39, 0]:F3} +/- {(float)spread[2, 39, 0]:F3}");
np.save("porosity.npy", ensemble);
