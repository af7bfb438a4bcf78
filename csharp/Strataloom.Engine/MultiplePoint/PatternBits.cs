using System.Numerics;
using System.Numerics.Tensors;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>
/// The pattern store for data that come in any order, as wells between the nodes of a coarse grid do: a bit set
/// over a sample of the image's places for each lag and facies, joined by vector AND and population count.
/// </summary>
internal sealed class PatternBits
{
    private readonly int facies;
    private readonly int[] starts;
    private readonly ulong[] all, bits;

    /// <param name="most">How many of the image's places to take at most.</param>
    public PatternBits(Patterns patterns, int most)
    {
        facies = patterns.Image.Facies;
        int[][][] words =
            [.. Enumerable.Range(0, facies).Select(f => patterns.Image.Places(f, most).Chunk(64).ToArray())];
        starts = [.. Enumerable.Range(0, facies + 1).Select(f => words.Take(f).Sum(list => list.Length))];
        int[][] places = [.. words.SelectMany(list => list)];
        all = Array.ConvertAll(places, word => Patterns.Full(word.Length));
        bits = new ulong[checked(patterns.Nodes * facies * Words)];
        Span<ulong> read = stackalloc ulong[facies];
        for (int node = 0; node < patterns.Nodes; node++)
        {
            for (int word = 0; word < Words; word++)
            {
                patterns.ReadBits(places[word], node, read);
                for (int f = 0; f < facies; f++)
                {
                    bits[(((node * facies) + f) * Words) + word] = read[f];
                }
            }
        }
    }

    /// <summary>The length of one bit set.</summary>
    public int Words => all.Length;

    /// <summary>A search, in scratch memory for two bit sets.</summary>
    internal ref struct Matches : IMatches
    {
        private readonly PatternBits store;
        private Span<ulong> left, tried;

        public Matches(PatternBits store, Span<ulong> scratch)
        {
            this.store = store;
            left = scratch[..store.Words];
            tried = scratch.Slice(store.Words, store.Words);
            store.all.CopyTo(left);
        }

        public readonly void Try(Datum datum, Span<int> counts)
        {
            int column = (datum.Node * store.facies) + datum.Facies;
            TensorPrimitives.BitwiseAnd(left, store.bits.AsSpan(column * store.Words, store.Words), tried);
            for (int f = 0; f < counts.Length; f++)
            {
                int count = 0;
                foreach (ulong word in tried[store.starts[f]..store.starts[f + 1]])
                {
                    count += BitOperations.PopCount(word);
                }

                counts[f] = count;
            }
        }

        public void Keep()
        {
            Span<ulong> spare = left;
            left = tried;
            tried = spare;
        }
    }
}
