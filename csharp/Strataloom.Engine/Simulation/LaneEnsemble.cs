using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>Realizations while they are being drawn: the owner of their <see cref="LaneGroup"/>s' memory.</summary>
public sealed unsafe class LaneEnsemble : IDisposable
{
    private const long MostBytes = 1L << 30;
    private readonly NativeBuffer<float> memory;

    /// <summary>
    /// Makes room for realizations <paramref name="first"/>, <paramref name="first"/> + 1, ... of a seed.
    /// </summary>
    public LaneEnsemble(int cells, int first, int count, Seed seed)
    {
        memory = new(((long)cells * count) + LaneGroup.Width);
        Seed[] seeds = [.. Enumerable.Range(first, count).Select(realization => seed.For(realization))];
        Groups = new LaneGroup[(count + LaneGroup.Width - 1) / LaneGroup.Width];
        for (int start = 0; start < count; start += LaneGroup.Width)
        {
            int lanes = Math.Min(LaneGroup.Width, count - start);
            float* values = memory.Start + ((long)cells * start);
            Groups[start / LaneGroup.Width] = new(values, start, seeds.AsSpan(start, lanes));
            if (lanes < LaneGroup.Width)
            {
                // Spare lanes read cells not yet drawn, where a stray subnormal number would slow them all.
                NativeMemory.Clear(values, (nuint)((((long)cells * lanes) + LaneGroup.Width) * sizeof(float)));
            }
        }
    }

    public LaneGroup[] Groups { get; }

    /// <summary>How many realizations to draw in one walk, so that their scratch memory stays bounded.</summary>
    public static int MostAtOnce(int cells) =>
        LaneGroup.Width * (int)Math.Clamp(MostBytes / ((long)cells * sizeof(float) * LaneGroup.Width), 1, 64);

    public void Dispose() => memory.Dispose();
}
