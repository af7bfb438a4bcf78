using Strataloom.Engine.Grids;
using Strataloom.Engine.Inversion;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Seismic;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

/// <summary>Global stochastic inversion: each generation follows the best parts of the last.</summary>
internal static class Inversion
{
    public static void Run()
    {
        var grid = new Grid(nx: 30, ny: 30, nz: 24, dx: 25, dy: 25, dz: 4);
        var conditioning = new Conditioning(grid, Simulation.Spherical(400, 300, 16));
        var prior = new ContinuousPrior(conditioning, new Distribution([7000, 8000, 9000, 10000]));
        var wavelet = Wavelet.Ricker(frequency: 35, dt: 4, half: 12);
        var forward = new ConvolutionModel(wavelet, grid.Nz);
        var seismic = new Ensemble<float>(1, grid.Cells);
        forward.Synthesize(Simulation.Draw(prior, 1, new Seed(99)), seismic, new Progress());

        var survey = new Survey(seismic[0], forward);
        Secondary? guide = null;
        for (int generation = 1; generation <= 6; generation++)
        {
            Seed seed = new Seed(1).For(generation);
            Ensemble<float> impedance = Simulation.Draw(prior, 32, seed, guide);
            var segments = Segments.Draw(grid.Nz, (int)wavelet.Period, seed.For("segments"));
            Ranking best = survey.Rank(impedance, segments, Criterion.Similarity, new Progress());
            (float[] scores, float[] correlation) =
                Guide.From(prior, best.Patchwork(impedance), best.BestCorrelation(), cap: 0.95f, new Progress());
            guide = new(new Ensemble<float>(scores), correlation);
            Console.WriteLine($"Generation {generation}, correlation: {best.Fits.Max(fit => fit.Correlation):F2}");
        }
    }
}
