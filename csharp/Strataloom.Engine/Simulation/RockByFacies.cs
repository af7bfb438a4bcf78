using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>Assembles a property from its values in each facies.</summary>
public static class RockByFacies
{
    /// <summary>Writes the cells of one facies, and leaves the others as they are.</summary>
    /// <param name="facies">One cube for all realizations, or one for each.</param>
    /// <param name="values">Likewise; or one number for all cells.</param>
    public static void Fill(Ensemble<short> facies, short code, Ensemble<float> values, Ensemble<float> rock) =>
        Threads.For(rock.Count, n =>
        {
            ReadOnlySpan<short> codes = facies[n % facies.Count].Span;
            ReadOnlySpan<int> own = MemoryMarshal.Cast<float, int>(values[n % values.Count].Span);
            Span<int> cube = MemoryMarshal.Cast<float, int>(rock[n].Span);
            int stride = own.Length == 1 ? 0 : 1;
            for (int cell = 0; cell < cube.Length; cell++)
            {
                // A mask and not a branch, which the facies' boundaries would mispredict.
                int inside = -(codes[cell] == code ? 1 : 0);
                cube[cell] = (inside & own[cell * stride]) | (~inside & cube[cell]);
            }
        });
}
