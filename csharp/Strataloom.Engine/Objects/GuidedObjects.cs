using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Objects;

/// <summary>Realizations of an object model that follow facies probabilities.</summary>
[Bridged]
internal static class GuidedObjects
{
    /// <param name="targets">The prior's own proportions, at which a probability says nothing.</param>
    public static ObjectSet Realize(
        ObjectPrior prior, ObjectWells wells, FaciesTargets targets, Ensemble<float> probabilities, Seed seed,
        int index, Progress progress)
    {
        SoftColumns soft = new(prior.Families, prior.Background, targets, probabilities, seed.For(index).For("soft"));
        Deposit deposit = new(prior.Families, new(prior.Grid), wells, seed.For(index), progress, soft);
        WellCover cover = new(deposit, null, soft.Fraction);
        cover.Build();
        void Fill(double share)
        {
            foreach (FamilyOnGrid family in prior.ErodingFirst)
            {
                Progress part = progress.Part(share / prior.Families.Length);
                new NewBodies(deposit, null).Fill(family, soft.Fraction(family), part);
            }
        }

        Fill(0.5);
        if (soft.IsSure)
        {
            cover.Follow();
            Fill(0);
        }

        deposit.Changes.Clear();
        return new(prior, deposit);
    }

    public static void Simulate(
        ObjectPrior prior, Ensemble<short> facies, int first, ObjectWells wells, FaciesTargets targets,
        Ensemble<float> probabilities, Seed seed, Progress progress) => Threads.For(facies.Count, index =>
        Realize(prior, wells, targets, probabilities, seed, first + index, progress.Part(1.0 / facies.Count))
            .Facies(facies[index]));
}
