using Strataloom.Engine.Grids;
using Strataloom.Engine.Seismic;
using Strataloom.Engine.Simulation;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// The part of a grid that an update needs: its active cells, wells and live seismic, and what reflects into them.
/// </summary>
internal sealed class ActiveBox
{
    private readonly Grid whole;
    private readonly int left, front, top, layersPerSample;

    public ActiveBox(BayesianProblem problem)
    {
        (whole, ConvolutionModel forward, Problem) = (problem.Grid, problem.Survey.Forward, problem);
        (Grid, layersPerSample) = (whole, forward.LayersPerSample);
        if (whole.AllActive)
        {
            return;
        }

        (left, front, top) = (whole.Nx, whole.Ny, forward.Samples);
        (int right, int back, int bottom) = (0, 0, 0);
        ReadOnlySpan<float> seismic = problem.Survey.Observed.Span;
        for (int row = 0; row < whole.Ny * whole.Nz; row++)
        {
            (int j, int sample) = (row % whole.Ny, row / whole.Ny / layersPerSample);
            for (int i = 0; i < whole.Nx; i++)
            {
                if (whole.IsActive((row * whole.Nx) + i) || !float.IsNaN(seismic[whole.Index(i, j, sample)]))
                {
                    (left, front, top) = (Math.Min(left, i), Math.Min(front, j), Math.Min(top, sample));
                    (right, back, bottom) = (Math.Max(right, i + 1), Math.Max(back, j + 1), sample + 1);
                }
            }
        }

        foreach ((int i, int j, int k) in problem.Prior.Conditioning.Data.Cells.Select(whole.Indices))
        {
            (left, front, top) = (Math.Min(left, i), Math.Min(front, j), Math.Min(top, k / layersPerSample));
            (right, back) = (Math.Max(right, i + 1), Math.Max(back, j + 1));
            bottom = Math.Max(bottom, (k / layersPerSample) + 1);
        }

        (top, bottom) = (Math.Max(0, top - forward.Reach), Math.Min(forward.Samples, bottom + forward.Reach));
        (int nx, int ny, int nz) = (right - left, back - front, (bottom - top) * layersPerSample);
        if (nx * ny * nz < whole.Cells)
        {
            Grid = new(nx, ny, nz);
            bool[] active = [.. Enumerable.Range(0, Grid.Cells).Select(cell => whole.IsActive(InWhole(cell)))];
            Grid = new(nx, ny, nz, whole.Dx, whole.Dy, whole.Dz, rotation: whole.Rotation, active: active);
            Problem = Cropped(problem);
        }
    }

    public Grid Grid { get; }

    /// <summary>The problem within the box.</summary>
    public BayesianProblem Problem { get; }

    /// <summary>The number of a row's first cell in the whole grid.</summary>
    public int StartOfRow(int row) => InWhole(row * Grid.Nx);

    /// <summary>The number in the box of a cell of the whole grid; null outside it.</summary>
    public int? CellOf(int cell)
    {
        (int i, int j, int k) = whole.Indices(cell);
        (i, j, k) = (i - left, j - front, k - (top * layersPerSample));
        return (uint)i < Grid.Nx && (uint)j < Grid.Ny && (uint)k < Grid.Nz ? Grid.Index(i, j, k) : null;
    }

    /// <summary>The box's part of a cube of the whole grid's layers, or of its samples.</summary>
    public float[] Of(ReadOnlySpan<float> cube)
    {
        int ratio = cube.Length == whole.Cells ? 1 : layersPerSample, first = top * layersPerSample / ratio;
        float[] part = new float[Grid.Cells / ratio];
        for (int row = 0; row < part.Length / Grid.Nx; row++)
        {
            int start = whole.Index(left, front + (row % Grid.Ny), first + (row / Grid.Ny));
            cube.Slice(start, Grid.Nx).CopyTo(part.AsSpan(row * Grid.Nx));
        }

        return part;
    }

    private int InWhole(int cell)
    {
        (int i, int j, int k) = Grid.Indices(cell);
        return whole.Index(left + i, front + j, (top * layersPerSample) + k);
    }

    private BayesianProblem Cropped(BayesianProblem problem)
    {
        Conditioning known = problem.Prior.Conditioning;
        int[] cells = Array.ConvertAll(known.Data.Cells, cell => CellOf(cell)!.Value);
        float[]? trend = problem.Prior.Trend is { } carried ? Of(carried) : null;
        var conditioning = new Conditioning(Grid, known.Variogram, new(cells, known.Data.Values), trend);
        var survey = new Survey(Of(problem.Survey.Observed.Span), problem.Survey.Forward.Over(Grid.Nz), false);
        return problem with
        {
            Prior = new(problem.Prior, conditioning, Of(problem.Prior.Mean)),
            Survey = survey,
            Noise = new(Grid, survey, problem.Noise.Wavelet),
        };
    }
}
