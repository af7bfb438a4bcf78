using Strataloom.Engine.Grids;

namespace Strataloom.Engine.Simulation;

/// <summary>The facies that a prior draws, and their target proportions. A facies is an index of Codes.</summary>
public sealed class FaciesTargets
{
    private readonly float[] shares, global;
    private readonly int cellsInRow;

    /// <param name="codes">The users' code of each facies, rising.</param>
    /// <param name="shares">Rows of a share for each facies: one row, a row a layer, or a row a cell.</param>
    public FaciesTargets(Grid grid, short[] codes, float[] shares)
    {
        int rows = shares.Length / codes.Length;
        if (rows * codes.Length != shares.Length || (rows != 1 && rows != grid.Nz && rows != grid.Cells))
        {
            throw new InputException("proportions must be given for the whole grid, for each layer or for each cell");
        }

        (Codes, this.shares, cellsInRow) = (codes, shares, grid.Cells / rows);
        double[] sums = new double[Count];
        for (int cell = 0; cell < (rows == 1 ? 1 : grid.Cells); cell++)
        {
            for (int f = 0; f < Count && (rows == 1 || grid.IsActive(cell)); f++)
            {
                sums[f] += At(cell)[f];
            }
        }

        double total = sums.Sum();
        global = Array.ConvertAll(sums, sum => (float)(sum / total));
        IsUniform = rows == 1;
    }

    public ReadOnlyMemory<short> Codes { get; }

    public int Count => Codes.Length;

    /// <summary>Whether one row of proportions holds everywhere.</summary>
    public bool IsUniform { get; }

    /// <summary>P(A): the mean proportions over the active cells.</summary>
    public ReadOnlyMemory<float> Global => global;

    public ReadOnlySpan<float> At(int cell) => shares.AsSpan(cell / cellsInRow * Count, Count);

    /// <summary>The facies that has a code.</summary>
    public int IndexOf(short code) => Codes.Span.BinarySearch(code) is >= 0 and int index
        ? index
        : throw new InputException($"facies {code} is not one of {string.Join(", ", Codes.ToArray())}");

    /// <summary>The facies in whose part of the cumulative probabilities a uniform number falls.</summary>
    public static int Draw(ReadOnlySpan<float> probabilities, double uniform)
    {
        int last = 0;
        for (int f = 0; f < probabilities.Length && uniform >= 0; f++)
        {
            // Rounding may leave the sum short of 1, and must not give the rest to an impossible facies.
            last = probabilities[f] > 0 ? f : last;
            uniform -= probabilities[f];
        }

        return last;
    }
}
