using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>
/// The pattern store of one template: a search tree whose leaves are bit sets. Patterns are sorted, nearest node
/// first, and packed 64 to a word. A branch stands for a run of words that agree on all nodes so far, however long;
/// a word leaves the tree at the first node where its patterns differ, and from there one AND tests all 64.
/// </summary>
internal sealed unsafe partial class PatternTree
{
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
}
