using Strataloom.Engine.Grids;

namespace Strataloom.Engine.WellTests;

/// <summary>Some cells of the grid, and the part of each test's footprint that falls in them.</summary>
internal sealed class Patch
{
    /// <param name="cells">In rising order.</param>
    /// <param name="footprints">For each test, how far a unit shift moves the normal score of each cell.</param>
    public Patch(int[] cells, CellData<float>[] footprints)
    {
        Cells = cells;
        List<(int, int[], float[])> parts = [];
        foreach ((int test, CellData<float> footprint) in footprints.Index())
        {
            List<int> slots = [];
            List<float> weights = [];
            for (int n = 0, slot = 0; n < footprint.Count && slot < cells.Length;)
            {
                int order = footprint.Cells[n].CompareTo(cells[slot]);
                if (order == 0 && footprint.Values[n] != 0)
                {
                    slots.Add(slot);
                    weights.Add(footprint.Values[n]);
                }

                (n, slot) = (order <= 0 ? n + 1 : n, order >= 0 ? slot + 1 : slot);
            }

            parts.AddRange(slots.Count > 0 ? [(test, [.. slots], [.. weights])] : []);
        }

        Parts = [.. parts];
    }

    public int[] Cells { get; }

    /// <summary>The tests that reach the patch, with the positions in <see cref="Cells"/> that each moves.</summary>
    public (int Test, int[] Slots, float[] Weights)[] Parts { get; }

    /// <summary>The change of each cell's normal score, given each test's shift.</summary>
    public float[] Change(ReadOnlySpan<double> shifts)
    {
        float[] change = new float[Cells.Length];
        foreach ((int test, int[] slots, float[] weights) in Parts)
        {
            for (int n = 0; n < slots.Length; n++)
            {
                change[slots[n]] += (float)shifts[test] * weights[n];
            }
        }

        return change;
    }

    public T[] Gather<T>(ReadOnlySpan<T> cube)
    {
        var values = new T[Cells.Length];
        for (int slot = 0; slot < values.Length; slot++)
        {
            values[slot] = cube[Cells[slot]];
        }

        return values;
    }
}
