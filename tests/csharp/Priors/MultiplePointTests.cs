using Strataloom.Engine.MultiplePoint;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Tests;

public class MultiplePointTests
{
    [Theory]
    [InlineData(90, 80, 1)]
    [InlineData(31, 26, 17)]
    public void Both_pattern_stores_count_what_a_scan_of_the_image_counts(int nx, int ny, int nz)
    {
        // Broad bands with a little noise and a few gaps give both long runs and loose words.
        Lag size = new(nx, ny, nz);
        Seed seed = new(1);
        short[] cube = [.. Enumerable.Range(0, size.Volume).Select(cell => (short)(seed.Uniform(cell) < 0.03
            ? seed.For(0).Below(4, cell) - 1
            : (size.Position(cell).X + size.Position(cell).Y) / 25 % 3))];
        Lag[] lags =
            [.. Lag.Within(new(2, 2, nz > 1 ? 1 : 0)).Where(lag => lag != default).OrderBy(lag => lag.Point.Length)];
        Patterns patterns = new(new(cube, nx, ny, nz, [0, 1, 2]), lags, Anisotropy.None);
        (PatternTree tree, PatternBits bits) = (new(patterns, int.MaxValue), new(patterns, int.MaxValue));
        short At(int cell, int node) =>
            size.Holds(size.Position(cell) + lags[node]) ? cube[cell + size.Index(lags[node])] : (short)-1;

        for (int trial = 0; trial < 40; trial++)
        {
            PatternTree.Frontier frontier = new(tree.Width);
            PatternTree.Matches inTree = new(tree, frontier);
            PatternBits.Matches inBits = new(bits, new ulong[2 * bits.Words]);
            int[] left = [.. Enumerable.Range(0, size.Volume)], counts = new int[3];
            int source = seed.For(1).Below(size.Volume, trial);
            Seed chance = seed.For(2).For(trial);
            foreach (int node in Enumerable.Range(0, lags.Length).Where(node => chance.Uniform(node) < 0.6))
            {
                Datum datum = new(node, Math.Max(0, (int)At(source, node)));
                int[] agreeing = [.. left.Where(cell => At(cell, node) == datum.Facies)];
                int[] scanned = [.. Enumerable.Range(0, 3).Select(f => agreeing.Count(cell => cube[cell] == f))];
                inTree.Try(datum, counts);
                Assert.Equal(scanned, counts);
                inBits.Try(datum, counts);
                Assert.Equal(scanned, counts);
                if (chance.Uniform(node) < 0.45)
                {
                    inTree.Keep();
                    inBits.Keep();
                    left = agreeing;
                }
            }

            GC.KeepAlive(frontier);
        }
    }

    [Theory]
    [InlineData(0.3f, 0.6f, 0.8f, 1)]
    [InlineData(0.3f, 0.1f, 0.5f, 2)]
    public void The_tau_model_keeps_the_permanence_of_ratios(float prior, float image, float soft, double tau)
    {
        static double Distance(double probability) => (1 - probability) / probability;
        float[] joined = [1 - image, image];
        Ensemble<float> cubes = new(new[] { 1 - soft }, new[] { soft });
        new TauModel(cubes, [1 - prior, prior], tau).Update(0, joined);
        Assert.Equal(Math.Pow(Distance(soft) / Distance(prior), tau), Distance(joined[1]) / Distance(image), 1e-5);
    }

    [Fact]
    public void Certain_soft_data_win_over_a_certain_image()
    {
        float[] joined = [1, 0];
        new TauModel(new Ensemble<float>(new[] { 0f }, new[] { 1f }), [0.7f, 0.3f], 1).Update(0, joined);
        Assert.Equal([0f, 1f], joined);
    }
}
