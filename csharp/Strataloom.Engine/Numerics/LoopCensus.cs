namespace Strataloom.Engine.Numerics;

/// <summary>The parallel loops' tasks and processor time, from which a benchmark projects more cores.</summary>
[Bridged]
internal static class LoopCensus
{
    private static List<double>? rows;

    public static void Start() => rows = [];

    /// <summary>For each loop since the start, its count of tasks and then its seconds.</summary>
    public static double[] Stop() => [.. Interlocked.Exchange(ref rows, null) ?? []];

    internal static double? Clock() => rows is null ? null : Environment.CpuUsage.TotalTime.TotalSeconds;

    internal static void Count(int tasks, double? began)
    {
        if (rows is { } own && Clock() - began is { } seconds)
        {
            lock (own)
            {
                own.AddRange([tasks, seconds]);
            }
        }
    }
}
