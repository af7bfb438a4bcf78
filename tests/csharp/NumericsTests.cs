using MathNet.Numerics.Statistics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Tests;

public class NumericsTests
{
    [Fact]
    public void Neighbouring_seeds_give_uncorrelated_uniform_numbers()
    {
        double[] Draw(Seed seed) => [.. Enumerable.Range(0, 40_000).Select(counter => seed.Uniform(counter))];
        double[] first = Draw(new Seed(1).For(0));

        Assert.Equal(0.5, first.Mean(), 0.005);
        Assert.Equal(1 / 12.0, first.Variance(), 0.002);
        Assert.Equal(0, Correlation.Pearson(first, Draw(new Seed(1).For(1))), 0.02);
        Assert.Equal(0, Correlation.Pearson(first, Draw(new Seed(2).For(0))), 0.02);
        Assert.Equal(0, Correlation.Pearson(first[1..], first[..^1]), 0.02);
    }

    [Fact]
    public void A_parallel_loop_visits_each_index_once()
    {
        int[] visits = new int[1001];
        Threads.ForRanges(visits.Length, 64, (start, end) =>
            Threads.For(end - start, index => visits[start + index]++));
        Assert.All(visits, count => Assert.Equal(1, count));
    }

    [Fact]
    public void A_cancelled_loop_throws_its_own_exception()
    {
        var progress = new Progress(new CancellationToken(canceled: true));
        Assert.Throws<OperationCanceledException>(() => Threads.For(100, _ => progress.Part(0.5).Advance(0.01)));
    }
}
