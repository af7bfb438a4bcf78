using System.Numerics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Simulation;

/// <summary>
/// How far a variogram is turned about the vertical in each cell. A cell's neighbours are sought in
/// the nearest of a fixed set of directions.
/// </summary>
internal sealed class Turning
{
    private const int PerCircle = 48;
    private readonly Grid grid;
    private readonly float[]? degrees;
    private readonly int[] positions = new int[PerCircle];
    private readonly int period;

    // The cosine and sine of each turn.
    private readonly Vector2[] headings;

    // A step along each axis, turned anticlockwise by a right angle, in cells.
    private readonly Vector2 leftOfI, leftOfJ;

    /// <param name="degrees">Clockwise, as a map or a cube; null for no turn.</param>
    public Turning(Grid grid, Variogram variogram, float[]? degrees)
    {
        if (degrees is not null && (degrees.Length != grid.Columns || !degrees.All(float.IsFinite)))
        {
            InputException.ThrowIfNotCells("the azimuths", degrees.Count(float.IsFinite), grid.Cells);
        }

        // An ellipsoid that neither dips nor rakes is the same after half a turn.
        Anisotropy metric = variogram.SearchMetric;
        bool isLevel = metric.Column(2).Dot(metric.Column(0)) == 0 && metric.Column(2).Dot(metric.Column(1)) == 0;
        (this.grid, this.degrees, period) = (grid, degrees, isLevel ? PerCircle / 2 : PerCircle);
        Vector2 LeftOf(Point step)
        {
            Point cells = grid.ToCellUnits(grid.Origin + new Point(-step.Y, step.X, 0));
            return new((float)cells.X, (float)cells.Y);
        }

        (leftOfI, leftOfJ) = (LeftOf(grid.Offset(1, 0, 0)), LeftOf(grid.Offset(0, 1, 0)));
        headings =
            Array.ConvertAll(degrees ?? [], turn => new Vector2(float.CosPi(turn / 180), float.SinPi(turn / 180)));
        KeyValuePair<int, int>[] used = [.. (degrees ?? [0]).CountBy(Direction).OrderBy(count => count.Key)];
        Searches = Array.ConvertAll(used, count =>
        {
            (double sin, double cos) = double.SinCosPi(2.0 * count.Key / PerCircle);
            Point Back(Point lag) => new((cos * lag.X) - (sin * lag.Y), (sin * lag.X) + (cos * lag.Y), lag.Z);
            return metric.InStepsOf(
                Back(grid.Offset(1, 0, 0)), Back(grid.Offset(0, 1, 0)), Back(grid.Offset(0, 0, 1)));
        });
        Array.ForEach([.. used.Index()], count => positions[count.Item.Key] = count.Index);
        Mean = degrees is null ? Searches[0] : Anisotropy.Blend(
            [.. Searches.Zip(used, (search, count) => (search, (double)count.Value / degrees.Length))]);
    }

    /// <summary>For each direction that occurs, the distance by which neighbours are ranked, in cells.</summary>
    public Anisotropy[] Searches { get; }

    /// <summary>Their blend over the grid.</summary>
    public Anisotropy Mean { get; }

    public bool Turns => degrees is not null;

    /// <summary>A cell's position in <see cref="Searches"/>.</summary>
    public int SearchAt(int cell) => degrees is null ? 0 : positions[Direction(degrees[cell % degrees.Length])];

    /// <summary>
    /// A neighbour's lag along i and j, turned back by the mean turn on the way to it (by Simpson's rule). That
    /// straightens a bend, so the systems of cells along it agree with each other and the variance is kept.
    /// </summary>
    public (float I, float J) Straightened(int cell, int neighbour, float i, float j, float k)
    {
        int middle = cell + ((int)i / 2) + ((int)j / 2 * grid.Nx) + ((int)k / 2 * grid.Columns);
        Vector2 own = headings[cell % headings.Length], halfway = Beside(own, headings[middle % headings.Length]);
        Vector2 sum = own + (4 * halfway) + Beside(halfway, headings[neighbour % headings.Length]);
        Vector2 mean = Vector2.Normalize(sum);
        Vector2 turned = (mean.X * new Vector2(i, j)) + (mean.Y * ((i * leftOfI) + (j * leftOfJ)));
        return (turned.X, turned.Y);
    }

    private Vector2 Beside(Vector2 known, Vector2 heading) =>
        period < PerCircle && Vector2.Dot(known, heading) < 0 ? -heading : heading;

    private int Direction(float turn) => (((int)Math.Round(turn % 360 / 360.0 * PerCircle) % period) + period) % period;
}
