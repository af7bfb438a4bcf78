using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Tests;

public class LatentTests
{
    private static readonly Grid Grid = new(60, 60, 1, dx: 10, dy: 10, rotation: 30);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Level_sets_give_back_any_facies(int seed)
    {
        short[] codes = [0, 3, 7];
        var grid = new Grid(7, 5, 4, active: [.. Enumerable.Range(0, 140).Select(cell => cell % 11 > 0)]);
        short[] facies =
            [.. Enumerable.Range(0, 140).Select(cell => codes[new Seed((ulong)seed).Below(3, cell / seed)])];
        grid.Blank<short>(facies, -1);
        (Ensemble<float> levels, Ensemble<short> again) = (new(1, 3 * 140), new(1, 140));
        var sets = new FaciesLevelSets(grid, codes, new([], []));
        sets.ToLevels(new(facies), levels, new Progress());
        sets.ToFacies(levels, again);
        Assert.Equal(facies, again[0].ToArray());
    }

    [Fact]
    public void The_mean_of_two_level_sets_has_its_boundary_halfway()
    {
        static short[] Step(int at) => [.. Enumerable.Range(0, 40).Select(cell => (short)(cell < at ? 0 : 1))];
        var sets = new FaciesLevelSets(new(40, 1, 1), [0, 1], new([], []));
        (Ensemble<float> levels, Ensemble<short> between) = (new(2, 80), new(1, 40));
        sets.ToLevels(new(Step(14), Step(22)), levels, new Progress());
        sets.ToFacies(new(EnsembleStatistics.Moments(levels, new Progress())[0]), between);
        Assert.Equal(Step(18), between[0].ToArray());
    }

    [Fact]
    public void A_sample_shows_its_priors_ranges_and_wells()
    {
        PriorSample sample = new(Grid, Draw(1), [], new Progress());
        Variogram found = sample.Stationary.Conditioning.Variogram;
        Assert.Equal([1234], sample.Known.Cells);
        Assert.Equal(200, 10 / found.SearchMetric.Apply(Grid.Offset(0, 1, 0)).Length, 25.0);
        Assert.Equal(80, 10 / found.SearchMetric.Apply(Grid.Offset(1, 0, 0)).Length, 10.0);
    }

    [Fact]
    public void A_deformation_has_the_correlation_asked_for_and_keeps_the_variance_and_the_wells()
    {
        (Ensemble<float> fresh, Ensemble<float> guides) = (Draw(1), Draw(2));
        float[] mean = EnsembleStatistics.Moments(Draw(3, 400), new Progress())[0];
        for (int n = 0; n < fresh.Count; n++)
        {
            GradualDeformation.Towards(fresh.Slice(n, 1), mean, guides[n], (float[])[0.8f]);
        }

        Assert.Equal(0.8, Correlation.Pearson(All(fresh), All(guides)), 0.03);
        Assert.Equal(All(guides).Variance(), All(fresh).Variance(), 0.1);
        Assert.Equal(1.5f, fresh[5].Span[1234]);
    }

    private static double[] All(Ensemble<float> ensemble) =>
        [.. Enumerable.Range(0, ensemble.Count).SelectMany(n => ensemble[n].ToArray()).Select(value => (double)value)];

    private static Ensemble<float> Draw(ulong seed, int count = 32)
    {
        var variogram = new Variogram(0, new Structure(Shape.Spherical, 1, Anisotropy.Of(new(200, 80, 1), 30)));
        var ensemble = new Ensemble<float>(count, Grid.Cells);
        new ContinuousPrior(new(Grid, variogram, new([1234], [1.5]))).Simulate(ensemble, 0, new(seed), new Progress());
        return ensemble;
    }
}
