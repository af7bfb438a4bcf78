using System.Globalization;
using System.Text;

namespace Strataloom.Engine.Files;

/// <summary>One number, as C or Fortran writes it: 1.5, .5, 5., 1.5e3, 1.5D+03, 0.15-100 or NaN.</summary>
internal static class NumberText
{
    private const int Longest = 400;

    private static ReadOnlySpan<double> ExactPowers =>
    [
        1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
        1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
    ];

    /// <summary>The nearest double. Infinity, and what would round to it, is no number.</summary>
    public static bool TryParse(ReadOnlySpan<byte> word, out double value)
    {
        value = double.NaN;
        int at = word is [(byte)'-' or (byte)'+', ..] ? 1 : 0, decimals = 0;
        ulong mantissa = 0;
        int digits = Digits(word, ref at, ref mantissa);
        bool point = at < word.Length && word[at] == '.';
        if (point)
        {
            at++;
            digits += decimals = Digits(word, ref at, ref mantissa);
        }

        if (digits == 0)
        {
            return !point && Ascii.EqualsIgnoreCase(word[at..], "nan"u8);
        }

        int exponent = 0;
        if (word.Length > Longest || (at < word.Length && !TryExponent(word[at..], point, out exponent)))
        {
            return false;
        }

        // Clinger (1990): one operation on two exact doubles is correctly rounded.
        int power = exponent - decimals;
        if (digits <= 19 && mantissa < 1UL << 53 && Math.Abs(power) < ExactPowers.Length)
        {
            value = power < 0 ? (long)mantissa / ExactPowers[-power] : (long)mantissa * ExactPowers[power];
            value = word[0] == '-' ? -value : value;
            return true;
        }

        value = ParseLong(word[..at], exponent);
        return double.IsFinite(value);
    }

    private static int Digits(ReadOnlySpan<byte> word, ref int at, ref ulong sum)
    {
        int start = at;
        for (; at < word.Length && (uint)(word[at] - '0') <= 9; at++)
        {
            sum = (sum * 10) + (uint)(word[at] - '0');
        }

        return at - start;
    }

    /// <summary>Fortran drops the letter from an exponent of three digits, and from no other.</summary>
    private static bool TryExponent(ReadOnlySpan<byte> text, bool afterPoint, out int exponent)
    {
        exponent = 0;
        bool letter = (text[0] | 0x20) is 'e' or 'd';
        bool bare = afterPoint && text is [(byte)'+' or (byte)'-', _, _, _];
        return (letter || bare)
            && int.TryParse(text[(letter ? 1 : 0)..], NumberStyles.AllowLeadingSign, null, out exponent)
            && exponent is > -100_000 and < 100_000;
    }

    private static double ParseLong(ReadOnlySpan<byte> mantissa, int exponent)
    {
        Span<byte> text = stackalloc byte[mantissa.Length + 12];
        mantissa.CopyTo(text);
        text[mantissa.Length] = (byte)'e';
        exponent.TryFormat(text[(mantissa.Length + 1)..], out int written, default, CultureInfo.InvariantCulture);
        return double.Parse(text[..(mantissa.Length + 1 + written)], NumberStyles.Float, CultureInfo.InvariantCulture);
    }
}
