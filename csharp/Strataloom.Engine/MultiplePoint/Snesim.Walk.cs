using System.Numerics;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Simulation;

namespace Strataloom.Engine.MultiplePoint;

public sealed partial class Snesim
{
    /// <summary>One thread's way through the grid, a realization at a time.</summary>
    /// <param name="near">What a realization is to stay near, if it is drawn again in part.</param>
    private sealed partial class Walk(Snesim prior, TauModel? soft, Perturbation? near = null)
    {
        private const int NodesBetweenReports = 4096, GridsThatPlaceBodies = 3;
        private const double RareSpecks = 0.02;

        // The share of a sweep that stays, for the sweep back to start from.
        private const double KeptEnd = 0.05;
        private readonly Lag size = new(prior.grid.Nx, prior.grid.Ny, prior.grid.Nz);
        private readonly byte[] cells = new byte[prior.grid.Cells];
        private readonly int[] path = new int[prior.levels.Max(level => level.Nodes.Length)];
        private readonly int[] counts = new int[prior.image.Facies];
        private readonly float[] expected = new float[prior.image.Facies], weights = new float[prior.image.Facies];
        private readonly NodeSearch.Scratch scratch = new(prior.searches, prior.settings.MinReplicates);
        private readonly ProportionServo servo = new(prior.regions, prior.image.Facies, prior.settings.Servo);
        private readonly bool isCube = Math.Min(prior.grid.Nx, Math.Min(prior.grid.Ny, prior.grid.Nz)) > 1;

        // The grid on which the servo may only move the edges of bodies, and not favour new ones.
        private GridLevel? edgesOf;

        public void Simulate(Span<short> realization, Seed seed, Progress progress)
        {
            servo.Reset();
            Array.Fill(cells, Unknown);
            if (near is not null)
            {
                Keep(near);
            }

            foreach ((int cell, short code) in prior.wells.Cells.Zip(prior.wells.Values))
            {
                cells[cell] = (byte)prior.targets.IndexOf(code);
            }

            double visits = prior.levels.Sum(level => level.Nodes.Length + 1.0) * (prior.settings.Sweeps + 1);
            for (int level = 0; level < prior.levels.Length; level++)
            {
                // The first grids place bodies and the last move their edges. In between, a pull would break those
                // of a map. In 3D so much would be lost meanwhile that the last grids could only repay it in specks.
                servo.IsGentle = !isCube && level >= 2 && prior.levels[level].Spacing.Volume >= 8;
                edgesOf = isCube && level >= GridsThatPlaceBodies ? prior.levels[level] : null;
                prior.levels[level].DrawPath(path, seed.For(level).For(-1));
                for (int sweep = 0; sweep <= prior.settings.Sweeps; sweep++)
                {
                    Follow(level, mend: sweep > 0, seed.For(level).For(sweep), progress.Part(1 / visits));
                    if (sweep == 0 && prior.levels[level].IsSwept && prior.wells.Count > 0 && near is null)
                    {
                        SweepBack(level, seed.For(level).For(-2), progress);
                    }
                }
            }

            if (prior.layering is { HasChannels: true } layering && prior.settings.Sweeps > 0
                && near is null && soft is null)
            {
                TieEnds(layering, byLayer: false, seed.For(-2), progress);
                TieEnds(layering, byLayer: true, seed.For(-3), progress);
            }

            foreach (int well in prior.wells.Cells)
            {
                Embed(well, seed.For(-1), progress);
            }

            ReadOnlySpan<short> codes = prior.targets.Codes.Span;
            for (int cell = 0; cell < cells.Length; cell++)
            {
                realization[cell] = cells[cell] == Unknown ? (short)-1 : codes[cells[cell]];
            }
        }

        /// <summary>Places the cells that stay, so that the others are drawn to fit them.</summary>
        private void Keep(Perturbation old)
        {
            for (int cell = 0; cell < cells.Length; cell++)
            {
                if (prior.grid.IsActive(cell) && old.FaciesAt(cell) is >= 0 and int facies)
                {
                    servo.Add(RegionOf(cell), prior.targets.At(cell), facies);
                    cells[cell] = old.Keeps(cell) ? (byte)facies : Unknown;
                }
            }

            servo.Forgive();
        }

        /// <summary>Draws a grid's new nodes, or to mend it, those amid a pattern that the image lacks.</summary>
        private void Follow(int number, bool mend, Seed uniforms, Progress perNode)
        {
            GridLevel level = prior.levels[number];
            int nearWells = level.WellsNearby.Count;
            for (int step = 0; step < level.Nodes.Length; step++)
            {
                if (step % NodesBetweenReports == 0)
                {
                    perNode.Advance(Math.Min(NodesBetweenReports, level.Nodes.Length - step));
                }

                (int cell, bool nearWell) = (path[step], step < nearWells);
                if (mend ? IsKept(cell) || (!nearWell && !level.IsOnBoundary(cells, cell)) : cells[cell] != Unknown)
                {
                    continue;
                }

                NodeSearch search = prior.SearchAt(number, cell);
                ReadOnlySpan<Datum> data = search.Gather(cells, cell, nearWell, scratch);
                if (!mend || !search.Shows(data, nearWell, cells[cell], scratch))
                {
                    Draw(cell, search, data, nearWell, uniforms.Uniform(cell));
                }
            }
        }

        /// <summary>
        /// A sweep learns from a well only on reaching it, and a body then begins or ends there. So it is run again
        /// from where it ended, which carries what the wells show the other way too.
        /// </summary>
        private void SweepBack(int number, Seed uniforms, Progress progress)
        {
            GridLevel level = prior.levels[number];
            Span<int> swept = path.AsSpan(level.WellsNearby.Count..level.Nodes.Length);
            swept.Reverse();
            foreach (int cell in swept[(int)(KeptEnd * swept.Length)..])
            {
                Erase(cell);
            }

            Follow(number, mend: false, uniforms, progress.Part(0));
        }

        /// <summary>While a well is a speck, as its facies seldom is, draws ever more around it, outwards.</summary>
        private void Embed(int well, Seed seed, Progress progress)
        {
            Lag at = size.Position(well);
            IEnumerable<int> Around(IEnumerable<Lag> lags) =>
                lags.Where(lag => size.Holds(at + lag)).Select(lag => well + size.Index(lag));
            bool IsSpeck() => Around(Lag.Faces).All(cell => cells[cell] != cells[well]);

            for (int radius = 2; radius <= 6 && prior.image.Specks[cells[well]] < RareSpecks && IsSpeck(); radius++)
            {
                int[] patch = [.. Around(Lag.Ball(radius)).Where(IsFree)];
                Array.ForEach(patch, cell => cells[cell] = Unknown);
                foreach (int cell in patch)
                {
                    NodeSearch search = prior.SearchAt(prior.levels.Length - 1, cell);
                    bool nearWell = prior.levels[^1].WellsNearby.Contains(cell);
                    ReadOnlySpan<Datum> data = search.Gather(cells, cell, nearWell, scratch);
                    Draw(cell, search, data, nearWell, seed.For(radius).Uniform(cell));
                }

                progress.ThrowIfCancelled();
            }
        }

        private bool IsKept(int cell) => near is not null && near.Keeps(cell);

        private bool IsFree(int cell) =>
            prior.grid.IsActive(cell) && Array.BinarySearch(prior.wells.Cells, cell) < 0 && !IsKept(cell);

        private int RegionOf(int cell) => prior.regionOfCell?[cell] ?? 0;

        private void Erase(int cell)
        {
            servo.Remove(RegionOf(cell), prior.targets.At(cell), cells[cell]);
            cells[cell] = Unknown;
        }

        /// <summary>The tau model is a product, so targets, soft data and servo are factors on the counts.</summary>
        private void Weigh(int cell, int region, bool nearWell)
        {
            prior.targets.At(cell).CopyTo(expected);
            soft?.Update(cell, expected);
            near?.Update(cell, expected);
            ulong adjoining = edgesOf?.FaciesAround(cells, cell) ?? 0;
            float weakest = adjoining == 0 ? float.MaxValue : WeakestPull(region, adjoining);
            for (int f = 0; f < weights.Length; f++)
            {
                // The servo would wear away the bodies that wells show.
                float pull = nearWell ? 1 : servo.Pull(region, f);
                pull = nearWell || ((adjoining >> f) & 1) == 1 ? pull : Math.Min(pull, weakest);
                weights[f] = expected[f] / prior.image.Counts[f] * pull;
            }
        }

        private float WeakestPull(int region, ulong facies)
        {
            float weakest = float.MaxValue;
            for (; facies != 0; facies &= facies - 1)
            {
                weakest = Math.Min(weakest, servo.Pull(region, BitOperations.TrailingZeroCount(facies)));
            }

            return weakest;
        }

        private void Draw(int cell, NodeSearch search, ReadOnlySpan<Datum> data, bool nearWell, double uniform)
        {
            int region = RegionOf(cell);
            Weigh(cell, region, nearWell);
            search.Count(data, nearWell, weights, counts, scratch);
            float sum = 0;
            for (int f = 0; f < weights.Length; f++)
            {
                sum += weights[f] *= counts[f];
            }

            int facies = FaciesTargets.Draw(weights, uniform * sum);
            if (cells[cell] == Unknown)
            {
                servo.Add(region, expected, facies, isNew: near is null);
            }
            else
            {
                servo.Change(region, cells[cell], facies);
            }

            cells[cell] = (byte)facies;
        }
    }
}
