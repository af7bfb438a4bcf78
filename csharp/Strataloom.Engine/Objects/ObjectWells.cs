using System.Collections.Concurrent;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Facies observed in wells.</summary>
/// <param name="wells">For each sample, the index of its well's name; -1 if it has none.</param>
public sealed class ObjectWells(Grid grid, Point[] places, short[] facies, int[] wells, string[] names)
{
    private readonly CellData<short> cells = CellData.MostFrequent(grid, places, facies);
    private readonly ConcurrentDictionary<FamilyOnGrid, WellDensity> densities = new();

    internal WellDensity Density(FamilyOnGrid family, WellColumn[] columns) =>
        densities.GetOrAdd(family, _ => new(family, columns));

    /// <summary>New columns, in which no body is counted.</summary>
    internal WellColumn[] Columns(FamilyOnGrid[] families)
    {
        var ranks = families.SelectMany(family => family.Shape.Parts.Select(family.Shape.RockOf))
            .DistinctBy(rock => rock.Facies).ToDictionary(rock => rock.Facies, rock => rock.Rank);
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
        WellColumn[] columns = [.. logs.Select(log => Column(log.Key, log.Value))];
        FindContacts(columns);
        return columns;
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

    private void FindContacts(WellColumn[] columns)
    {
        var byIndex = columns.ToDictionary(column => column.Index);
        foreach (WellColumn column in columns)
        {
            (int i, int j, _) = grid.Indices(column.Index);
            for (int near = 0; near < 9; near++)
            {
                (int otherI, int otherJ) = (i + (near % 3) - 1, j + (near / 3) - 1);
                if (near == 4 || otherI < 0 || otherI >= grid.Nx
                    || !byIndex.TryGetValue(grid.Index(otherI, otherJ, 0), out WellColumn? other))
                {
                    continue;
                }

                foreach ((int layer, int step) in (ReadOnlySpan<(int, int)>)[(column.First, -1), (column.End - 1, 1)])
                {
                    // The well leaves this column by its first or last cell, for one beside it or one layer on.
                    short next = other.FaciesAt(other.FaciesAt(layer) == WellColumn.Unknown ? layer + step : layer);
                    if (column.End - column.First < grid.Nz && next != WellColumn.Unknown
                        && next != column.FaciesAt(layer))
                    {
                        column.Contacts.Add(layer);
                    }
                }
            }
        }
    }
}
