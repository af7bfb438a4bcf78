using System.Numerics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.MultiplePoint;

/// <param name="Radii">The template's semi-axes in cells of the finest grid, along the image's axes.</param>
/// <param name="Neighbours">The most nodes of a template.</param>
/// <param name="Grids">The coarsest grid takes every 2^(Grids - 1)th cell; 0 suits it to the image.</param>
/// <param name="MinReplicates">A datum is dropped if the image would show the data event less often with it.</param>
/// <param name="Servo">From 0, for no correction of proportions, towards 1.</param>
/// <param name="Sweeps">How many times nodes in patterns that the image lacks are drawn again on each grid.</param>
public sealed record SnesimSettings(
    Point Radii, int Neighbours, int Grids, int MinReplicates, double Servo, int Sweeps);

/// <summary>Single normal equation simulation (Strebelle, 2002). Threads may share one.</summary>
public sealed partial class Snesim
{
    internal const byte Unknown = byte.MaxValue;

    // How many of the image's places the stores of one grid take in all, and one zone's at the least.
    private const int MostPlaces = 1 << 18, FewestPlaces = 1 << 15;
    private readonly Grid grid;
    private readonly TrainingImage image;
    private readonly CellData<short> wells;
    private readonly FaciesTargets targets;
    private readonly Zones zones;
    private readonly SnesimSettings settings;
    private readonly Layering? layering;
    private readonly GridLevel[] levels;
    private readonly NodeSearch[] searches;
    private readonly int[]? regionOfCell;
    private readonly int regions = 1;

    /// <summary>Builds the pattern stores, which all later simulations share.</summary>
    public Snesim(
        Grid grid, TrainingImage image, CellData<short> wells, FaciesTargets targets, Zones zones,
        SnesimSettings settings, Progress progress)
        : this(grid, image, wells, targets, zones, settings, false, progress)
    {
    }

    /// <summary>Builds the pattern stores, which all later simulations share.</summary>
    /// <param name="byLayers">Whether a cube is drawn layer by layer, if its bodies are thin and long.</param>
    public Snesim(
        Grid grid, TrainingImage image, CellData<short> wells, FaciesTargets targets, Zones zones,
        SnesimSettings settings, bool byLayers, Progress progress)
    {
        (this.grid, this.image, this.wells, this.targets) = (grid, image, wells, targets);
        (this.zones, this.settings) = (zones, settings);
        Lag size = new(grid.Nx, grid.Ny, grid.Nz);
        layering = byLayers && grid.Nz > 2 && settings.Grids != 1 ? Layering.Of(image, zones) : null;
        levels =
        [
            .. Spacings(size).Select(spacing => new GridLevel(grid, spacing, wells, targets.IndexOf)),
            .. layering is { Step: > 1 }
                ? [new GridLevel(grid, new(1, 1, 1), wells, targets.IndexOf, layering.Heading)]
                : Array.Empty<GridLevel>(),
        ];
        searches = new NodeSearch[levels.Length * zones.Count];
        Threads.For(searches.Length, index =>
        {
            (GridLevel level, int zone) = (levels[index / zones.Count], index % zones.Count);
            Anisotropy toImage = zones.ToImage[zone];
            Template template = new(
                image, toImage, settings.Radii, settings.Neighbours, size, level.Spacing, layering?.OwnLayer(level));
            int places = (int)Math.Max(FewestPlaces, zones.Shares[zone] * MostPlaces);
            searches[index] = new(
                image, toImage, template, size, level.WellsNearby.Where(node => zones.Of(node.Key) == zone), places);
            progress.Advance(1.0 / searches.Length);
        });
        if (!targets.IsUniform)
        {
            (regionOfCell, regions) = Regions();
        }
    }

    /// <summary>Fills an ensemble with the codes of realizations <paramref name="first"/> and on.</summary>
    /// <param name="probabilities">A cube of soft probabilities for each facies, or null.</param>
    public void Simulate(
        Ensemble<short> ensemble, int first, Seed seed, Ensemble<float>? probabilities, double tau, Progress progress)
    {
        InputException.ThrowIfNotCells("a realization", ensemble.Cells, grid.Cells);
        InputException.ThrowIfNotCells("probabilities", probabilities?.Cells ?? grid.Cells, grid.Cells);
        TauModel? soft = probabilities is null ? null : new(probabilities, targets.Global.Span, tau);
        Threads.For(ensemble.Count, () => new Walk(this, soft), (index, walk) =>
            walk.Simulate(ensemble[index].Span, seed.For((long)first + index), progress.Part(1.0 / ensemble.Count)));
    }

    /// <summary>Draws a realization again in part, around the cells that stay.</summary>
    /// <param name="change">From 0, which keeps a cell, to 1, which draws it anew.</param>
    public void Redraw(
        ReadOnlyMemory<short> facies, ReadOnlyMemory<float> change, Memory<short> redrawn, int number, Seed seed,
        Progress progress)
    {
        InputException.ThrowIfNotCells("a realization", redrawn.Length, grid.Cells);
        new Walk(this, null, new(targets, facies, change)).Simulate(redrawn.Span, seed.For(number), progress);
    }

    private NodeSearch SearchAt(int level, int cell) => searches[(level * zones.Count) + zones.Of(cell)];

    private IEnumerable<Lag> Spacings(Lag size)
    {
        double Mean(Func<Anisotropy, double> value) =>
            Math.Exp(zones.ToImage.Zip(zones.Shares, (map, share) => share * Math.Log(value(map))).Sum());

        // Lengths along the image's axes, as cells along one of the grid's.
        double Cells(Point lengths, int axis) => Mean(map => 1 / Template.ToSphere(map, lengths).Column(axis).Length);
        int Coarsest(int axis)
        {
            // Nodes much farther apart than bodies are long would be drawn as noise, which finer grids must obey.
            double span = Cells(image.Size.Point, axis);
            double widest = settings.Grids == 0
                ? Math.Min(span / 7, 1.25 * Cells(image.RunLengths, axis))
                : Math.Min(span / 3, 1 << (settings.Grids - 1));
            return 1 << BitOperations.Log2((uint)Math.Min(widest + 1e-6, size[axis] - 1));
        }

        double Unit(int axis) => 1 / Cells(image.RunLengths, axis);
        if (layering is null)
        {
            return GridLevel.Spacings(Lag.Of(Coarsest), [Unit(0), Unit(1), Unit(2)]);
        }

        double[] units = [Math.Pow(Unit(0), Template.Likeness), Math.Pow(Unit(1), Template.Likeness), 0];
        return GridLevel.Spacings(new(Coarsest(0), Coarsest(1), 1), units)
            .Select(spacing => spacing with { Z = layering.Step });
    }

    /// <summary>The servo's regions: the cells of one layer whose targets agree to a tenth.</summary>
    private (int[] OfCell, int Count) Regions()
    {
        Dictionary<(int Layer, long Targets), int> numbers = [];
        int[] ofCell = new int[grid.Cells];
        foreach (int cell in Enumerable.Range(0, grid.Cells).Where(grid.IsActive))
        {
            long digits = 0;
            foreach (float share in targets.At(cell))
            {
                digits = unchecked((digits * 11) + (long)Math.Round(10 * share));
            }

            numbers.TryAdd((cell / grid.Columns, digits), numbers.Count);
            ofCell[cell] = numbers[(cell / grid.Columns, digits)];
        }

        return (ofCell, numbers.Count);
    }
}
