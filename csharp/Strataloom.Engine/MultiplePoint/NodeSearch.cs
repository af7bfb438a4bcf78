using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>Finds a node's data event and counts its replicates, on one of the multiple grids in one zone.</summary>
internal sealed class NodeSearch
{
    // More of a well's cells would use up the replicates before the template's nodes are reached.
    private const int WellsForNode = 6, PlacesNearWells = 1 << 15;

    // Judging a node by more of its neighbours would favour the image's commonest shapes.
    private const int MostNodesToJudgeBy = 10;
    private readonly int nodesToJudgeBy;
    private readonly Lag size;
    private readonly Template template;
    private readonly PatternTree tree;
    private readonly PatternBits? bits;
    private readonly Dictionary<int, Datum[]> wellsAround = [];
    private readonly int[] marginal;

    /// <param name="nearby">For nodes of this zone, the wells next to them.</param>
    /// <param name="places">How many of the image's places the tree may take.</param>
    public NodeSearch(
        TrainingImage image, Anisotropy toImage, Template template, Lag size,
        IEnumerable<IGrouping<int, (Lag Lag, int Facies)>> nearby, int places)
    {
        (this.size, this.template, marginal) = (size, template, image.Counts);
        Patterns patterns = new(image, template.Lags, toImage);
        tree = new(patterns, places);
        nodesToJudgeBy = WellSampledNodes(patterns, places);

        List<Lag> lags = [.. template.Lags];
        Dictionary<Lag, int> nodes = [];
        int NodeAt(Lag lag)
        {
            if (nodes.TryAdd(lag, lags.Count))
            {
                lags.Add(lag);
            }

            return nodes[lag];
        }

        foreach (IGrouping<int, (Lag Lag, int Facies)> wells in nearby)
        {
            wellsAround[wells.Key] =
            [
                .. wells.Where(well => template.FitsImage(well.Lag)).OrderBy(well => template.Distance(well.Lag))
                    .Take(WellsForNode).Select(well => new Datum(NodeAt(well.Lag), well.Facies)),
            ];
        }

        bits = wellsAround.Count == 0 ? null : new(new(image, lags, toImage), Math.Min(places, PlacesNearWells));
    }

    /// <summary>A node's data event. Wells come first, so that simulated nodes give way to them.</summary>
    /// <param name="cells">The facies of each cell so far, or <see cref="Snesim.Unknown"/>.</param>
    /// <param name="nearWell">Whether a well lies next to the node.</param>
    public ReadOnlySpan<Datum> Gather(ReadOnlySpan<byte> cells, int cell, bool nearWell, Scratch scratch)
    {
        Lag at = size.Position(cell);
        bool inside = size.Holds(at - template.Reach) && size.Holds(at + template.Reach);
        ReadOnlySpan<int> steps = template.Steps;
        Span<Datum> data = scratch.Data;
        ReadOnlySpan<Datum> wells = nearWell ? wellsAround[cell] : [];
        wells.CopyTo(data);
        int count = wells.Length;
        for (int node = 0; node < steps.Length; node++)
        {
            if (inside || size.Holds(at + template.Lags[node]))
            {
                int facies = cells[cell + steps[node]];
                data[count] = new(node, facies);
                count += facies != Snesim.Unknown ? 1 : 0;
            }
        }

        return data[..count];
    }

    /// <summary>Counts the replicates of a data event, by the facies at their centre.</summary>
    public void Count(
        ReadOnlySpan<Datum> data, bool nearWell, ReadOnlySpan<float> weights, Span<int> counts, Scratch scratch)
    {
        marginal.CopyTo(counts);
        if (nearWell)
        {
            PatternBits.Matches matches = new(bits!, scratch.Bits);
            scratch.Replicates.Count(ref matches, data, weights, counts);
        }
        else
        {
            PatternTree.Matches matches = new(tree, scratch.Frontier);
            scratch.Replicates.Count(ref matches, data, weights, counts);
        }
    }

    /// <summary>Whether the image has a facies amid the nearest data of an event.</summary>
    public bool Shows(ReadOnlySpan<Datum> data, bool nearWell, int centre, Scratch scratch)
    {
        data = data[..Math.Min(data.Length, nodesToJudgeBy)];
        if (nearWell)
        {
            PatternBits.Matches sample = new(bits!, scratch.Bits);
            return scratch.Replicates.Exist(ref sample, data, centre);
        }

        PatternTree.Matches matches = new(tree, scratch.Frontier);
        return scratch.Replicates.Exist(ref matches, data, centre);
    }

    /// <summary>
    /// Over how many nodes the image holds nearly every pattern of its kind, so that one it lacks is a flaw. The
    /// share of patterns that it lacks is about that of those it holds only once (Good, 1953).
    /// </summary>
    private int WellSampledNodes(Patterns patterns, int places)
    {
        const int Probes = 2000, MostUnique = Probes / 200;
        int nodes = Math.Min(MostNodesToJudgeBy, patterns.Nodes);
        int stride = (Math.Min(places, marginal.Sum()) / Probes) + 1;
        (int[] unique, int[] counts, byte[] value) = (new int[nodes], new int[marginal.Length], new byte[1]);
        PatternTree.Frontier frontier = new(tree.Width);
        for (int centre = 0; centre < marginal.Length; centre++)
        {
            int[] sample = patterns.Image.Places(centre, places);
            for (int index = 0; index < sample.Length; index += stride)
            {
                PatternTree.Matches matches = new(tree, frontier);
                for (int node = 0; node < nodes; node++)
                {
                    patterns.Read(sample.AsSpan(index, 1), node, value);
                    if (value[0] < marginal.Length)
                    {
                        matches.Try(new(node, value[0]), counts);
                        matches.Keep();
                        unique[node] += counts[centre] == 1 ? 1 : 0;
                    }
                }
            }
        }

        return unique.TakeWhile(count => count <= MostUnique).Count();
    }

    /// <summary>One thread's memory, large enough for any of some searches.</summary>
    internal sealed class Scratch(NodeSearch[] searches, int minReplicates)
    {
        public Datum[] Data { get; } = new Datum[searches.Max(search => search.template.Lags.Length) + WellsForNode];

        public Replicates Replicates { get; } = new(searches[0].marginal.Length, minReplicates);

        public PatternTree.Frontier Frontier { get; } = new(searches.Max(search => search.tree.Width));

        public ulong[] Bits { get; } = new ulong[2 * searches.Max(search => search.bits?.Words ?? 0)];
    }
}
