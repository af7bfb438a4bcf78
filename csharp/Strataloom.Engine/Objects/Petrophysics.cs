using System.Collections.Concurrent;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// A property that belongs to the bodies: each cell's value depends on its own body, and the logs in that.
/// </summary>
[Bridged]
internal sealed class Petrophysics(ObjectSet set, short[] facies, ObjectProperty[] models, Seed seed)
{
    private readonly Dictionary<short, ObjectProperty> byFacies = facies.Zip(models).ToDictionary();
    private readonly ConcurrentDictionary<(int Id, BodyPart Part), BodyResiduals> residuals = new();

    /// <summary>Fills a cube that holds the mean of the samples in each cell that has any.</summary>
    public void Fill(Memory<float> cube, Point[] places, double[] values, Progress progress)
    {
        Grid grid = set.Grid;
        CellData<double> logs = CellData.Average(grid, places, values);
        (int Cell, double Value)[][] byBody =
            [.. logs.Cells.Zip(logs.Values).GroupBy(log => Owner(log.First)).Select(own => own.ToArray())];
        Threads.For(byBody.Length, body => Residuals(byBody[body][0].Cell).Condition(
            [.. byBody[body].Select(log => Trend(log.Cell).Place)],
            [.. byBody[body].Select(log => log.Value - At(log.Cell))]));
        Threads.ForRanges(grid.Cells, 1 << 14, (start, end) =>
        {
            Span<float> cells = cube.Span;
            for (int cell = start; cell < end; cell++)
            {
                cells[cell] = set.Cube.Ids[cell] < 0 ? float.NaN : (float)At(cell);
            }

            progress.Advance((double)(end - start) / grid.Cells);
        });
        for (int log = 0; log < logs.Count; log++)
        {
            cube.Span[logs.Cells[log]] = (float)logs.Values[log];
        }
    }

    private (int Id, BodyPart Part) Owner(int cell) =>
        set.Cube.Ids[cell] is > 0 and var id ? (id, set.Cube.PartAt(cell)) : default;

    private BodyResiduals Residuals(int cell)
    {
        (int Id, BodyPart Part) owner = Owner(cell);
        return residuals.TryGetValue(owner, out BodyResiduals? known) ? known
            : residuals.GetOrAdd(owner, new BodyResiduals(byFacies[set.FaciesAt(cell)], SeedOf(owner), owner.Id > 0));
    }

    private Seed SeedOf((int Id, BodyPart Part) owner) =>
        owner.Part == BodyPart.Core ? seed.For(owner.Id) : seed.For(owner.Id).For((int)owner.Part);

    private double At(int cell)
    {
        ((double trend, Point place), BodyResiduals own) = (Trend(cell), Residuals(cell));
        return trend + own.Shift + own.At(place);
    }

    /// <summary>A cell's trend, and its place in its body's own coordinates.</summary>
    private (double Value, Point Place) Trend(int cell)
    {
        (ObjectProperty model, Point place) = (byFacies[set.FaciesAt(cell)], set.Grid.Centre(cell));
        if (set.Cube[set.Cube.Ids[cell]] is not { } body)
        {
            return (model.Mean, place);
        }

        Footing footing = body.FootingAt(place.X, place.Y);
        (double top, double bottom) = body.Depths(footing);
        double trend = (model.Along * footing.Along / body.Placement.Length)
            + (model.Across * (Math.Abs(footing.Across) - 0.5))
            + (model.Up * (((bottom - place.Z) / (bottom - top)) - 0.5));
        return (model.Mean + trend,
            new(footing.Along, footing.Offset, place.Z - double.Lerp(top, bottom, body.Shape.Doming)));
    }
}
