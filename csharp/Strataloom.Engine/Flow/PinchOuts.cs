using Strataloom.Engine.Grids;

namespace Strataloom.Engine.Flow;

/// <summary>Eclipse's MINPV and PINCH: cells too small to keep, and the connections that pass through them.</summary>
/// <param name="leastPoreVolume">In m³: one value, or one a cell.</param>
/// <param name="thickness">That of the thickest cell that is no barrier; negative for none.</param>
/// <param name="bridgesGaps">Whether a cell under the least pore volume is no barrier, however thick.</param>
[Bridged]
internal sealed class PinchOuts(float[] leastPoreVolume, double thickness, bool bridgesGaps)
{
    private readonly CellValues least = new(leastPoreVolume);

    /// <summary>Sets the small pore volumes to 0, and gives the pairs that are joined through others.</summary>
    internal List<(int Upper, int Lower)> Remove(CornerPointGrid grid, Span<double> poreVolumes)
    {
        List<(int, int)> bridges = [];
        int[] above = new int[grid.Columns];
        Array.Fill(above, -1);
        for (int cell = 0; cell < grid.Cells; cell++)
        {
            ref int upper = ref above[cell % above.Length];
            if (poreVolumes[cell] > 0 && poreVolumes[cell] >= least[cell])
            {
                if (upper >= 0 && cell - upper > above.Length)
                {
                    bridges.Add((upper, cell));
                }

                upper = cell;
                continue;
            }

            bool isSmall = poreVolumes[cell] > 0 || (grid.IsActive(cell) && grid.IsCollapsed(cell));
            bool passes = (isSmall && bridgesGaps) || (thickness >= 0 && grid.Thickness(cell) <= thickness);
            (poreVolumes[cell], upper) = (0, passes ? upper : -1);
        }

        return bridges;
    }
}
