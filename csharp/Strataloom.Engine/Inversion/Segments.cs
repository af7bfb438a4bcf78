using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>The layers into which every trace is cut for ranking.</summary>
/// <param name="Edges">The first seismic sample of each segment, and then the number of samples.</param>
public sealed record Segments(int[] Edges)
{
    public int Count => Edges.Length - 1;

    /// <summary>
    /// Segments of about <paramref name="length"/> samples, none under half of that. Their edges move with the
    /// seed, because fixed ones leave seams.
    /// </summary>
    public static Segments Draw(int samples, int length, Seed seed)
    {
        int shortest = Math.Max(2, length / 2);
        List<int> edges = [0];
        for (long edge = shortest + seed.Below(length, 0); length < samples && edge <= samples - shortest;
            edge += length)
        {
            edges.Add((int)edge);
        }

        return new([.. edges, samples]);
    }
}
