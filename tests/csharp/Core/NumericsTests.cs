using System.Collections.Concurrent;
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

    [Fact]
    public void A_pipeline_prepares_ahead_but_finishes_stage_by_stage()
    {
        int[][] stages = [[0], [1], [], [2, 2, 2], [3], [4, 4]];
        ConcurrentQueue<int> finished = [];
        RunOvertaken(stages, finished.Enqueue, () => finished.Enqueue(-1));
        Assert.Equal([0, -1, 1, -1, 2, 2, 2, -1, 3, -1, 4, 4, -1], finished);
    }

    [Fact]
    public void A_failed_job_releases_the_threads_that_wait_for_it()
    {
        ConcurrentQueue<int> tried = [];
        Assert.Throws<InvalidDataException>(() => RunOvertaken([[0], [1], [2]], job =>
        {
            tried.Enqueue(job);
            throw new InvalidDataException();
        }));
        Assert.Equal([0], tried);
    }

    /// <summary>Runs a pipeline in which job 0 is not ready until another thread has prepared job 1.</summary>
    private static void RunOvertaken(int[][] stages, Action<int> finish, Action? between = null)
    {
        using var overtaken = new ManualResetEventSlim();
        int Prepare(int job, int scratch)
        {
            if (job == 0)
            {
                Assert.True(overtaken.Wait(TimeSpan.FromMinutes(1)));
                Thread.Sleep(50);
            }
            else
            {
                overtaken.Set();
            }

            return job;
        }

        Threads.Limit = Math.Max(2, Threads.Cores);
        Pipeline.Run(stages, () => 0, Prepare, finish, between);
    }
}
