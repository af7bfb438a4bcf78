using System.Globalization;
using System.Numerics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Files;

/// <summary>
/// Reads the numbers of a text, in parallel pieces. They are counted first, so that a caller can refuse an absurd
/// size before it allocates. Faults are returned as offsets, since the caller knows the file's name and lines.
/// </summary>
public sealed class NumberReader
{
    private const int PieceBytes = 1 << 18;
    private readonly bool deck;
    private readonly List<int> cuts = [0];
    private readonly long[] before;

    /// <param name="text">Numbers between blanks and line feeds.</param>
    /// <param name="deck">Eclipse's syntax too: commas, "--" comments, 3*0.25, and 3* or * for NaN.</param>
    public NumberReader(ReadOnlyMemory<byte> text, bool deck)
    {
        this.deck = deck;
        while (cuts[^1] < text.Length)
        {
            int from = (int)Math.Min(text.Length, (long)cuts[^1] + PieceBytes);
            int feed = text.Span[from..].IndexOf((byte)'\n');
            cuts.Add(feed < 0 ? text.Length : from + feed + 1);
        }

        before = new long[cuts.Count];
        Threads.For(cuts.Count - 1, piece => before[piece + 1] = CountIn(Piece(text, piece)));
        for (int piece = 1; piece < before.Length; piece++)
        {
            before[piece] = Math.Min(before[piece] + before[piece - 1], long.MaxValue / 2);
        }
    }

    public long Count => before[^1];

    /// <summary>The offset of the first line that does not fit rows of <paramref name="width"/> words, or -1.</summary>
    /// <param name="wrapped">Whether a row may take several lines. It still starts on a new one.</param>
    public int FirstMisfit(ReadOnlyMemory<byte> text, int width, bool wrapped) => First(piece =>
    {
        ReadOnlySpan<byte> lines = Piece(text, piece);
        long filled = before[piece] % width;
        foreach (Range line in lines.Split((byte)'\n'))
        {
            long words = CountIn(lines[line]);
            if (words > 0 && (wrapped ? filled + words > width : words != width))
            {
                return line.Start.Value;
            }

            filled = (filled + words) % width;
        }

        return -1;
    });

    /// <summary>Fills the values. Returns the offset of the first word that is no number, or -1.</summary>
    public int Read(ReadOnlyMemory<byte> text, Memory<double> values, Progress progress) =>
        Fill(text, values, progress);

    public int Read(ReadOnlyMemory<byte> text, Memory<float> values, Progress progress) =>
        Fill(text, values, progress);

    private int Fill<T>(ReadOnlyMemory<byte> text, Memory<T> values, Progress progress)
        where T : struct, IFloatingPoint<T> => First(piece =>
    {
        progress.Advance(1.0 / (cuts.Count - 1));
        ReadOnlySpan<byte> words = Piece(text, piece);
        Span<T> rest = values.Span[(int)before[piece]..];
        for (int at = 0; Next(words, ref at) is { IsEmpty: false } word;)
        {
            int start = at - word.Length;
            if (NumberText.TryParse(word, out double value))
            {
                rest[0] = T.CreateTruncating(value);
                rest = rest[1..];
                continue;
            }

            int repeats = (int)Repeats(ref word);
            if (!word.IsEmpty && !NumberText.TryParse(word, out value))
            {
                return start;
            }

            rest[..repeats].Fill(T.CreateTruncating(word.IsEmpty ? double.NaN : value));
            rest = rest[repeats..];
        }

        return -1;
    });

    private long CountIn(ReadOnlySpan<byte> text)
    {
        long count = 0;
        bool repeats = deck && text.Contains((byte)'*');
        for (int at = 0; Next(text, ref at) is { IsEmpty: false } word;)
        {
            count = Math.Min(count + (repeats ? Repeats(ref word) : 1), long.MaxValue / 4);
        }

        return count;
    }

    /// <summary>Takes a repeat count off the front of a word; 1 if it has none.</summary>
    private long Repeats(ref ReadOnlySpan<byte> word)
    {
        if (deck && word is [(byte)'*'])
        {
            word = [];
            return 1;
        }

        int star = deck ? word.IndexOf((byte)'*') : -1;
        if (star < 1 || !double.TryParse(word[..star], NumberStyles.None, null, out double count) || !(count >= 1))
        {
            return 1;
        }

        word = word[(star + 1)..];
        return (long)Math.Min(count, 1e18);
    }

    /// <summary>The next word, which is empty at the end of the text.</summary>
    private ReadOnlySpan<byte> Next(ReadOnlySpan<byte> text, scoped ref int at)
    {
        int start = at, end = at;
        for (; end < text.Length; end++)
        {
            byte letter = text[end];
            if (letter > '-')
            {
                continue;
            }

            bool comment = deck && letter == '-' && text[end..].StartsWith("--"u8);
            if (letter <= ' ' || comment || (deck && letter == ','))
            {
                if (end > start)
                {
                    break;
                }

                int feed = comment ? text[end..].IndexOf((byte)'\n') : 0;
                end = feed < 0 ? text.Length - 1 : end + feed;
                start = end + 1;
            }
        }

        at = end;
        return text[start..end];
    }

    private ReadOnlySpan<byte> Piece(ReadOnlyMemory<byte> text, int piece) => text.Span[cuts[piece]..cuts[piece + 1]];

    /// <summary>The first offset that a search finds in any piece, counted from the start of the text.</summary>
    private int First(Func<int, int> search)
    {
        int[] found = new int[cuts.Count - 1];
        Threads.For(found.Length, piece => found[piece] = search(piece));
        int first = Array.FindIndex(found, offset => offset >= 0);
        return first < 0 ? -1 : cuts[first] + found[first];
    }
}
