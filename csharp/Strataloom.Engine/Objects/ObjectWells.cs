using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Facies observed in wells.</summary>
/// <param name="wells">For each sample, the index of its well's name; -1 if it has none.</param>
public sealed class ObjectWells(Grid grid, Point[] places, short[] facies, int[] wells, string[] names)
{
    private readonly CellData<short> cells = CellData.MostFrequent(grid, places, facies);

    /// <summary>New columns, in which no body is counted.</summary>
    internal WellColumn[] Columns(FamilyOnGrid[] families)
    {
        var ranks = families.DistinctBy(family => family.Shape.Facies)
            .ToDictionary(family => family.Shape.Facies, family => family.Shape.Rank);
        SortedDictionary<int, short[]> logs = [];
        for (int datum = 0; datum < cells.Count; datum++)
        {
            (int layer, int column) = Math.DivRem(cells.Cells[datum], grid.Columns);
            if (!logs.TryGetValue(column, out short[]? log))
            {
                logs[column] = log = [.. Enumerable.Repeat(WellColumn.Unknown, grid.Nz)];
            }

            log[layer] = cells.Values[datum];
        }

        int Rank(short code) => code == WellColumn.Unknown ? int.MaxValue : ranks.GetValueOrDefault(code, -1);
        WellColumn Column(int index, short[] log) =>
            new(index, grid.Centre(index).X, grid.Centre(index).Y, log, Array.ConvertAll(log, Rank));
        return [.. logs.Select(log => Column(log.Key, log.Value))];
    }

    /// <summary>The well that passes through some layers of a column, and their depths.</summary>
    internal (string Well, double Top, double Base) Describe(WellColumn column, int first, int end)
    {
        int cell = column.Index + (first * grid.Columns);
        int sample = Array.FindIndex(places, place => grid.CellAt(place) == cell);
        (double x, double y, _) = places[sample];
        string name = wells[sample] >= 0 ? names[wells[sample]] : $"at ({x:G10}, {y:G10})";
        return (name, grid.Origin.Z + (first * grid.Dz), grid.Origin.Z + (end * grid.Dz));
    }
}
