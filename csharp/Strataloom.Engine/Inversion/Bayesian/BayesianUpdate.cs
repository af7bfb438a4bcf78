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
    private readonly BayesianProblem whole, problem;
    private readonly ActiveBox box;
    private readonly LateralCosines cosines;
    private readonly Windows windows;
    private readonly ILinearUpdate linear;
    private readonly bool[] active = [];

    /// <param name="forDraws">Whether it is to update realizations, and not only to give the mean.</param>
    internal BayesianUpdate(BayesianProblem whole, bool forDraws, Progress progress)
    {
        (this.whole, box) = (whole, new(whole));
        (problem, Grid grid) = (box.Problem, box.Grid);
        cosines = new(grid, progress);
        linear = windows = new(problem, cosines, progress);
        if (!forDraws)
        {
            return;
        }

        windows.PrepareDraws();
        bool exact = grid.Cells <= DenseUpdate.MostCells && problem.Errors == SeismicErrors.Textbook;
        linear = exact ? new DenseUpdate(problem, cosines, progress) : windows;
        active = new bool[grid.Nz * cosines.Map];
        cosines.EachRow(grid.Ny * grid.Nz, row =>
        {
            for (int i = 0; i < grid.Nx; i++)
            {
                active[(row * cosines.Row) + i] = grid.IsActive((row * grid.Nx) + i);
            }
        });
    }

    private delegate void RowWork(Span<float> cells, ReadOnlySpan<float> mean, Span<float> padded);

    /// <summary>Updates realizations <paramref name="first"/>, <paramref name="first"/> + 1, ... in place.</summary>
    /// <param name="synthetic">Their seismic by another forward model, if ours is only to give the gain.</param>
    public static void Apply(
        BayesianProblem problem, Ensemble<float> impedance, int first, Seed seed, Progress progress,
        Ensemble<float>? synthetic = null) =>
        new BayesianUpdate(problem, forDraws: true, progress).Apply(impedance, first, seed, progress, synthetic);

    /// <summary>The posterior mean of impedance given the seismic, but none of the wells' values.</summary>
    public static float[] FromSeismicAlone(BayesianProblem problem, Progress progress)
    {
        var update = new BayesianUpdate(problem, forDraws: false, progress);
        float[] cube = [.. problem.Prior.Mean];
        update.ToImpedance(update.Likeliest(), cube, 0, float.PositiveInfinity);
        return cube;
    }

    /// <summary>The same in some cells.</summary>
    internal double[] FromSeismicAlone(int[] cells)
    {
        float[] model = cells.Length > 0 ? Likeliest() : [];
        return Array.ConvertAll(cells, cell =>
            whole.Prior.Mean[cell] * (box.CellOf(cell) is int own ? Math.Exp(model[cosines.Place(own)]) : 1));
    }

    internal void Apply(Ensemble<float> impedance, int first, Seed seed, Progress progress, Ensemble<float>? synthetic)
    {
        int layers = box.Grid.Nz;
        Threads.Abreast(impedance.Count, windows.WorkspaceBytes(layers), () => windows.NewWorkspace(layers), (n, own) =>
        {
            Apply(impedance[n], seed.For(first + n), synthetic is null ? [] : synthetic[n].Span, own);
            progress.Advance(1.0 / impedance.Count);
        });
    }

    private float[] Likeliest()
    {
        Workspace space = windows.NewWorkspace(box.Grid.Nz);
        windows.Mean(space.Model, space);
        return space.Model;
    }

    /// <summary>A model's seismic by our forward model, less that by another.</summary>
    private float[] Discrepancy(Memory<float> cube, ReadOnlySpan<float> synthetic)
    {
        float[] ours = new float[synthetic.Length];
        whole.Survey.Forward.Synthesize(new Ensemble<float>(cube), new Ensemble<float>(ours), new());
        TensorPrimitives.Subtract(ours, synthetic, ours);
        return box.Of(ours);
    }

    /// <summary>Pairs each of the box's rows in a cube of the whole grid with that in a padded one.</summary>
    private void EachRow(Memory<float> cube, float[] padded, RowWork work) =>
        cosines.EachRow(box.Grid.Ny * box.Grid.Nz, row => work(
            cube.Span.Slice(box.StartOfRow(row), cosines.Nx), problem.Prior.Mean.AsSpan(row * cosines.Nx, cosines.Nx),
            padded.AsSpan(row * cosines.Row, cosines.Row)));

    private void ToImpedance(float[] model, Memory<float> cube, float low, float high) =>
        EachRow(cube, model, (cells, mean, padded) =>
        {
            TensorPrimitives.Exp<float>(padded[..cells.Length], cells);
            TensorPrimitives.Multiply(cells, mean, cells);
            TensorPrimitives.Clamp(cells, low, high, cells);
        });

    private void Apply(Memory<float> cube, Seed seed, ReadOnlySpan<float> synthetic, Workspace scratch)
    {
        // Rock outside the active cells reflects too. Where the prior draws none, it has the mean.
        Threads.ForRanges(cube.Length, 1 << 16, (start, end) =>
        {
            Span<float> cells = cube.Span;
            for (int cell = TensorPrimitives.IsNaNAny<float>(cells[start..end]) ? start : end; cell < end; cell++)
            {
                cells[cell] = float.IsNaN(cells[cell]) ? whole.Prior.Mean[cell] : cells[cell];
            }
        });

        Draw draw = new(problem, seed, synthetic.IsEmpty ? null : Discrepancy(cube, synthetic));
        (float low, float high) = problem.KeepHistogram ? RankMap.Extremes(cube) : (0, float.PositiveInfinity);
        float[] model = scratch.Model;
        EachRow(cube, model, (cells, mean, padded) =>
        {
            TensorPrimitives.Divide(cells, mean, cells);
            TensorPrimitives.Log(cells, cells);
            cells.CopyTo(padded);
            padded[cells.Length..].Clear();
        });
        RankMap? histogram = problem.KeepHistogram ? new(model, problem.Prior.Histogram, draw.Level, active) : null;
        cosines.InRuns(model.Length, (run, k, _) =>
        {
            double error = draw.Level + (draw.Slope * Math.Sqrt(12) * (((k + 0.5) / problem.Grid.Nz) - 0.5));
            Span<float> cells = model.AsSpan(run);
            TensorPrimitives.Add(cells, (float)(error * Math.Sqrt(problem.Prior.Variance)), cells);
        });

        linear.Apply(model, draw, scratch);
        if (histogram is not null)
        {
            RestoreHistogram(scratch, histogram, cube);
            windows.ThroughWells(model, scratch.Change, draw, scratch);
        }

        ToImpedance(histogram is null ? model : scratch.Change, cube, low, high);
        whole.Prior.Conditioning.Impose(cube.Span);
    }

    /// <summary>
    /// Alternates a rank-preserving map with undoing the part of its change that the seismic resolves. The map to the
    /// histogram narrows the spread within a facies, so noise is added to restore it.
    /// </summary>
    /// <param name="prior">The realization before the update, as logarithms over the mean.</param>
    private void RestoreHistogram(Workspace scratch, RankMap histogram, Memory<float> prior)
    {
        (float[] model, float[] before, int rows) = (scratch.Model, scratch.Linear, box.Grid.Ny * box.Grid.Nz);
        cosines.InRuns(model.Length, (run, _, _) => model.AsSpan(run).CopyTo(before.AsSpan(run)));
        histogram.Apply(model);

        // Turned end for end, the prior realization is a second one, nearly independent of the first.
        cosines.EachRow(rows, row =>
        {
            Span<float> scatter = prior.Span.Slice(box.StartOfRow(rows - 1 - row), cosines.Nx);
            Span<float> cells = model.AsSpan(row * cosines.Row, cosines.Nx);
            scatter.Reverse();
            TensorPrimitives.MultiplyAdd<float>(scatter, Scatter, cells, cells);
        });
        Refit(scratch, 1);
        histogram.Apply(model);
        Refit(scratch, 1);
        histogram.Apply(model);
        Refit(scratch, LastRefit);
    }

    private void Refit(Workspace scratch, float share)
    {
        (float[] model, float[] difference, float[] change) = (scratch.Model, scratch.Difference, scratch.Change);
        cosines.InRuns(model.Length, (run, _, _) =>
            TensorPrimitives.Subtract<float>(scratch.Linear.AsSpan(run), model.AsSpan(run), difference.AsSpan(run)));
        windows.Resolve(difference, change, byTrace: share < 1, scratch);
        cosines.InRuns(model.Length, (run, _, _) =>
            TensorPrimitives.MultiplyAdd<float>(change.AsSpan(run), share, model.AsSpan(run), model.AsSpan(run)));
    }
}
