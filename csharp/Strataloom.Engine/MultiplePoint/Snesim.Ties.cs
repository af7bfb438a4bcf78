using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.MultiplePoint;

public sealed partial class Snesim
{
    /// <summary>
    /// Ties up the ends of thin channels. Wells and coarse grids leave more of them than the image has, and drawing
    /// single nodes again cannot remove one. So an end is followed, a patch at a time, until its channel joins another
    /// or leaves the grid; or, if there is too much of such bodies, back until it is gone.
    /// </summary>
    private sealed partial class Walk
    {
        // In cells: how far a patch reaches ahead of an end, behind it, and to each side of the channel's heading.
        private const int Stride = 10, Taper = 4, Aside = 5;
        private const int Rounds = 3, TriesOfPatch = 3;

        // In each pass, patches may cover the grid this many times. The lightest ends are left if that is too few.
        private const double MostWork = 1.5;
        private readonly Stack<(int Cell, byte Facies)> journal = [];
        private LooseEnds? finder;
        private double workLeft;

        private LooseEnds Ends => finder ??= new(cells, size, prior.image.Background);

        /// <summary>Takes the heaviest ends first, until the rest weigh as much as the image's would.</summary>
        private void TieEnds(Layering layering, bool byLayer, Seed seed, Progress progress)
        {
            double allowed = layering.EndsOfImage(byLayer) * Enumerable.Range(0, cells.Length).Count(Ends.IsBody);
            workLeft = MostWork * cells.Length;
            for (int round = 0; round < Rounds && workLeft > 0; round++)
            {
                LooseEnd[] ends = [.. layering.Axes.SelectMany(axis => Ends.In(Ends.Whole, axis, byLayer))
                    .Where(end => end.Weight > 0 && end.Axis == Layering.AxisOf(HeadingAt(layering, end)))
                    .OrderByDescending(end => end.Weight)];
                double excess = ends.Sum(end => end.Weight) - allowed;
                for (int index = 0; index < ends.Length && excess > 0 && workLeft > 0; index++)
                {
                    progress.ThrowIfCancelled();
                    (LooseEnd end, Seed own) = (ends[index], seed.For(round).For(index));
                    bool retracts = servo.Pull(RegionOf(size.Index(end.Section.Low)), prior.image.Background) > 1;
                    bool isGone = !Ends.In(end.Section, end.Axis, byLayer).Exists(end.IsAt)
                        || (retracts && Tie(layering, end, byLayer, extends: false, own.For(0)))
                        || Tie(layering, end, byLayer, extends: true, own.For(1));
                    excess -= isGone ? end.Weight : 0;
                }

                if (excess <= 0)
                {
                    return;
                }
            }
        }

        private Point HeadingAt(Layering layering, LooseEnd end) =>
            layering.Headings[prior.zones.Of(size.Index(end.Section.Low))];

        /// <summary>Moves an end until it is gone. If it cannot, all is put back as it was.</summary>
        private bool Tie(Layering layering, LooseEnd end, bool byLayer, bool extends, Seed seed)
        {
            journal.Clear();
            for (int step = 0, failures = 0; failures < TriesOfPatch; step++)
            {
                (int axis, int way) = (end.Axis, extends ? end.Way : -end.Way);
                Point heading = HeadingAt(layering, end);
                double drift = Math.Clamp(axis == 0 ? heading.Y / heading.X : heading.X / heading.Y, -1, 1);
                Lag Onward(int rows) =>
                    LooseEnd.Along(axis, way * rows) + LooseEnd.Along(1 - axis, (int)Math.Round(way * rows * drift));
                Block tip = end.Section.Swept(Onward(-Taper)).Grown(LooseEnd.Along(1 - axis, 2) + new Lag(0, 0, 1));
                Block patch = tip.Swept(Onward(Taper + Stride)).Grown(LooseEnd.Along(1 - axis, Aside - 2));
                Block around = patch.Grown(new(1, 1, 1));
                (List<LooseEnd> before, int mark) = (Ends.In(around, axis, byLayer), journal.Count);

                // Other bodies stay while this one grows, and the background stays while it shrinks.
                int gained = Sweep(
                    patch.Within(size).Cells.Where(
                        at => Ends.IsBody(size.Index(at)) ? !extends || tip.Holds(at) : extends),
                    at => way * at[axis], seed.For(step));
                List<LooseEnd> after = Ends.In(around, axis, byLayer);

                // A patch can also be rid of an end by swelling into its neighbours.
                bool isSlim = gained <= Stride * layering.Section;
                if (isSlim && after.Count < before.Count && !after.Exists(end.IsAt))
                {
                    return true;
                }

                if (isSlim && after.Count == before.Count
                    && after.FindAll(other => !before.Exists(other.IsAt)) is [var next]
                    && next.Way == end.Way && way * (next.Section.Low - end.Section.Low)[axis] > 0)
                {
                    (end, failures) = (next, 0);
                }
                else
                {
                    Undo(mark);
                    failures++;
                }
            }

            Undo(0);
            return false;
        }

        /// <summary>Draws some cells anew, row by row, and tells how many more are bodies' then.</summary>
        private int Sweep(IEnumerable<Lag> places, Func<Lag, int> rowOf, Seed seed)
        {
            Lag[] free = [.. places.Where(at => IsFree(size.Index(at)))];
            seed.For(-1).Shuffle<Lag>(free);
            int[] patch = [.. free.OrderBy(rowOf).Select(size.Index)];
            workLeft -= patch.Length;
            int bodies = patch.Count(Ends.IsBody);
            foreach (int cell in patch)
            {
                journal.Push((cell, cells[cell]));
                Erase(cell);
            }

            foreach (int cell in patch)
            {
                NodeSearch search = prior.SearchAt(prior.levels.Length - 1, cell);
                Draw(cell, search, search.Gather(cells, cell, nearWell: false, scratch), false, seed.Uniform(cell));
            }

            return patch.Count(Ends.IsBody) - bodies;
        }

        private void Undo(int mark)
        {
            while (journal.Count > mark)
            {
                (int cell, byte facies) = journal.Pop();
                servo.Change(RegionOf(cell), cells[cell], facies);
                cells[cell] = facies;
            }
        }
    }
}
