using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>Where a fault cuts the top horizon.</summary>
/// <param name="Line">Points about a cell apart. A Z that is NaN is read from the horizon.</param>
/// <param name="Dip">Degrees from level, towards the side that is thrown down; over 90 for a reverse fault.</param>
/// <param name="Width">How far to each side the horizons are disturbed by the fault.</param>
[Bridged]
internal sealed record FaultTrace(Point[] Line, double Dip, double Width);

/// <summary>
/// Pillars that form a regular lattice at a middle depth and lean with the faults near them, and the sides of the
/// columns along which those faults zigzag.
/// </summary>
internal sealed class FaultedPillars
{
    // A fault's lean fades over so many times the furthest that its pillars drift. Under 3, the pillars of two faults
    // that dip against each other can cross.
    private const double Fading = 3;

    // Pillars are halfway upright at so many fading lengths from a fault, which takes 0.3% from the lean on it.
    private const double Upright = 4;

    // In cells. Keeps a trace that is drawn through the columns' centres to one side of them.
    private static readonly Point OffCentre = new(0.5 + 1.1e-7, 0.5 + 2.7e-7, 0);

    private readonly Grid plan;
    private readonly Pillar[] pillars;
    private readonly double[] widths;
    private readonly bool[] cut;

    /// <param name="depths">The shallowest and the deepest of the horizons.</param>
    public FaultedPillars(Grid plan, RegularSurface top, (double Top, double Base) depths, FaultTrace[] faults)
    {
        (this.plan, cut) = (plan, new bool[2 * plan.Columns]);
        double datum = (depths.Top + depths.Base) / 2;
        (Point[] Line, Point Lean)[] planes = Array.ConvertAll(faults, fault => AtDatum(fault, top, datum));
        Sides = Array.ConvertAll(planes, plane => Zigzag(plane.Line));

        double drift = planes.Select(plane => plane.Lean.Length).DefaultIfEmpty().Max() * (datum - depths.Top);
        double fading = Math.Max(Fading * drift, Math.Max(plan.Dx, plan.Dy));
        double Weight(double distance) => Math.Pow((distance * distance) + (fading * fading), -2);

        int count = (plan.Nx + 1) * (plan.Ny + 1);
        (pillars, widths) = (new Pillar[count], new double[count]);
        Threads.For(plan.Ny + 1, j =>
        {
            for (int i = 0, at = j * (plan.Nx + 1); i <= plan.Nx; i++, at++)
            {
                Point node = (plan.Origin + plan.Offset(i, j, 0)) with { Z = datum }, lean = default;
                double total = Weight(Upright * fading);
                for (int fault = 0; fault < faults.Length; fault++)
                {
                    double distance = Distance(node, planes[fault].Line), weight = Weight(distance);
                    (lean, total) = (lean + (weight * planes[fault].Lean), total + weight);
                    widths[at] = Math.Max(widths[at], distance < faults[fault].Width ? faults[fault].Width : 0);
                }

                pillars[at] = new(node, lean.X / total, lean.Y / total);
            }
        });
    }

    /// <summary>For each fault, its sides: twice a column's number for its I+ side, and one more for J+.</summary>
    public int[][] Sides { get; }

    public Pillar this[int pillar] => pillars[pillar];

    /// <summary>The width of the fault that disturbs the horizons at a pillar, or 0.</summary>
    public double Disturbance(int pillar) => widths[pillar];

    /// <summary>The columns beside one, with no fault in between.</summary>
    public IEnumerable<int> Neighbours(int column)
    {
        (int j, int i) = Math.DivRem(column, plan.Nx);
        (bool Exists, int Column, int Side)[] around =
        [
            (i > 0, column - 1, 2 * (column - 1)),
            (i < plan.Nx - 1, column + 1, 2 * column),
            (j > 0, column - plan.Nx, (2 * (column - plan.Nx)) + 1),
            (j < plan.Ny - 1, column + plan.Nx, (2 * column) + 1),
        ];
        return around.Where(other => other.Exists && !cut[other.Side]).Select(other => other.Column);
    }

    /// <summary>The trace, moved along the dip to the datum, and the fault's drift for each unit of depth.</summary>
    private static (Point[] Line, Point Lean) AtDatum(FaultTrace fault, RegularSurface top, double datum)
    {
        Point strike = (fault.Line[^1] - fault.Line[0]) with { Z = 0 };
        Point across = 1 / strike.Length * new Point(-strike.Y, strike.X, 0);

        // Carried on to the trace, so that the horizon's own dip is not taken for a throw.
        double Beside(Point place, int side)
        {
            Point step = side * fault.Width * across, near = place + step, far = near + step;
            return (2 * top.At(near.X, near.Y)) - top.At(far.X, far.Y);
        }

        double leftThrow = fault.Line.Select(p => Beside(p, 1) - Beside(p, -1)).Where(double.IsFinite).Sum();
        Point lean = (leftThrow < 0 ? -1 : 1) * double.CosPi(fault.Dip / 180) / double.SinPi(fault.Dip / 180) * across;

        double[] cuts = Array.ConvertAll(fault.Line, p => double.IsNaN(p.Z) ? (Beside(p, 1) + Beside(p, -1)) / 2 : p.Z);
        double[] known = [.. Enumerable.Range(0, cuts.Length).Where(n => double.IsFinite(cuts[n]))];
        double[] depths = Array.FindAll(cuts, double.IsFinite);
        double Drop(int n) => known.Length == 0 ? 0 : datum - Piecewise.Linear(known, depths, n);
        return ([.. fault.Line.Select((place, n) => (place + (Drop(n) * lean)) with { Z = datum })], lean);
    }

    private static double Distance(Point place, Point[] line)
    {
        double least = double.MaxValue;
        for (int n = 1; n < line.Length; n++)
        {
            (Point along, Point lag) = (line[n] - line[n - 1], place - line[n - 1]);
            Point miss = lag - (Math.Clamp(lag.Dot(along) / (along.Dot(along) + 1e-30), 0, 1) * along);
            least = Math.Min(least, miss.Dot(miss));
        }

        return Math.Sqrt(least);
    }

    /// <summary>Cuts the sides between columns whose centres the line parts.</summary>
    private int[] Zigzag(Point[] line)
    {
        SortedSet<int> sides = [];
        Point[] places = Array.ConvertAll(line, place => plan.ToCellUnits(place) - OffCentre);
        foreach ((Point from, Point to) in places.Zip(places.Skip(1)))
        {
            for (int axis = 0; axis < 2; axis++)
            {
                (int links, int rows) = axis == 0 ? (plan.Nx - 1, plan.Ny) : (plan.Ny - 1, plan.Nx);
                (double start, double end) = (from[1 - axis], to[1 - axis]);
                int first = (int)Math.Ceiling(Math.Clamp(Math.Min(start, end), 0, rows));
                for (int row = first; row < Math.Min(rows, Math.Max(start, end)); row++)
                {
                    double link = from[axis] + ((row - start) / (end - start) * (to[axis] - from[axis]));
                    if (link >= 0 && link < links)
                    {
                        int column = axis == 0 ? plan.Index((int)link, row, 0) : plan.Index(row, (int)link, 0);
                        sides.Add((2 * column) + axis);
                        cut[(2 * column) + axis] = true;
                    }
                }
            }
        }

        return [.. sides];
    }
}
