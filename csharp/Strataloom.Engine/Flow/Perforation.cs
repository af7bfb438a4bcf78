namespace Strataloom.Engine.Flow;

/// <summary>Where a well meets a cell, during a run.</summary>
/// <param name="cell">Its place in the layout.</param>
/// <param name="factor">The connection factor, in m³ cP/day/bar.</param>
internal sealed class Perforation(Completion completion, int cell, double factor, FlowGeometry geometry)
{
    public Completion Completion { get; } = completion;

    public int Cell { get; } = cell;

    public double Factor { get; } = factor;

    public double Depth { get; } = geometry.Depth(completion.Cell);

    public double Thickness { get; } = geometry.Thickness(completion.Cell);

    /// <summary>As <see cref="Faces.Restoring"/>: bar for each m³/day by which a pass changes the flux.</summary>
    public double Restoring { get; set; }

    /// <summary>That times the flux of the pass before.</summary>
    public double Lag { get; set; }

    /// <summary>The well's pressure here over that at its datum, in bar.</summary>
    public double Head { get; set; }

    /// <summary>The bottom-hole pressure at which nothing would flow here.</summary>
    public double Level { get; set; }

    /// <summary>The factor times the cell's total mobility and the well's efficiency.</summary>
    public double Productivity { get; set; }

    /// <summary>The productivity, or 0 while it is shut, or a well that allows no crossflow blocks it.</summary>
    public double Conductance { get; set; }

    /// <summary>Oil's share of what flows out of the cell.</summary>
    public double OilShare { get; set; }

    /// <summary>Out of the rock, in reservoir m³/day.</summary>
    public double Flux { get; set; }

    /// <summary>Out of the rock, in surface m³/day.</summary>
    public double Water { get; set; }

    /// <inheritdoc cref="Water"/>
    public double Oil { get; set; }
}
