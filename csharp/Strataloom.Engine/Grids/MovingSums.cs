namespace Strataloom.Engine.Grids;

/// <summary>Sums of a cube over a box around each cell, which ends at the grid's sides.</summary>
internal static class MovingSums
{
    /// <param name="reach">How many cells the box has on each side, along x, y and z.</param>
    public static float[] Of(Grid grid, float[] cube, int[] reach) =>
        Along(Along(Along(cube, 1, grid.Nx, reach[0]), grid.Nx, grid.Ny, reach[1]), grid.Columns, grid.Nz, reach[2]);

    private static float[] Along(float[] values, int stride, int count, int reach)
    {
        float[] sums = new float[values.Length];
        for (int cell = 0; cell < values.Length; cell++)
        {
            int place = cell / stride % count;
            for (int step = -Math.Min(reach, place); step <= Math.Min(reach, count - 1 - place); step++)
            {
                sums[cell] += values[cell + (step * stride)];
            }
        }

        return sums;
    }
}
