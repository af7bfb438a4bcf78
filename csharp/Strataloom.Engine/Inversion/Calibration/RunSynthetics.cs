using Strataloom.Engine.Grids;
using Strataloom.Engine.Seismic;

namespace Strataloom.Engine.Inversion;

/// <summary>The seismic along a stretch of a well, beside its synthetics at each shift that the log may need.</summary>
internal sealed class RunSynthetics
{
    /// <summary>How far a log may be early or late, in samples.</summary>
    public const int Reach = 3;

    // A sample is judged if this little of the wavelet's energy falls beyond the log. A wavelet with long tails, or
    // a short log, keeps its better half of the samples, up to the second limit.
    private const double Unlogged = 0.005, MostUnlogged = 0.1;

    /// <param name="quadrature">The survey's forward model, with the wavelet rotated by 90 degrees.</param>
    public RunSynthetics(Grid grid, Survey survey, ConvolutionModel quadrature, CellData<double> wells, LoggedRun run)
    {
        ConvolutionModel forward = survey.Forward;
        (Run, int ratio, int length) = (run, forward.LayersPerSample, run.Data.Length);
        double[] reflectivity = [.. run.Data.Zip(run.Data.Skip(1), (above, below) =>
            (wells.Values[below] - wells.Values[above]) / (wells.Values[below] + wells.Values[above]))];
        bool Ends(int layer) => (uint)layer >= grid.Nz
            || !grid.IsActive((layer * grid.Columns) + (wells.Cells[run.DatumAt(layer)] % grid.Columns));
        (bool atTop, bool atBase) = (Ends(run.Top - 1), Ends(run.Top + length));

        Sample[] Samples(int shift) =>
        [
            .. from sample in Enumerable.Range(run.Top / ratio, (length / ratio) + 1)
               where sample < forward.Samples
               let layer = ((sample + 1) * ratio) - 1
               let trace = wells.Cells[run.DatumAt(layer)] % grid.Columns
               let observed = survey.Observed.Span[(sample * grid.Columns) + trace]
               where !float.IsNaN(observed)
               let offset = layer - run.Top - (shift * ratio)
               let beyond = forward.EnergyBeyond(offset, reflectivity.Length)
               select new Sample(
                   sample, observed, Roughness(grid, survey, sample, trace), forward.Sum(reflectivity, offset),
                   quadrature.Sum(reflectivity, offset), beyond.Above + beyond.Below,
                   (atTop ? beyond.Above : 0) + (atBase ? beyond.Below : 0)),
        ];

        All = [.. Enumerable.Range(-Reach, (2 * Reach) + 1).Select(Samples)];
        double[] missing = [.. All[Reach].Select(sample => sample.Unlogged).Order()];
        double limit = Math.Clamp(missing.ElementAtOrDefault(missing.Length / 2), Unlogged, MostUnlogged);
        Judged = Array.ConvertAll(All, samples => Array.FindAll(samples, sample => sample.Unlogged <= limit));
    }

    public LoggedRun Run { get; }

    /// <summary>The live samples, for each shift from -<see cref="Reach"/>; a positive one delays the log.</summary>
    public Sample[][] All { get; }

    /// <summary>Those of them that the log alone accounts for.</summary>
    public Sample[][] Judged { get; }

    /// <summary>A sample less the mean of those beside it, for which it stands in itself where they lack.</summary>
    private static double Roughness(Grid grid, Survey survey, int sample, int trace)
    {
        (int i, int j, int at) = (trace % grid.Nx, trace / grid.Nx, (sample * grid.Columns) + trace);
        double Step(bool inside, int stride) =>
            inside && survey.Observed.Span[at] - survey.Observed.Span[at + stride] is var step and not float.NaN
                ? step : 0;
        int axes = Math.Max(1, (grid.Nx > 1 ? 1 : 0) + (grid.Ny > 1 ? 1 : 0));
        return (Step(i > 0, -1) + Step(i < grid.Nx - 1, 1) + Step(j > 0, -grid.Nx) + Step(j < grid.Ny - 1, grid.Nx))
            / (2 * axes);
    }

    /// <param name="Unlogged">The share of the wavelet's energy that falls beyond the log.</param>
    /// <param name="Outside">The part of that share which falls beyond the model too.</param>
    public readonly record struct Sample(
        int Index, double Observed, double Roughness, double InPhase, double Quadrature, double Unlogged,
        double Outside);
}
