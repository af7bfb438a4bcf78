using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Seismic;

/// <summary>What processing does to seismic, for example fields.</summary>
[Bridged]
internal static class RecordedSeismic
{
    /// <summary>Blurs each map of a cube in place, as migration does: by passes of 1-2-1 along each axis.</summary>
    public static void Smear(Memory<float> cube, int nx, int ny, int passes) =>
        Threads.For(cube.Length / (nx * ny), k => SmearMap(cube.Span.Slice(k * nx * ny, nx * ny), nx, ny, passes));

    private static void SmearMap(Span<float> map, int nx, int ny, int passes)
    {
        for (int pass = 0; pass < 2 * passes; pass++)
        {
            (int stride, int count) = pass % 2 == 0 ? (1, nx) : (nx, ny);
            float[] before = map.ToArray();
            for (int at = 0; at < map.Length; at++)
            {
                int place = at / stride % count;
                map[at] = (before[place > 0 ? at - stride : at] + before[place < count - 1 ? at + stride : at]
                    + (2 * before[at])) / 4;
            }
        }
    }
}
