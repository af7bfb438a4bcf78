using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// Combinations of latent values that keep their mean and covariance (Hu and Blanc, 1998). They work on departures
/// from the mean, so they keep hard data too.
/// </summary>
public static class GradualDeformation
{
    /// <summary>Turns fresh draws towards a guide, in place: ρ guide + √(1 - ρ²) fresh. A NaN guide is none.</summary>
    /// <param name="correlation">ρ, which repeats if it is shorter than a realization.</param>
    public static void Towards(
        Ensemble<float> fresh, ReadOnlyMemory<float> mean, ReadOnlyMemory<float> guide,
        ReadOnlyMemory<float> correlation) => Threads.For(fresh.Count, n =>
    {
        Span<float> values = fresh[n].Span;
        ReadOnlySpan<float> centre = mean.Span, target = guide.Span, rho = correlation.Span;
        for (int cell = 0; cell < values.Length; cell++)
        {
            if (!float.IsNaN(target[cell]))
            {
                float kept = rho[cell % rho.Length], free = MathF.Sqrt(1 - (kept * kept));
                values[cell] = centre[cell] + (kept * (target[cell] - centre[cell]))
                    + (free * (values[cell] - centre[cell]));
            }
        }
    });

    /// <summary>New realizations of a finite ensemble: its members' departures, with Gaussian weights.</summary>
    public static void Recombine(
        Ensemble<float> members, ReadOnlyMemory<float> mean, Ensemble<float> fresh, int first, Seed seed,
        Progress progress) => Threads.For(fresh.Count, n =>
    {
        Span<float> values = fresh[n].Span;
        values.Clear();
        float total = 0;
        for (int member = 0; member < members.Count; member++)
        {
            float weight = (float)(seed.For(first + n).Normal(member) / Math.Sqrt(members.Count - 1));
            TensorPrimitives.MultiplyAdd(members[member].Span, weight, values, values);
            total += weight;
        }

        TensorPrimitives.MultiplyAdd(mean.Span, 1 - total, values, values);
        progress.Advance(1.0 / fresh.Count);
    });
}
