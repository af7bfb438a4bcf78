using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>A regular grid whose cells are numbered x fastest, then y, then z (down).</summary>
public sealed class Grid
{
    private readonly bool[]? active;
    private readonly double sin, cos, skewSin, skewCos = 1;

    /// <param name="origin">The outer corner of the first cell.</param>
    /// <param name="rotation">The azimuth of the grid's y axis, in degrees clockwise from north.</param>
    /// <param name="active">One flag a cell, or null where all are active.</param>
    public Grid(
        int nx, int ny, int nz, double dx = 1, double dy = 1, double dz = 1,
        Point origin = default, double rotation = 0, bool[]? active = null)
    {
        if (Math.Min(nx, Math.Min(ny, nz)) < 1 || (double)nx * ny * nz > Array.MaxLength
            || !(dx > 0 && dy > 0 && dz > 0))
        {
            throw new InputException($"a grid of {nx} x {ny} x {nz} cells of {dx} x {dy} x {dz} is not possible");
        }

        (Nx, Ny, Nz, Dx, Dy, Dz, Origin, Rotation) = (nx, ny, nz, dx, dy, dz, origin, rotation);
        (sin, cos) = double.SinCosPi(rotation / 180);
        InputException.ThrowIfNotCells("active", active?.Length ?? Cells, Cells);
        this.active = active;
    }

    private Grid(Grid box, CornerPointGrid? shape, bool[]? active, double skew)
        : this(box.Nx, box.Ny, box.Nz, box.Dx, box.Dy, box.Dz, box.Origin, box.Rotation, active) =>
        (Shape, Skew, (skewSin, skewCos)) = (shape, skew, double.SinCosPi(skew / 180));

    public int Nx { get; }

    public int Ny { get; }

    public int Nz { get; }

    public double Dx { get; }

    public double Dy { get; }

    public double Dz { get; }

    public Point Origin { get; }

    public double Rotation { get; }

    /// <summary>The degrees by which the x axis is turned towards the y axis, from a right angle.</summary>
    public double Skew { get; }

    /// <summary>The number of cells in one layer, which is the number of seismic traces.</summary>
    public int Columns => Nx * Ny;

    public int Cells => Nx * Ny * Nz;

    public bool AllActive => active is null;

    /// <summary>The true cells, if this grid only stands for them.</summary>
    public CornerPointGrid? Shape { get; }

    /// <summary>
    /// This grid as a stand-in for corner-point cells, in work that goes cell by cell. <see cref="CellAt"/> and
    /// <see cref="Volume"/> are then theirs, and all other places and sizes stay those of the regular box.
    /// </summary>
    public Grid StandingFor(CornerPointGrid shape)
    {
        InputException.ThrowIfNotCells("the corner-point grid", shape.Cells, Cells);
        return new(this, shape, active, Skew);
    }

    /// <summary>These cells, active wherever they are in any of some grids of the same shape.</summary>
    internal Grid ActiveInAny(Grid[] parts) => parts.All(part => part == this) ? this : new(
        this, Shape, [.. Enumerable.Range(0, Cells).Select(cell => parts.Any(part => part.IsActive(cell)))], Skew);

    /// <summary>This grid with cells that are parallelograms on the map, as a corner-point grid's may be.</summary>
    public Grid Skewed(double degrees) => Math.Abs(degrees) < 90
        ? new(this, Shape, active, degrees)
        : throw new InputException($"a skew of {degrees} degrees is not possible");

    public double Volume(int cell) => Shape?.Volume(cell) ?? (Dx * Dy * Dz * skewCos);

    public bool IsActive(int cell) => active is null || active[cell];

    public int Index(int i, int j, int k) => (((k * Ny) + j) * Nx) + i;

    public (int I, int J, int K) Indices(int cell) => (cell % Nx, cell / Nx % Ny, cell / Columns);

    /// <summary>The separation, in world coordinates, of places so many cells apart along the grid's axes.</summary>
    public Point Offset(double i, double j, double k)
    {
        (double across, double along) = (i * Dx * skewCos, (j * Dy) + (i * Dx * skewSin));
        return new((across * cos) + (along * sin), (along * cos) - (across * sin), k * Dz);
    }

    public Point Centre(int cell)
    {
        (int i, int j, int k) = Indices(cell);
        return Origin + Offset(i + 0.5, j + 0.5, k + 0.5);
    }

    /// <summary>A place in cell units: (0, 0, 0) is the origin, and (0.5, 0.5, 0.5) the first cell's centre.</summary>
    public Point ToCellUnits(Point place)
    {
        Point lag = place - Origin;
        double x = ((lag.X * cos) - (lag.Y * sin)) / skewCos;
        return new(x / Dx, ((lag.X * sin) + (lag.Y * cos) - (x * skewSin)) / Dy, lag.Z / Dz);
    }

    /// <summary>The cell that holds a place, active or not; -1 outside. The grid's faces count as inside.</summary>
    public int CellAt(Point place)
    {
        static int Along(double position, int count) =>
            position >= -1e-6 && position <= count + 1e-6 ? Math.Clamp((int)(position + 1e-9), 0, count - 1) : -1;

        if (Shape is not null)
        {
            return Shape.CellAt(place);
        }

        Point units = ToCellUnits(place);
        (int i, int j, int k) = (Along(units.X, Nx), Along(units.Y, Ny), Along(units.Z, Nz));
        return (i | j | k) < 0 ? -1 : Index(i, j, k);
    }

    public int[] CellsAt(Point[] places) => Shape?.CellsAt(places) ?? Array.ConvertAll(places, CellAt);

    /// <summary>The easting and northing of each column's centre.</summary>
    public (double[] X, double[] Y) ColumnCentres()
    {
        Point[] centres = [.. Enumerable.Range(0, Columns).Select(Centre)];
        return (Array.ConvertAll(centres, centre => centre.X), Array.ConvertAll(centres, centre => centre.Y));
    }

    /// <summary>Sets a cube's inactive cells to <paramref name="missing"/>: NaN, or -1 for facies.</summary>
    public void Blank<T>(Span<T> cube, T missing)
    {
        for (int cell = 0; active is not null && cell < cube.Length; cell++)
        {
            cube[cell] = active[cell] ? cube[cell] : missing;
        }
    }
}
