using Strataloom.Engine.Grids;
using Strataloom.Engine.HistoryMatching;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Tests;

public class HistoryMatchingTests
{
    [Theory]
    [InlineData(0.07)]
    [InlineData(0.5)]
    [InlineData(0.93)]
    public void Brents_search_finds_a_smooth_minimum_in_a_few_trials(double minimum)
    {
        var search = new BrentSearch();
        for (int trial = 0; trial < 9 && !search.Converged; trial++)
        {
            search.Tell(Math.Cosh(3 * (search.Next - minimum)));
        }

        Assert.Equal(minimum, search.Best, 0.02);
    }

    [Fact]
    public void The_inverses_of_the_inflations_sum_to_one()
    {
        foreach ((int steps, double misfit) in new[] { (1, 50), (4, 0.5), (4, 300), (6, 1e9) })
        {
            Assert.Equal(
                1, Enumerable.Range(0, steps).Sum(k => 1 / EnsembleSmoother.Inflation(k, steps, misfit)), 1e-9);
        }
    }

    [Fact]
    public void Scaling_recovers_the_distances_of_points_in_a_plane()
    {
        Point[] points = [new(0, 0, 0), new(3, 0, 0), new(3, 4, 0), new(-1, 7, 0)];
        double[] distances = [.. from a in points from b in points select (a - b).Length];
        double[][] found = [.. ClassicalScaling.Embed(distances, 4).Chunk(4)];
        double[] again = [.. from a in found from b in found select double.Hypot(a[0] - b[0], a[1] - b[1])];
        Assert.Equal(distances, again, (a, b) => Math.Abs(a - b) < 1e-6);
    }

    [Fact]
    public void A_cell_goes_to_the_further_well_if_that_ones_production_follows_it()
    {
        var scores = new Ensemble<float>(200, 10);
        double[] deviations = new double[400];
        for (int run = 0; run < 200; run++)
        {
            for (int cell = 0; cell < 10; cell++)
            {
                scores[run].Span[cell] = (float)new Seed(1).For(run).Normal(cell);
            }

            (deviations[2 * run], deviations[(2 * run) + 1]) = (scores[run].Span[0], -scores[run].Span[3]);
        }

        var areas = new InfluenceAreas(new Grid(10, 1, 1), [new(0.5, 0.5, 0), new(9.5, 0.5, 0)]);
        Assert.Equal(0, areas.ByNearest()[3]);
        Assert.Equal(1, areas.ByCorrelation(scores, deviations, new Progress())[3]);
    }
}
