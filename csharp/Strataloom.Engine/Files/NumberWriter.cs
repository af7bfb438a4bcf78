using System.Buffers;
using System.Globalization;
using System.Numerics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Files;

/// <summary>Writes numbers with the fewest digits that read back exactly.</summary>
/// <param name="perLine">The words on each line.</param>
/// <param name="deck">Eclipse's syntax: equal neighbours become 3*0.25, and a whole real ends in ".0".</param>
public sealed class NumberWriter(int perLine, bool deck)
{
    private const int PieceLines = 1 << 13, LongestWord = 48;

    public byte[] Write(ReadOnlyMemory<float> values) => Join(values, deck);

    public byte[] Write(ReadOnlyMemory<double> values) => Join(values, deck);

    public byte[] Write(ReadOnlyMemory<int> values) => Join(values, point: false);

    private byte[] Join<T>(ReadOnlyMemory<T> values, bool point)
        where T : struct, INumber<T>
    {
        int size = PieceLines * perLine;
        var pieces = new ArrayBufferWriter<byte>[(values.Length + size - 1) / size];
        Threads.ForRanges(
            values.Length, size, (start, end) => pieces[start / size] = Lines(values.Span[start..end], point));
        byte[] text = new byte[pieces.Sum(piece => piece.WrittenCount)];
        int at = 0;
        foreach (ArrayBufferWriter<byte> piece in pieces)
        {
            piece.WrittenSpan.CopyTo(text.AsSpan(at));
            at += piece.WrittenCount;
        }

        return text;
    }

    private ArrayBufferWriter<byte> Lines<T>(ReadOnlySpan<T> values, bool point)
        where T : struct, INumber<T>
    {
        ArrayBufferWriter<byte> text = new(12 * values.Length);
        for (int at = 0, words = 1; at < values.Length; words++)
        {
            int run = 1, length = 0;
            while (deck && at + run < values.Length && values[at + run] == values[at])
            {
                run++;
            }

            Span<byte> word = text.GetSpan(LongestWord);
            if (run > 1)
            {
                run.TryFormat(word, out length, default, CultureInfo.InvariantCulture);
                word[length++] = (byte)'*';
            }

            values[at].TryFormat(word[length..], out int written, default, CultureInfo.InvariantCulture);
            bool whole = point && !word.Slice(length, written).ContainsAny(".E"u8);
            length += written;
            if (whole)
            {
                ".0"u8.CopyTo(word[length..]);
                length += 2;
            }

            at += run;
            word[length] = (byte)(words % perLine == 0 || at == values.Length ? '\n' : ' ');
            text.Advance(length + 1);
        }

        return text;
    }
}
