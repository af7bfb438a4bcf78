using Strataloom.Engine.Flow;
using Strataloom.Engine.Grids;
using Strataloom.Engine.HistoryMatching;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

/// <summary>ES-MDA: permeability is moved until two producers' oil rates are matched.</summary>
internal static class History
{
    private const int Models = 32, Steps = 4;
    private const double Range = 200, Sigma = 3;
    private static readonly Grid Grid = new(nx: 20, ny: 20, nz: 1, dx: 20, dy: 20, dz: 10);
    private static readonly Point[] Producers = [new(10, 10, 5), new(390, 390, 5)];
    private static readonly double[] Days = [100, 200, 300, 400, 500, 600];

    public static void Run()
    {
        var conditioning = new Conditioning(Grid, Simulation.Spherical(Range, Range, 10));
        var prior = new ContinuousPrior(conditioning, new Distribution([30, 100, 300, 1000]));
        double[] observed = OilRates(Simulation.Draw(prior, 1, new Seed(99)));
        var data = ProductionData.Grouped([.. observed.Select((_, row) => row / Days.Length)]);
        double width = Localisation.Width(new InfluenceAreas(Grid, Producers).Spacing, Range, Models);
        var tapers = TaperMap.Around(Grid, [.. Producers.Chunk(1)], [width, width]);

        Ensemble<float> permeability = Simulation.Draw(prior, Models, new Seed(1)), latent = new(Models, Grid.Cells);
        prior.Remainders(permeability, null, latent, new Progress());
        for (int step = 0; ; step++)
        {
            double[] residuals =
                [.. OilRates(permeability).Select((rate, n) => (rate - observed[n % data.Count]) / Sigma)];
            Console.WriteLine($"Step {step}, mean misfit: {data.Misfits(residuals).Sum() / Models:F1}");
            if (step == Steps)
            {
                return;
            }

            var smoother = new EnsembleSmoother(data, residuals, inflation: Steps, new Seed(2).For(step));
            smoother.Assimilate([latent], [latent], tapers, new Progress());
            prior.Restore(latent, null, permeability, new Progress());
        }
    }

    /// <summary>By realization, then producer, then day.</summary>
    private static double[] OilRates(Ensemble<float> permeability)
    {
        FlowWell[] wells =
        [
            .. Producers.Select(place =>
                new FlowWell(false, [Grid.CellAt(place)], [new(0, RateKind.Liquid, double.PositiveInfinity, 150)])),
            new(true, [Grid.Index(10, 10, 0)], [new(0, RateKind.Water, 300, 600)]),
        ];
        var flow = new FlowSimulator(
            Grid, wells, Days, pressure: 200, water: new(0.5, 1000, 4e-5), oil: new(2, 800, 1e-4),
            rockCompressibility: 4e-5, [[0.2, 0.5, 0.8, 1], [0, 0.25, 1, 1], [1, 0.25, 0, 0]], kvKh: [0.1f], kyKx: [1],
            maxStep: 30);
        var porosity = new Ensemble<float>(Enumerable.Repeat(0.2f, Grid.Cells).ToArray());
        var tables = new Ensemble<double>(permeability.Count, FlowSimulator.Quantities * Days.Length * wells.Length);
        flow.Run(porosity, permeability, tables, null, null, null, null, new Progress());
        return
        [
            .. from run in Enumerable.Range(0, tables.Count)
               from well in Enumerable.Range(0, Producers.Length)
               from day in Enumerable.Range(0, Days.Length)
               select tables[run].Span[(day * wells.Length) + well],
        ];
    }
}
