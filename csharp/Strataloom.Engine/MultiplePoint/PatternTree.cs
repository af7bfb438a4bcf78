using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>
/// The pattern store of one template: a search tree whose leaves are bit sets. Patterns are sorted, nearest node
/// first, and packed 64 to a word. A branch stands for a run of words that agree on all nodes so far, however long;
/// a word leaves the tree at the first node where its patterns differ, and from there one AND tests all 64.
/// </summary>
internal sealed unsafe class PatternTree
{
    // A run this short costs less as words than as a branch.
    private const int ShortestRun = 3;
    private readonly int facies;
    private readonly Branch[] branches;
    private readonly Word[] words;
    private readonly ulong[] bits;

    /// <param name="most">How many of the image's places to take at most.</param>
    public PatternTree(Patterns patterns, int most)
    {
        facies = patterns.Image.Facies;
        var builder = new Builder(patterns, most);
        (branches, words, bits) = ([.. builder.Branches], [.. builder.Words], builder.ReadBits());
    }

    /// <summary>The most branches or words that a search can hold at once.</summary>
    public int Width => Math.Max(branches.Length, words.Length) + 1;

    /// <summary>Up to 64 patterns with one centre. Its bits for a node and a facies are counted from Origin.</summary>
    internal readonly record struct Word(ulong Left, int Origin, int Centre);

    /// <summary>Count patterns that share their centre and all nodes down to this one, where they have Value.</summary>
    private record struct Branch(int Count, byte Centre, byte Value)
    {
        public int FirstChild, EndChild, FirstWord, EndWord;
    }

    /// <summary>One thread's memory for the branches and words that match, before and after a datum.</summary>
    internal sealed class Frontier(int width)
    {
        public int[] Runs { get; } = GC.AllocateArray<int>(2 * width, pinned: true);

        public Word[] Words { get; } = GC.AllocateArray<Word>(2 * width, pinned: true);
    }

    /// <summary>A search, breadth first. Its data must come in the order of the template's nodes.</summary>
    internal ref struct Matches : IMatches
    {
        private readonly PatternTree tree;
        private int* runs, runsTried;
        private Word* live, liveTried;
        private int depth, runCount, liveCount, runsTriedCount, liveTriedCount;

        public Matches(PatternTree tree, Frontier frontier)
        {
            this.tree = tree;
            runs = (int*)Unsafe.AsPointer(ref frontier.Runs[0]);
            live = (Word*)Unsafe.AsPointer(ref frontier.Words[0]);
            runsTried = runs + (frontier.Runs.Length / 2);
            liveTried = live + (frontier.Words.Length / 2);
            for (; runCount < tree.facies; runCount++)
            {
                runs[runCount] = runCount;
            }
        }

        public void Try(Datum datum, Span<int> counts)
        {
            while (depth < datum.Node && runCount > 0)
            {
                liveCount = Descend(-1, counts);
                KeepRuns();
            }

            for (int f = 0; f < counts.Length; f++)
            {
                counts[f] = 0;
            }

            Word* word = live, end = live + Descend(datum.Facies, counts), kept = liveTried;
            ref ulong column = ref Unsafe.Add(
                ref MemoryMarshal.GetArrayDataReference(tree.bits), (datum.Node * tree.facies) + datum.Facies);
            for (; word < end; word++)
            {
                ulong left = word->Left & Unsafe.Add(ref column, word->Origin);
                counts[word->Centre] += BitOperations.PopCount(left);
                *kept = new(left, word->Origin, word->Centre);
                kept += left != 0 ? 1 : 0;
            }

            liveTriedCount = (int)(kept - liveTried);
        }

        public void Keep()
        {
            Word* spare = live;
            live = liveTried;
            liveTried = spare;
            liveCount = liveTriedCount;
            KeepRuns();
        }

        private void KeepRuns()
        {
            int* spare = runs;
            runs = runsTried;
            runsTried = spare;
            runCount = runsTriedCount;
            depth++;
        }

        /// <summary>
        /// Tries the branches' children that have a value, or all for -1, and sets the words that leave the tree
        /// here behind the live ones. Returns how many words that makes.
        /// </summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private int Descend(int value, Span<int> counts)
        {
            (Branch[] branches, Word[] words, int offered, int kept) = (tree.branches, tree.words, liveCount, 0);
            for (int index = 0; index < runCount; index++)
            {
                ref Branch branch = ref branches[runs[index]];
                for (int word = branch.FirstWord; word < branch.EndWord; word++)
                {
                    live[offered++] = words[word];
                }

                for (int child = branch.FirstChild; child < branch.EndChild; child++)
                {
                    int matches = value < 0 | branches[child].Value == value ? 1 : 0;
                    runsTried[kept] = child;
                    kept += matches;
                    counts[branch.Centre] += branches[child].Count & -matches;
                }
            }

            runsTriedCount = kept;
            return offered;
        }
    }

    /// <summary>A radix sort, nearest node first, that notes the branches as it goes.</summary>
    private sealed class Builder
    {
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
