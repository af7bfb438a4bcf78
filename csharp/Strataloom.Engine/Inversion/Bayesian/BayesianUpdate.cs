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
    private readonly Windows windows;
    private readonly ILinearUpdate linear;
    private readonly bool[] active;

    private BayesianUpdate(BayesianProblem problem, Progress progress)
    {
        Grid grid = problem.Grid;
        (this.problem, cosines) = (problem, new(grid, progress));
        windows = new(problem, cosines, progress);
        windows.PrepareWells();
        bool exact = grid.Cells <= DenseUpdate.MostCells && problem.Errors == SeismicErrors.Textbook;
        linear = exact ? new DenseUpdate(problem, cosines, progress) : windows;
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
        Threads.For(impedance.Count, () => update.windows.NewWorkspace(problem.Grid.Nz), (n, scratch) =>
        {
            update.Apply(impedance[n].Span, seed.For(first + n), synthetic is null ? [] : synthetic[n].Span, scratch);
            progress.Advance(1.0 / impedance.Count);
        });
    }

    /// <summary>The posterior mean of impedance given the seismic, but none of the wells' values.</summary>
    public static float[] FromSeismicAlone(BayesianProblem problem, Progress progress)
    {
        var cosines = new LateralCosines(problem.Grid, progress);
        var windows = new Windows(problem, cosines, progress);
        Workspace space = windows.NewWorkspace(problem.Grid.Nz);
        windows.Mean(space.Model, space);
        float[] cube = new float[problem.Grid.Cells];
        cosines.Unpad(space.Model, cube);
        TensorPrimitives.Exp<float>(cube, cube);
        TensorPrimitives.Multiply<float>(cube, problem.Prior.Mean, cube);
        return cube;
    }

    /// <summary>A model's seismic by our forward model, less that by another.</summary>
    private float[] Discrepancy(ReadOnlySpan<float> cube, ReadOnlySpan<float> synthetic)
    {
        float[] ours = new float[synthetic.Length];
        problem.Survey.Forward.Synthesize(new Ensemble<float>(cube.ToArray()), new Ensemble<float>(ours), new());
        TensorPrimitives.Subtract(ours, synthetic, ours);
        return ours;
    }

    private void Apply(Span<float> cube, Seed seed, ReadOnlySpan<float> synthetic, Workspace scratch)
    {
        // Rock outside the active cells reflects too. Where the prior draws none, it has the mean.
        for (int cell = TensorPrimitives.IsNaNAny<float>(cube) ? 0 : cube.Length; cell < cube.Length; cell++)
        {
            cube[cell] = float.IsNaN(cube[cell]) ? problem.Prior.Mean[cell] : cube[cell];
        }

        Draw draw = new(problem, seed, synthetic.IsEmpty ? null : Discrepancy(cube, synthetic));
        (float low, float high) = (TensorPrimitives.Min(cube), TensorPrimitives.Max(cube));
        TensorPrimitives.Divide(cube, problem.Prior.Mean, cube);
        TensorPrimitives.Log(cube, cube);
        cosines.Pad(cube, scratch.Model);
        RankMap? histogram =
            problem.KeepHistogram ? new(scratch.Model, problem.Prior.Histogram, draw.Level, active) : null;
        for (int k = 0, layers = problem.Grid.Nz; k < layers; k++)
        {
            double error = draw.Level + (draw.Slope * Math.Sqrt(12) * (((k + 0.5) / layers) - 0.5));
            Span<float> map = scratch.Model.AsSpan(k * cosines.Map, cosines.Map);
            TensorPrimitives.Add(map, (float)(error * Math.Sqrt(problem.Prior.Variance)), map);
        }

        linear.Apply(scratch.Model, draw, scratch);
        if (histogram is not null)
        {
            // Turned end for end, the prior realization is a second one, nearly independent of the first.
            cube.Reverse();
            RestoreHistogram(scratch, histogram, cube);
            windows.ThroughWells(scratch.Model, scratch.Change, draw, scratch);
        }

        cosines.Unpad(histogram is null ? scratch.Model : scratch.Change, cube);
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
    private void RestoreHistogram(Workspace scratch, RankMap histogram, ReadOnlySpan<float> scatter)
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
    }

    private void Refit(Workspace scratch, float share)
    {
        TensorPrimitives.Subtract<float>(scratch.Linear, scratch.Model, scratch.Difference);
        windows.Resolve(scratch.Difference, scratch.Change, byTrace: share < 1, scratch);
        TensorPrimitives.MultiplyAdd<float>(scratch.Change, share, scratch.Model, scratch.Model);
    }
}
