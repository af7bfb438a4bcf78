using System.Numerics;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Numerics.ComplexLanes;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// The discrete Fourier transform of one line in each vector lane, in single precision, by Stockham's passes. Lanes
/// never meet, so every vector width gives the same bits. Neither direction is scaled.
/// </summary>
internal sealed unsafe class LaneFft
{
    // Above this, a pass for a prime factor costs more than Bluestein's two transforms of twice the length.
    private const int LargestRadix = 61;
    private readonly int[] radices;
    private readonly Phasor[] forward, inverse;
    private readonly ChirpFft? chirp;

    public LaneFft(int length)
    {
        List<int> factors = [];
        for (int rest = length; rest > 1; rest /= factors[^1])
        {
            factors.Add(rest % 4 == 0 ? 4 : Enumerable.Range(2, rest).First(factor => rest % factor == 0));
        }

        (Length, radices) = (length, [.. factors.OrderDescending()]);
        chirp = factors.Any(factor => factor > LargestRadix) ? new(length) : null;
        forward = [.. Enumerable.Range(0, length).Select(n => new Phasor(-2.0 * n / length))];
        inverse = [.. Enumerable.Range(0, length).Select(n => new Phasor(2.0 * n / length))];
    }

    public int Length { get; }

    /// <summary>How long a line and its spare must be.</summary>
    public int Room => chirp?.Room ?? Length;

    /// <summary>The first length from this one on that has no prime factor above 5.</summary>
    public static int FastLength(int least)
    {
        static int Without(int n, int factor) => n % factor == 0 ? Without(n / factor, factor) : n;
        return Enumerable.Range(least, least + 1).First(n => Without(Without(Without(n, 2), 3), 5) == 1);
    }

    /// <summary>Overwrites both lines, and returns the one that has the transform.</summary>
    public ComplexLanes* Forward(ComplexLanes* line, ComplexLanes* spare) => Transform(line, spare, false);

    /// <inheritdoc cref="Forward"/>
    public ComplexLanes* Inverse(ComplexLanes* line, ComplexLanes* spare) => Transform(line, spare, true);

    private ComplexLanes* Transform(ComplexLanes* from, ComplexLanes* to, bool backwards)
    {
        if (chirp is not null)
        {
            return chirp.Transform(from, to, backwards);
        }

        fixed (Phasor* turns = backwards ? inverse : forward)
        {
            nint done = 1;
            foreach (int radix in radices)
            {
                // An inverse butterfly is the forward one with its results in the opposite order.
                nint apart = Length / radix, run = apart / done;
                (nint first, nint step) = backwards ? (Length - apart, -apart) : (apart, apart);
                switch (radix)
                {
                    case 2: Two(from, to, turns, done, run, first); break;
                    case 3: Three(from, to, turns, done, run, first, step); break;
                    case 4: Four(from, to, turns, done, run, first, step); break;
                    case 5: Five(from, to, turns, done, run, first, step); break;
                    default: Odd(radix, from, to, turns, done, run); break;
                }

                done *= radix;
                ComplexLanes* written = to;
                to = from;
                from = written;
            }
        }

        return from;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Two(ComplexLanes* x, ComplexLanes* y, Phasor* turns, nint done, nint run, nint first)
    {
        for (nint k = 0; k < done * run; k += run, x += run)
        {
            for (ComplexLanes* end = x + run; x < end; x++, y++)
            {
                ComplexLanes a = *x, b = x[run] * turns[k];
                *y = a + b;
                y[first] = a - b;
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Three(
        ComplexLanes* x, ComplexLanes* y, Phasor* turns, nint done, nint run, nint first, nint step)
    {
        for (nint k = 0; k < done * run; k += run, x += 2 * run)
        {
            for (ComplexLanes* end = x + run; x < end; x++, y++)
            {
                ComplexLanes a = *x, b = x[run], c = x[2 * run];
                if (k > 0)
                {
                    b *= turns[k];
                    c *= turns[2 * k];
                }

                ComplexLanes sum = b + c, even = a - (Lanes.Of(0.5f) * sum), odd = Lanes.Of(0.8660254038f) * (b - c);
                *y = a + sum;
                y[first] = MinusI(even, odd);
                y[first + step] = PlusI(even, odd);
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Four(
        ComplexLanes* x, ComplexLanes* y, Phasor* turns, nint done, nint run, nint first, nint step)
    {
        for (nint k = 0; k < done * run; k += run, x += 3 * run)
        {
            for (ComplexLanes* end = x + run; x < end; x++, y++)
            {
                ComplexLanes a = *x, b = x[run], c = x[2 * run], d = x[3 * run];
                if (k > 0)
                {
                    b *= turns[k];
                    c *= turns[2 * k];
                    d *= turns[3 * k];
                }

                ComplexLanes outer = a + c, inner = b + d, even = a - c, odd = b - d;
                *y = outer + inner;
                y[first] = MinusI(even, odd);
                y[first + step] = outer - inner;
                y[first + (2 * step)] = PlusI(even, odd);
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Five(
        ComplexLanes* x, ComplexLanes* y, Phasor* turns, nint done, nint run, nint first, nint step)
    {
        const float Sin72 = 0.9510565163f, Sin144 = 0.5877852523f, QuarterRootOfFive = 0.5590169944f;
        for (nint k = 0; k < done * run; k += run, x += 4 * run)
        {
            for (ComplexLanes* end = x + run; x < end; x++, y++)
            {
                ComplexLanes b = x[run], c = x[2 * run], d = x[3 * run], e = x[4 * run];
                if (k > 0)
                {
                    b *= turns[k];
                    c *= turns[2 * k];
                    d *= turns[3 * k];
                    e *= turns[4 * k];
                }

                ComplexLanes near = b + e, nearOdd = b - e, far = c + d, farOdd = c - d, sum = near + far;
                ComplexLanes middle = *x - (Lanes.Of(0.25f) * sum), half = Lanes.Of(QuarterRootOfFive) * (near - far);
                *y = *x + sum;
                ComplexLanes even = middle + half, odd = (Lanes.Of(Sin72) * nearOdd) + (Lanes.Of(Sin144) * farOdd);
                y[first] = MinusI(even, odd);
                y[first + (3 * step)] = PlusI(even, odd);
                even = middle - half;
                odd = (Lanes.Of(Sin144) * nearOdd) - (Lanes.Of(Sin72) * farOdd);
                y[first + step] = MinusI(even, odd);
                y[first + (2 * step)] = PlusI(even, odd);
            }
        }
    }

    /// <summary>Any odd radix. The inputs give way to their sums and differences, in pairs.</summary>
    private static void Odd(int radix, ComplexLanes* x, ComplexLanes* y, Phasor* turns, nint done, nint run)
    {
        nint apart = done * run, length = apart * radix;
        for (nint k = 0; k < apart; k += run, x += (radix - 1) * run)
        {
            for (ComplexLanes* end = x + run; x < end; x++, y++)
            {
                ComplexLanes total = *x;
                for (nint low = 1, high = radix - 1; low < high; low++, high--)
                {
                    ComplexLanes a = x[low * run] * turns[low * k], b = x[high * run] * turns[high * k];
                    total += x[low * run] = a + b;
                    x[high * run] = a - b;
                }

                *y = total;
                for (nint at = apart; 2 * at < length; at += apart)
                {
                    ComplexLanes even = *x, odd = default;
                    ComplexLanes* low = x + run, high = x + ((radix - 1) * run);
                    for (nint turn = at; low < high; low += run, high -= run)
                    {
                        even += new Vector<float>(turns[turn].Cos) * *low;
                        odd += new Vector<float>(turns[turn].Sin) * *high;
                        turn += turn + at < length ? at : at - length;
                    }

                    y[at] = PlusI(even, odd);
                    y[length - at] = MinusI(even, odd);
                }
            }
        }
    }
}
