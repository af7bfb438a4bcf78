namespace Strataloom.Engine.Flow;

/// <summary>
/// What flow needs of a grid: it turns rock into pore volumes, transmissibilities and connection factors.
/// It is immutable, so runs share it. Cells are numbered with x fastest, then y, then z.
/// </summary>
[Bridged]
internal abstract class FlowGeometry(int nx, int ny, int nz)
{
    /// <summary>Darcy's constant, for m³/day from mD, m, bar and cP.</summary>
    internal const double Darcy = 0.00852701731;

    public int Nx { get; } = nx;

    public int Ny { get; } = ny;

    public int Nz { get; } = nz;

    public int Cells => Nx * Ny * Nz;

    /// <summary>Of a cell's centre, in metres.</summary>
    public abstract double Depth(int cell);

    /// <summary>In metres.</summary>
    public abstract double Thickness(int cell);

    /// <summary>Passes each connection to <paramref name="add"/>, in any order. Those of one pair add up.</summary>
    /// <param name="poreVolumes">Filled in m³, with 0 for a cell that takes no part.</param>
    public abstract void Connect(CellRock rock, Span<double> poreVolumes, Action<Connection> add);

    /// <summary>In cP m³/day/bar, with the completion's multiplier.</summary>
    public abstract double ConnectionFactor(CellRock rock, Completion completion);

    /// <summary>What <see cref="ConnectionFactor"/> gives, for several.</summary>
    public double[] ConnectionFactors(float[] kx, float[] ky, float[] kz, Completion[] completions) =>
        Array.ConvertAll(completions, completion => ConnectionFactor(new(default, kx, ky, kz, []), completion));

    /// <summary>What <see cref="Connect"/> gives, as arrays.</summary>
    public (double[] PoreVolumes, int[] First, int[] Second, int[] Axes, double[] Transmissibilities) Listed(
        float[] porosity, float[] kx, float[] ky, float[] kz, double[] multipliers)
    {
        (double[] volumes, List<Connection> all) = (new double[Cells], []);
        Connect(new(porosity, kx, ky, kz, multipliers), volumes, all.Add);
        return (volumes, [.. all.Select(c => c.First)], [.. all.Select(c => c.Second)], [.. all.Select(c => c.Axis)],
            [.. all.Select(c => c.Transmissibility)]);
    }
}

/// <summary>Two cells between which fluid passes.</summary>
/// <param name="Transmissibility">In cP m³/day/bar.</param>
/// <param name="Axis">0, 1 or 2, along which the second cell follows the first; -1 if they share no face.</param>
internal readonly record struct Connection(int First, int Second, double Transmissibility, int Axis);

/// <summary>One realization's porosity and permeabilities in mD, which may be NaN in inactive cells.</summary>
/// <param name="Multipliers">The value of each multiplier that the geometry knows by name.</param>
internal sealed record CellRock(
    ReadOnlyMemory<float> Porosity, ReadOnlyMemory<float> Kx, ReadOnlyMemory<float> Ky, ReadOnlyMemory<float> Kz,
    double[] Multipliers);

/// <summary>Where a well is open to a cell, from day <c>Start</c> until <c>Stop</c>. NaN is left to compute.</summary>
/// <param name="Factor">The connection factor, in cP m³/day/bar.</param>
/// <param name="Direction">The axis along which it crosses the whole cell, unless it has lengths.</param>
/// <param name="LengthX">Its metres along the cell's own first axis.</param>
/// <param name="Kh">In mD m.</param>
[Bridged]
internal sealed record Completion(
    int Cell, double Factor, int Direction, double LengthX, double LengthY, double LengthZ, double Kh,
    double EquivalentRadius, double Radius, double Skin, double Multiplier, double Start, double Stop);
