using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// The orthonormal cosine transform (DCT-II) by one FFT of the same length (Makhoul, 1980). It is linear over complex
/// numbers, so each lane takes two real lines.
/// </summary>
internal sealed unsafe class LaneCosines(int length)
{
    private readonly LaneFft fft = new(length);
    private readonly Phasor[] turns = Turns(length, -1), returns = Turns(length, 1);

    /// <summary>How long a line and its spare must be.</summary>
    public int Room => fft.Room;

    /// <summary>Overwrites both lines, and returns the one that has the transform.</summary>
    public ComplexLanes* Forward(ComplexLanes* line, ComplexLanes* spare)
    {
        for (int n = 0; n < length; n++)
        {
            spare[Dealt(n)] = new(line[n].Re, line[n].Im);
        }

        ComplexLanes* waves = fft.Forward(spare, line), found = waves == line ? spare : line;
        for (int k = 0; k < length; k++)
        {
            found[k] = (waves[k] * turns[k]) + (waves[k == 0 ? 0 : length - k] * returns[k]);
        }

        return found;
    }

    /// <summary>The transpose of <see cref="Forward"/>.</summary>
    public ComplexLanes* Inverse(ComplexLanes* line, ComplexLanes* spare)
    {
        for (int k = 0; k < length; k++)
        {
            int mirror = k == 0 ? 0 : length - k;
            spare[k] = (line[k] * turns[k]) + (line[mirror] * returns[mirror]);
        }

        ComplexLanes* dealt = fft.Forward(spare, line), found = dealt == line ? spare : line;
        for (int n = 0; n < length; n++)
        {
            ComplexLanes* value = dealt + Dealt(n);
            found[n] = new(value->Re, value->Im);
        }

        return found;
    }

    private static Phasor[] Turns(int length, int sign) =>
    [
        .. Enumerable.Range(0, length)
            .Select(k => new Phasor(sign * 0.5 * k / length, Math.Sqrt((k == 0 ? 1.0 : 2.0) / length) / 2)),
    ];

    /// <summary>Even places go to the front, and odd ones backwards from the end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Dealt(int n) => (n & 1) == 0 ? n >> 1 : length - 1 - (n >> 1);
}
