using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>The horizon to which a zone's layers are parallel, if any.</summary>
internal enum Layering
{
    Proportional,
    Top,
    Base,
}

/// <summary>The corner points of layers between horizons. Where two cross, the upper one erodes the lower.</summary>
[Bridged]
internal sealed class ZoneLayers
{
    private readonly Grid plan;
    private readonly FaultedPillars pillars;
    private readonly double[][] mapped, eroded;
    private readonly bool[][] present;
    private readonly (double Top, double Base) depths;

    /// <param name="plan">The columns, as a grid of one layer.</param>
    /// <param name="outline">Polygons. If there are any, a column is used if its centre is in an odd number.</param>
    public ZoneLayers(Grid plan, RegularSurface[] horizons, FaultTrace[] faults, Point[][] outline)
    {
        this.plan = plan;
        Point[] centres = [.. Enumerable.Range(0, plan.Columns).Select(plan.Centre)];
        double[] sampled = [.. horizons.SelectMany(h => centres.Select(c => h.At(c.X, c.Y))).Where(double.IsFinite)];
        depths = sampled.Length > 0 ? (sampled.Min(), sampled.Max()) : default;
        pillars = new(plan, horizons[0], depths, faults);
        mapped = new HorizonCorners(plan, pillars).Of(horizons, depths);

        bool[] inside = new bool[plan.Columns];
        eroded = Array.ConvertAll(mapped, corners => new double[corners.Length]);
        Threads.For(plan.Ny, j =>
        {
            for (int column = j * plan.Nx; column < (j + 1) * plan.Nx; column++)
            {
                Point centre = centres[column];
                inside[column] = outline.Length == 0 || outline.Count(polygon => Holds(polygon, centre)) % 2 == 1;
                Erode(column);
            }
        });

        bool IsMapped(int horizon, int column) => !mapped[horizon].AsSpan(4 * column, 4).Contains(double.NaN);
        present = [.. Enumerable.Range(0, horizons.Length - 1).Select(zone =>
            inside.Select((own, column) => own && IsMapped(zone, column) && IsMapped(zone + 1, column)).ToArray())];
    }

    /// <summary>A fault's sides: twice a column's number for its I+ side, and one more for J+.</summary>
    public int[] FaultSides(int fault) => pillars.Sides[fault];

    /// <summary>The columns in which a zone is mapped, and those of them in which its base is above its top.</summary>
    public (int Mapped, int Crossed) CountColumns(int zone) => (
        present[zone].Count(own => own),
        Corners(zone).Where(n => mapped[zone + 1][n] < mapped[zone][n] - CornerPointGrid.Rounding)
            .DistinctBy(n => n / 4).Count());

    /// <summary>The thickness that a zone's layers must span: the mean if proportional, else the greatest.</summary>
    public double Span(int zone, Layering layering)
    {
        IEnumerable<double> spans = Corners(zone).Where(n => eroded[zone + 1][n] > eroded[zone][n])
            .Select(n => eroded[zone + 1][n] - (layering == Layering.Top ? mapped : eroded)[zone][n]).DefaultIfEmpty();
        return layering == Layering.Proportional ? spans.Average() : spans.Max();
    }

    /// <summary>Eclipse's COORD.</summary>
    public double[] Coord() => [.. Enumerable.Range(0, (plan.Nx + 1) * (plan.Ny + 1)).SelectMany(n =>
    {
        (Point top, Point bottom) = (pillars[n].At(depths.Top), pillars[n].At(depths.Base));
        return (double[])[top.X, top.Y, top.Z, bottom.X, bottom.Y, bottom.Z];
    })];

    /// <summary>Fills a zone's part of ZCORN, and flags its cells that are mapped and thicker than the least.</summary>
    /// <param name="step">The thickness of a layer that is parallel to a horizon.</param>
    public void Fill(int zone, Layering layering, double step, double least, Memory<double> zcorn, Memory<byte> active)
    {
        int layers = active.Length / plan.Columns;
        (double[] top, double[] bottom, double[] uneroded) = (eroded[zone], eroded[zone + 1], mapped[zone]);

        double Depth(int face, int n) => face == 0 ? top[n] : face == layers ? bottom[n] : Math.Clamp(
            layering switch
            {
                Layering.Top => double.MinNumber(uneroded[n], top[n]) + (face * step),
                Layering.Base => bottom[n] - ((layers - face) * step),
                _ => top[n] + ((bottom[n] - top[n]) * face / layers),
            },
            top[n],
            bottom[n]);

        Threads.For(layers * plan.Ny, row =>
        {
            (int k, int j) = Math.DivRem(row, plan.Ny);
            Span<double> upper = zcorn.Span[(8 * k * plan.Columns)..], lower = upper[(4 * plan.Columns)..];
            Span<byte> flags = active.Span.Slice(row * plan.Nx, plan.Nx);
            for (int i = 0, column = j * plan.Nx; i < plan.Nx; i++, column++)
            {
                double sum = 0;
                for (int corner = 0; corner < 4; corner++)
                {
                    int at = (((2 * j) + (corner >> 1)) * 2 * plan.Nx) + (2 * i) + (corner & 1);
                    (upper[at], lower[at]) = (Depth(k, (4 * column) + corner), Depth(k + 1, (4 * column) + corner));
                    sum += lower[at] - upper[at];
                }

                flags[i] = (byte)(present[zone][column] && sum / 4 > least ? 1 : 0);
            }
        });
    }

    private static bool Holds(Point[] polygon, Point place)
    {
        bool inside = false;
        for (int n = 0, last = polygon.Length - 1; n < polygon.Length; last = n++)
        {
            (Point a, Point b) = (polygon[last], polygon[n]);
            inside ^= (a.Y > place.Y) != (b.Y > place.Y)
                && place.X < a.X + ((place.Y - a.Y) / (b.Y - a.Y) * (b.X - a.X));
        }

        return inside;
    }

    private IEnumerable<int> Corners(int zone) =>
        Enumerable.Range(0, 4 * plan.Columns).Where(n => present[zone][n / 4]);

    /// <summary>Puts a column's horizons in order. One that is undefined lies on the one above it.</summary>
    private void Erode(int column)
    {
        double FirstMapped(int start, int end)
        {
            foreach (double[] horizon in mapped)
            {
                for (int n = start; n < end; n++)
                {
                    if (!double.IsNaN(horizon[n]))
                    {
                        return horizon[n];
                    }
                }
            }

            return end - start == 1 ? FirstMapped(4 * column, (4 * column) + 4) : (depths.Top + depths.Base) / 2;
        }

        for (int n = 4 * column; n < (4 * column) + 4; n++)
        {
            double depth = FirstMapped(n, n + 1);
            for (int horizon = 0; horizon < mapped.Length; horizon++)
            {
                eroded[horizon][n] = depth = double.MaxNumber(depth, mapped[horizon][n]);
            }
        }
    }
}
