using System.Runtime.Intrinsics;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>What a training image shows at some lags of the grid, around any of its places.</summary>
internal sealed class Patterns
{
    // A turned or scaled lag ends between cells. Each place reads it from one of several points inside its own
    // cell, so a pattern is an exact sample of the transformed image, and lags are right on average.
    private const int Phases = 16;
    private readonly int[] steps;

    /// <param name="toImage">The map from a lag of the grid to a lag of the image.</param>
    public Patterns(TrainingImage image, IReadOnlyList<Lag> lags, Anisotropy toImage)
    {
        (Image, Nodes) = (image, lags.Count);
        steps = new int[Nodes * Phases];
        for (int index = 0; index < steps.Length; index++)
        {
            (int node, int phase) = Math.DivRem(index, Phases);
            Point within = new(phase + 0.5, (phase * 7 % Phases) + 0.5, (phase * 11 % Phases) + 0.5);
            Point end = toImage.Apply(lags[node].Point) + (1.0 / Phases * within);
            steps[index] = image.Step(new((int)Math.Floor(end.X), (int)Math.Floor(end.Y), (int)Math.Floor(end.Z)));
        }
    }

    public TrainingImage Image { get; }

    public int Nodes { get; }

    /// <summary>The facies at one node, around each of some places.</summary>
    public unsafe void Read(ReadOnlySpan<int> places, int node, Span<byte> values)
    {
        values = values[..places.Length];
        fixed (byte* cells = Image.Cells)
        fixed (int* step = &steps[node * Phases])
        {
            for (int index = 0; index < places.Length; index++)
            {
                values[index] = cells[places[index] + step[places[index] & (Phases - 1)]];
            }
        }
    }

    /// <summary>A word for each facies, with a bit set for each of up to 64 places that has it at a node.</summary>
    public void ReadBits(ReadOnlySpan<int> places, int node, Span<ulong> words)
    {
        Span<byte> values = stackalloc byte[64];
        Read(places, node, values);
        for (int facies = 0; facies < Image.Facies; facies++)
        {
            ulong bits = 0;
            for (int start = 0; start < 64; start += 16)
            {
                Vector128<byte> sixteen = Vector128.Create<byte>(values[start..]);
                Vector128<byte> same = Vector128.Equals(sixteen, Vector128.Create((byte)facies));
                bits |= (ulong)same.ExtractMostSignificantBits() << start;
            }

            words[facies] = bits & Full(places.Length);
        }
    }

    /// <summary>A word with a bit for each of 1 to 64 places.</summary>
    public static ulong Full(int places) => ulong.MaxValue >> (64 - places);
}
