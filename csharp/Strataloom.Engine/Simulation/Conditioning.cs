using Strataloom.Engine.Grids;
using Strataloom.Engine.Kriging;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Simulation;

/// <summary>What every realization of a continuous property honours: a variogram, hard data and a trend.</summary>
public sealed class Conditioning
{
    private readonly Lazy<SequentialKriging> kriging;
    private readonly Lazy<FourierField> fourier;

    public Conditioning(
        Grid grid, Variogram variogram, CellData<double>? data = null, float[]? trend = null, int neighbours = 24)
        : this(grid, variogram, data, trend, new WalkSearch(neighbours))
    {
    }

    public Conditioning(Grid grid, Variogram variogram, CellData<double>? data, float[]? trend, WalkSearch search)
    {
        InputException.ThrowIfNotCells("trend", trend?.Length ?? grid.Cells, grid.Cells);
        (Grid, Data, Trend) = (grid, data ?? new([], []), trend);
        Array.ForEach(Data.Values, value => InputException.ThrowIfNotSingle("data", value));
        Residuals = [.. Data.Cells.Zip(Data.Values, (cell, value) => value - (trend?[cell] ?? 0))];
        Variogram = Data.Count > 1 && variogram.SmoothSill > 0
            ? new Kriger(variogram, Array.ConvertAll(Data.Cells, grid.Centre), Residuals).Variogram
            : variogram;
        kriging = new(() => new(grid, Variogram, Data.Cells, search));
        fourier = new(() => new(grid, Variogram, Data.Cells));
    }

    public Grid Grid { get; }

    /// <summary>The variogram in use: the one given, with a nugget if it was too smooth for the data.</summary>
    public Variogram Variogram { get; }

    public CellData<double> Data { get; }

    /// <summary>The data less the trend.</summary>
    public double[] Residuals { get; }

    internal float[]? Trend { get; }

    internal SequentialKriging Kriging => kriging.Value;

    internal FourierField Fourier => fourier.Value;

    /// <summary>Writes the data into a realization exactly, and blanks its inactive cells.</summary>
    internal void Impose(Span<float> cube)
    {
        for (int datum = 0; datum < Data.Count; datum++)
        {
            cube[Data.Cells[datum]] = (float)Data.Values[datum];
        }

        Grid.Blank(cube, float.NaN);
    }
}
