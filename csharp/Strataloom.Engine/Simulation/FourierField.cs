using Strataloom.Engine.Grids;
using Strataloom.Engine.Kriging;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Standard normal fields by FFT, each brought through the data by simple kriging from all of them. Where the ranges
/// are so long that the padding would dwarf the grid, a sequential walk draws the field that is then kriged.
/// </summary>
[Bridged]
internal sealed class FourierField
{
    private const int NeighboursOfWalk = 32;
    private readonly int cells;
    private readonly int[] dataCells;
    private readonly Sites sites;
    private readonly ContinuousPrior? walk;
    private readonly Variogram variogram;
    private readonly Torus torus;
    private readonly Lock gate = new();
    private (CovarianceSpectrum Spectrum, DualWeights? Weights)? prepared;

    public FourierField(Grid grid, Variogram variogram, int[] dataCells)
    {
        (cells, this.variogram, this.dataCells) = (grid.Cells, variogram, dataCells);
        torus = new(grid, variogram, forDraws: true);
        if (!torus.CanDraw)
        {
            torus = new(grid, variogram, forDraws: false);
            var whole = new Grid(grid.Nx, grid.Ny, grid.Nz, grid.Dx, grid.Dy, grid.Dz, grid.Origin, grid.Rotation)
                .Skewed(grid.Skew);
            walk = new(new(whole, variogram, null, null, new WalkSearch(NeighboursOfWalk, Widened: true)));
        }

        sites = new(torus, dataCells);
    }

    /// <summary>Whether the FFT draws it, and not the walk.</summary>
    public bool IsExact => walk is null;

    /// <summary>About how much memory a draw needs beside its realizations.</summary>
    public double Bytes => 4.0 * torus.Lengths[0] * torus.Lengths[1] * (torus.Lengths[2] + (2.0 * torus.Counts[2]));

    /// <summary>Fills an ensemble, inactive cells too, with realizations from <paramref name="first"/> on.</summary>
    /// <param name="scores">A value for each data cell, or a row of them for each realization.</param>
    public void Simulate(Ensemble<float> cubes, int first, Seed seed, ReadOnlyMemory<double> scores, Progress progress)
    {
        InputException.ThrowIfNotCells("a realization", cubes.Cells, cells);
        if (scores.Length != sites.Count && scores.Length != (long)sites.Count * cubes.Count)
        {
            throw new InputException($"there are {scores.Length} scores for {sites.Count} data cells");
        }

        walk?.Simulate(cubes, first, seed, progress.Part(0.7));
        progress = progress.Part(walk is null ? 1 : 0.3);
        if (walk is not null && sites.Count == 0)
        {
            return;
        }

        (CovarianceSpectrum spectrum, DualWeights? weights) = Prepared(progress);
        void Draw(int n, NativeBuffer<ComplexLanes> field)
        {
            if (walk is null)
            {
                spectrum.Draw(seed.For(first + n), field, progress);
            }

            if (weights is not null)
            {
                ReadOnlySpan<double> own = scores.Span.Slice(scores.Length > sites.Count ? n * sites.Count : 0);
                float[] solved = weights.Solve(Misfits(own, spectrum, field, cubes[n].Span), progress);
                spectrum.Spread(sites, solved, field, add: walk is null, progress);
            }

            spectrum.Write(field, cubes[n], add: walk is not null);
            for (int datum = 0, row = scores.Length > sites.Count ? n * sites.Count : 0; datum < sites.Count; datum++)
            {
                cubes[n].Span[dataCells[datum]] = (float)scores.Span[row + datum];
            }

            progress.Advance(1.0 / cubes.Count);
        }

        Threads.Abreast(cubes.Count, spectrum.FieldBytes, spectrum.NewField, Draw);
    }

    internal CovarianceSpectrum Spectrum(Progress progress) => Prepared(progress).Item1;

    /// <summary>The data less the field that was drawn without them.</summary>
    private float[] Misfits(
        ReadOnlySpan<double> scores, CovarianceSpectrum spectrum, NativeBuffer<ComplexLanes> field, Span<float> walked)
    {
        float[] misfits = new float[sites.Count];
        if (walk is null)
        {
            spectrum.Read(field, sites, misfits);
        }

        for (int datum = 0; datum < misfits.Length; datum++)
        {
            misfits[datum] = (float)scores[datum] - (walk is null ? misfits[datum] : walked[dataCells[datum]]);
        }

        return misfits;
    }

    private (CovarianceSpectrum, DualWeights?) Prepared(Progress progress)
    {
        lock (gate)
        {
            if (prepared is null)
            {
                var spectrum = new CovarianceSpectrum(torus, variogram, progress);
                prepared = (spectrum, sites.Count == 0 ? null : new(spectrum, variogram, sites, progress));
            }

            return prepared.Value;
        }
    }
}
