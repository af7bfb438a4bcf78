using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Kriging;

public sealed partial class Kriger
{
    /// <summary>One thread's scratch memory. Targets that have the same neighbours share one system.</summary>
    private sealed class Worker
    {
        private readonly Kriger kriger;
        private readonly KrigingSystem system;
        private readonly Neighbourhoods? neighbourhoods;
        private readonly (double[] Coefficients, double[] Weights)? dual;
        private readonly Ensemble<float>? given;
        private readonly Keep keep;
        private readonly int[] numbers = new int[GridTiles.MostCells], members = new int[GridTiles.MostCells];
        private readonly Point[] places = new Point[GridTiles.MostCells], searched = new Point[GridTiles.MostCells];
        private readonly Point[] inPanel = new Point[KrigingSystem.Panel];
        private readonly (double Estimate, double Explained)[] found = new (double, double)[KrigingSystem.Panel];
        private readonly double[] panel, functions;
        private readonly float[] drifts;

        /// <param name="all">The system of all samples, if each target has them all.</param>
        /// <param name="dual">Its dual weights, if no variance is wanted.</param>
        public Worker(Kriger kriger, KrigingSystem? all, (double[], double[])? dual, Ensemble<float>? given, Keep keep)
        {
            (this.kriger, this.dual, this.given, this.keep) = (kriger, dual, given, keep);
            system = all ?? new(kriger.Variogram, kriger.samples, kriger.neighbours);
            neighbourhoods = all is null ? new(kriger.index, kriger.searched, kriger.neighbours) : null;
            (panel, drifts) = (system.NewPanel(), new float[kriger.samples.Drifts]);
            functions = new double[KrigingSystem.Panel * kriger.samples.Functions];
        }

        /// <summary>Returns how many targets lacked one of the mean's terms.</summary>
        public int Krige(int task, Targets targets, Progress progress)
        {
            int count = targets(task, numbers, places), lacking = 0;
            for (int n = 0; n < count; n++)
            {
                (members[n], searched[n]) = (n, kriger.Searched(places[n]));
            }

            neighbourhoods?.Find(searched.AsSpan(0, count));
            for (int group = 0; group < (neighbourhoods?.Count ?? 1); group++)
            {
                if (neighbourhoods is not null)
                {
                    system.Use(neighbourhoods.Set(group), progress);
                    count = neighbourhoods.Targets(group, members);
                }

                for (int first = 0; first < count; first += KrigingSystem.Panel)
                {
                    Krige(members.AsSpan(first, Math.Min(KrigingSystem.Panel, count - first)));
                    progress.ThrowIfCancelled();
                }

                lacking += system.LacksFunction ? count : 0;
            }

            return lacking;
        }

        private void Krige(ReadOnlySpan<int> targets)
        {
            for (int lane = 0; lane < targets.Length; lane++)
            {
                inPanel[lane] = places[targets[lane]];
                for (int n = 0; n < drifts.Length; n++)
                {
                    drifts[n] = given![n].Span[numbers[targets[lane]]];
                }

                kriger.samples.AtTarget(inPanel[lane], kriger.block, drifts, system.Origin, FunctionsOf(lane));
            }

            system.Covariances(inPanel.AsSpan(0, targets.Length), kriger.block, panel);
            if (dual is { } known)
            {
                EstimateByDual(known.Coefficients, known.Weights);
            }
            else
            {
                system.Estimate(panel, functions, found.AsSpan(0, targets.Length));
            }

            for (int lane = 0; lane < targets.Length; lane++)
            {
                (int target, double estimate) = (numbers[targets[lane]], found[lane].Estimate);
                double variance = Math.Max(0, kriger.varianceOfBlock - found[lane].Explained);
                if (kriger.terms.Collocated)
                {
                    (estimate, variance) = Cokriged(estimate, variance, given![0].Span[target], given[1].Span[target]);
                }

                keep(target, estimate, double.IsNaN(estimate) ? estimate : variance);
            }
        }

        private Span<double> FunctionsOf(int lane) =>
            functions.AsSpan(lane * kriger.samples.Functions, kriger.samples.Functions);

        private void EstimateByDual(double[] coefficients, double[] weights)
        {
            Span<double> sums = stackalloc double[KrigingSystem.Panel], unused = stackalloc double[KrigingSystem.Panel];
            KrigingSystem.Weigh(panel, weights, sums, unused);
            for (int lane = 0; lane < sums.Length; lane++)
            {
                double trend = TensorPrimitives.Dot<double>(FunctionsOf(lane), coefficients);
                found[lane] = (kriger.samples.Mean + trend + sums[lane], 0);
            }
        }

        /// <summary>
        /// Under the Markov model the secondary is the property plus noise: one more datum for simple kriging.
        /// </summary>
        private (double, double) Cokriged(double estimate, double variance, double secondary, double correlation)
        {
            double slope = correlation / Math.Sqrt(kriger.varianceOfBlock);
            double unexplained = 1 - (correlation * correlation) + (slope * slope * variance);
            if (double.IsNaN(secondary) || !(unexplained > 0))
            {
                return (estimate, variance);
            }

            double gain = slope * variance / unexplained;
            double surprise = secondary - (slope * (estimate - kriger.samples.Mean));
            return (estimate + (gain * surprise), Math.Max(0, variance * (1 - (gain * slope))));
        }
    }
}
