namespace Strataloom.Engine.Inversion;

/// <summary>
/// One realization's padded cubes: four of the whole grid, and those that a window needs. Each is made on first use.
/// </summary>
internal sealed class Workspace(int layers, TraceModes modes, int map)
{
    public float[] Model => field ??= Cube(layers);

    public float[] Linear => field ??= Cube(layers);

    /// <summary>A single window turns it into the change in place.</summary>
    public float[] Difference => field ??= layers > modes.Layers ? Cube(layers) : Change;

    public float[] Change => field ??= Cube(layers);

    public float[] Window { get; } = new float[layers > modes.Layers ? modes.Layers * map : 0];

    public float[] Modes => field ??= Cube(modes.Count);

    private float[] Cube(int maps) => GC.AllocateUninitializedArray<float>(maps * map);
}
