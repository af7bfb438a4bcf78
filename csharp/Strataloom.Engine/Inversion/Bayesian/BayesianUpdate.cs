using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Turns unconditional realizations of impedance into posterior ones: each is updated linearly towards the seismic
/// plus noise of its own (Buland and Omre, 2003), and then gets its histogram back. The models here are padded cubes
/// of the logarithm of impedance over its prior mean.
/// </summary>
public sealed class BayesianUpdate
{
    // Scatter is a share of the prior's deviation. The last refit is slight, or it would undo the histogram.
    private const float Scatter = 0.7f, LastRefit = 0.1f;
    private readonly BayesianProblem problem;
    private readonly LateralCosines cosines;
    private readonly SpectralUpdate spectral;
    private readonly ILinearUpdate linear;
    private readonly bool[] active;

    private BayesianUpdate(BayesianProblem problem, Progress progress)
    {
        Grid grid = problem.Grid;
        (this.problem, cosines) = (problem, new(grid, progress));
        var noise = problem.Noise.Covariance(problem.NoiseShare);
        spectral = new(problem, new TraceModes(problem, noise), cosines, progress);
        linear = grid.Cells <= DenseUpdate.MostCells ? new DenseUpdate(problem, noise, cosines, progress) : spectral;
        active = new bool[grid.Nz * cosines.Map];
        for (int cell = 0; cell < grid.Cells; cell++)
        {
            active[cosines.Place(cell)] = grid.IsActive(cell);
        }
    }

    /// <summary>Updates realizations <paramref name="first"/>, <paramref name="first"/> + 1, ... in place.</summary>
    /// <param name="synthetic">Their seismic by another forward model, if ours is only to give the gain.</param>
    public static void Apply(
        BayesianProblem problem, Ensemble<float> impedance, int first, Seed seed, Progress progress,
        Ensemble<float>? synthetic = null)
    {
        var update = new BayesianUpdate(problem, progress);
        Threads.For(impedance.Count, () => new Scratch(update.active.Length), (n, scratch) =>
        {
            update.Apply(impedance[n].Span, seed.For(first + n), synthetic is null ? [] : synthetic[n].Span, scratch);
            progress.Advance(1.0 / impedance.Count);
        });
    }

    private void Apply(Span<float> cube, Seed seed, ReadOnlySpan<float> synthetic, Scratch scratch)
    {
        // Rock outside the active cells reflects too. Where the prior draws none, it has the mean.
        for (int cell = TensorPrimitives.IsNaNAny<float>(cube) ? 0 : cube.Length; cell < cube.Length; cell++)
        {
            cube[cell] = float.IsNaN(cube[cell]) ? problem.Prior.Mean[cell] : cube[cell];
        }

        (float low, float high) = (TensorPrimitives.Min(cube), TensorPrimitives.Max(cube));
        TensorPrimitives.Divide(cube, problem.Prior.Mean, cube);
        TensorPrimitives.Log(cube, cube);
        cosines.Pad(cube, scratch.Model);
        RankMap? histogram = problem.KeepHistogram ? new(scratch.Model, problem.Prior.Histogram, active) : null;

        linear.Apply(scratch.Model, seed, synthetic, scratch.Difference, scratch.Change);
        if (histogram is not null)
        {
            // Turned end for end, the prior realization is a second one, nearly independent of the first.
            cube.Reverse();
            RestoreHistogram(scratch, histogram, cube);
        }

        cosines.Unpad(scratch.Model, cube);
        TensorPrimitives.Exp(cube, cube);
        TensorPrimitives.Multiply(cube, problem.Prior.Mean, cube);
        if (histogram is not null)
        {
            TensorPrimitives.Clamp(cube, low, high, cube);
        }

        problem.Prior.Conditioning.Impose(cube);
    }

    /// <summary>
    /// Alternates a rank-preserving map with undoing the part of its change that the seismic resolves. The map to the
    /// histogram narrows the spread within a facies, so noise is added to restore it.
    /// </summary>
    private void RestoreHistogram(Scratch scratch, RankMap histogram, ReadOnlySpan<float> scatter)
    {
        float[] model = scratch.Model;
        model.CopyTo(scratch.Linear, 0);
        histogram.Apply(model);
        cosines.Pad(scatter, scratch.Change);
        TensorPrimitives.MultiplyAdd<float>(scratch.Change, Scatter, model, model);
        Refit(scratch, 1);
        histogram.Apply(model);
        Refit(scratch, 1);
        histogram.Apply(model);
        Refit(scratch, LastRefit);
        spectral.Wells.Apply(model, scratch.Difference, scratch.Change);
    }

    private void Refit(Scratch scratch, float share)
    {
        TensorPrimitives.Subtract<float>(scratch.Linear, scratch.Model, scratch.Difference);
        spectral.Resolve(scratch.Difference, scratch.Change, byTrace: share < 1);
        TensorPrimitives.MultiplyAdd<float>(scratch.Change, share, scratch.Model, scratch.Model);
    }

    private sealed class Scratch(int cells)
    {
        public float[] Model { get; } = new float[cells];

        public float[] Linear { get; } = new float[cells];

        public float[] Difference { get; } = new float[cells];

        public float[] Change { get; } = new float[cells];
    }
}
