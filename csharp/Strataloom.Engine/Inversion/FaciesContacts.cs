using Strataloom.Engine.Grids;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// How unlikely it is that two facies meet along each axis, as a realization of the prior shows it: minus the
/// logarithm of how much more often they do than by chance.
/// </summary>
internal sealed class FaciesContacts
{
    private readonly float[] costs;
    private readonly int facies;

    /// <param name="example">The index of each cell's facies; negative where it has none.</param>
    public FaciesContacts(Grid grid, ReadOnlySpan<short> example, int facies)
    {
        (this.facies, costs) = (facies, new float[3 * facies * facies]);
        for (int axis = 0; axis < 3; axis++)
        {
            // One more of each pair, so that no contact is impossible for want of a sample.
            double[] pairs = [.. Enumerable.Repeat(1.0, facies * facies)];
            (int step, int length) = axis switch
            {
                0 => (1, grid.Nx),
                1 => (grid.Nx, grid.Ny),
                _ => (grid.Columns, grid.Nz),
            };
            for (int cell = 0; cell + step < example.Length; cell++)
            {
                (int first, int second) = (example[cell], example[cell + step]);
                if (first >= 0 && second >= 0 && (cell / step % length) + 1 < length)
                {
                    pairs[(first * facies) + second]++;
                }
            }

            double total = pairs.Sum();
            double[] shares = [.. Enumerable.Range(0, facies).Select(own => Enumerable.Range(0, facies)
                .Sum(other => pairs[(own * facies) + other] + pairs[(other * facies) + own]) / 2 / total)];
            for (int pair = 0; pair < pairs.Length; pair++)
            {
                double byChance = total * shares[pair / facies] * shares[pair % facies];
                costs[(axis * pairs.Length) + pair] = (float)Math.Log(byChance / pairs[pair]);
            }
        }
    }

    /// <summary>Of one facies and the next along an axis. It is 0 if either is missing.</summary>
    public float Cost(int axis, int first, int second) =>
        first < 0 || second < 0 ? 0 : costs[(((axis * facies) + first) * facies) + second];

    /// <summary>The same, less the mean of what each costs beside its own kind: the price of the edge alone.</summary>
    public float Edge(int axis, int first, int second) => first < 0 || second < 0 ? 0
        : (Cost(axis, first, second) + Cost(axis, second, first) - Cost(axis, first, first)
            - Cost(axis, second, second)) / 2;
}
