namespace Strataloom.Engine.Inversion;

/// <summary>One thread's padded cubes: four of the whole grid, and those that a window's update needs.</summary>
internal sealed class Workspace(int layers, TraceModes modes, int map)
{
    public float[] Model { get; } = new float[layers * map];

    public float[] Linear { get; } = new float[layers * map];

    public float[] Difference { get; } = new float[layers * map];

    public float[] Change { get; } = new float[layers * map];

    public float[] Window { get; } = new float[layers > modes.Layers ? modes.Layers * map : 0];

    public float[] Modes { get; } = new float[modes.Count * map];

    public float[] Spare { get; } = new float[modes.Samples * map];

    public float[] Margin { get; } = new float[(modes.Count - modes.Layers) * map];
}
