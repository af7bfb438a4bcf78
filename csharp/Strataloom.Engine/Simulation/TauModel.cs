using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Soft probabilities P(A|C), and Journel's (2002) rule that joins them to a simulation's own P(A|B):
/// P(A|B,C) is proportional to P(A|B) (P(A|C) / P(A))^τ. For two facies that is his x / b = (c / a)^τ.
/// </summary>
public sealed class TauModel
{
    // Keeps the ratio finite for a facies whose global proportion is 0.
    private const float Rarest = 1e-6f;
    private readonly float[] ratios;
    private readonly int facies;

    /// <param name="soft">A cube of P(A|C) for each facies. It is read here and not kept.</param>
    /// <param name="global">P(A) for each facies.</param>
    /// <param name="tau">The weight of the soft data: 1 if they are independent of the rest.</param>
    public TauModel(Ensemble<float> soft, ReadOnlySpan<float> global, double tau)
    {
        facies = global.Length;
        if (soft.Count != facies)
        {
            throw new InputException($"probabilities has {soft.Count} cubes; expected {facies}, one for each facies");
        }

        ratios = new float[checked(soft.Cells * facies)];
        for (int f = 0; f < facies; f++)
        {
            ReadOnlySpan<float> cube = soft[f].Span;
            float prior = Math.Max(global[f], Rarest);
            for (int cell = 0; cell < cube.Length; cell++)
            {
                float ratio = cube[cell] / prior;
                ratios[(cell * facies) + f] = tau == 1 ? ratio : (float)Math.Min(Math.Pow(ratio, tau), 1e30);
            }
        }
    }

    /// <summary>Turns P(A|B) into P(A|B,C). Where each rules out all that the other allows, soft data win.</summary>
    public void Update(int cell, Span<float> probabilities)
    {
        ReadOnlySpan<float> ratio = ratios.AsSpan(cell * facies, facies);
        float sum = 0;
        for (int f = 0; f < facies; f++)
        {
            sum += probabilities[f] *= ratio[f];
        }

        if (!(sum > 0))
        {
            for (int f = 0; f < facies; f++)
            {
                sum += probabilities[f] = ratio[f];
            }
        }

        for (int f = 0; f < facies; f++)
        {
            probabilities[f] /= sum;
        }
    }
}
