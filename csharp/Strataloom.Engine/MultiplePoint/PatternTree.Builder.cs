using System.Numerics;

namespace Strataloom.Engine.MultiplePoint;

internal sealed partial class PatternTree
{
    /// <summary>A radix sort, nearest node first, that notes the branches as it goes.</summary>
    private sealed class Builder
    {
        // A run this short costs less as words than as a branch.
        private const int ShortestRun = 3;
        private readonly Patterns patterns;
        private readonly int facies;
        private readonly int[][] places;
        private readonly int[] sorted;
        private readonly byte[] values;
        private readonly List<(int Start, int Node)> sources = [];
        private int bitCount;

        public Builder(Patterns patterns, int most)
        {
            (this.patterns, facies) = (patterns, patterns.Image.Facies);
            places = [.. Enumerable.Range(0, facies).Select(f => patterns.Image.Places(f, most))];
            int longest = places.Max(list => list.Length);
            (sorted, values) = (new int[longest], new byte[longest]);
            Branches = [.. places.Select((list, f) => new Branch(list.Length, (byte)f, 0))];
            for (int f = 0; f < facies; f++)
            {
                Split(f, 0, 0);
            }
        }

        public List<Branch> Branches { get; }

        public List<Word> Words { get; } = [];

        public ulong[] ReadBits()
        {
            ulong[] bits = new ulong[bitCount];
            foreach ((Word word, (int start, int first)) in Words.Zip(sources))
            {
                ReadOnlySpan<int> own = places[word.Centre].AsSpan(start, BitOperations.PopCount(word.Left));
                for (int node = first; node < patterns.Nodes; node++)
                {
                    patterns.ReadBits(own, node, bits.AsSpan(word.Origin + (node * facies)));
                }
            }

            return bits;
        }

        private void Split(int index, int start, int node)
        {
            if (node == patterns.Nodes)
            {
                return;
            }

            Branch branch = Branches[index];
            (branch.FirstChild, branch.FirstWord) = (Branches.Count, Words.Count);
            Span<int> ends = stackalloc int[facies + 1], starts = stackalloc int[facies + 1];
            Sort(places[branch.Centre].AsSpan(start, branch.Count), node, ends);
            int placed = 0;
            for (int value = 0; value <= facies; value++)
            {
                // The whole words that lie inside this value's patterns.
                int from = value == 0 ? 0 : (ends[value - 1] + 63) & ~63, to = ends[value] & ~63;
                if (to - from >= 64 * ShortestRun)
                {
                    AddWords(branch.Centre, start + placed, start + from, node);
                    starts[Branches.Count - branch.FirstChild] = start + from;
                    Branches.Add(new(to - from, branch.Centre, (byte)value));
                    placed = to;
                }
            }

            AddWords(branch.Centre, start + placed, start + branch.Count, node);
            (branch.EndChild, branch.EndWord) = (Branches.Count, Words.Count);
            Branches[index] = branch;
            for (int child = branch.FirstChild; child < branch.EndChild; child++)
            {
                Split(child, starts[child - branch.FirstChild], node + 1);
            }
        }

        /// <summary>Sorts places by their facies at a node, and tells where each facies ends.</summary>
        private void Sort(Span<int> run, int node, Span<int> ends)
        {
            Span<byte> seen = values.AsSpan(0, run.Length);
            patterns.Read(run, node, seen);
            for (int value = 0, count = 0; value <= facies; count += seen.Count((byte)value++))
            {
                ends[value] = count;
            }

            for (int index = 0; index < run.Length; index++)
            {
                sorted[ends[seen[index]]++] = run[index];
            }

            sorted.AsSpan(0, run.Length).CopyTo(run);
        }

        private void AddWords(int centre, int start, int end, int node)
        {
            for (; start < end; start += 64)
            {
                Words.Add(new(Patterns.Full(Math.Min(64, end - start)), bitCount - (node * facies), centre));
                sources.Add((start, node));
                bitCount = checked(bitCount + ((patterns.Nodes - node) * facies));
            }
        }
    }
}
