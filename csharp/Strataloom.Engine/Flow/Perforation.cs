namespace Strataloom.Engine.Flow;

/// <summary>Where a well meets a cell.</summary>
/// <param name="Index">Peaceman's well index, in m³ cP/day/bar.</param>
internal sealed record Perforation(int Cell, double Index)
{
    /// <summary>The well's pressure here over that at its top, in bar.</summary>
    public double Head { get; set; }

    /// <summary>The index times the cell's total mobility.</summary>
    public double Productivity { get; set; }

    /// <summary>Out of the rock, in reservoir m³/day.</summary>
    public double Flux { get; set; }

    /// <summary>Out of the rock, in surface m³/day.</summary>
    public double Water { get; set; }

    /// <inheritdoc cref="Water"/>
    public double Oil { get; set; }
}
