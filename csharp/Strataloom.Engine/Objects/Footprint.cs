using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>The layers that a body fills in one column, and with which part.</summary>
internal readonly record struct Pillar(int Column, int First, int End, BodyPart Part);

/// <summary>Finds a body's cells, and looks only in the columns that it may reach.</summary>
internal static class Footprint
{
    public static List<Pillar> Of(Body body)
    {
        (Grid grid, List<Pillar> pillars) = (body.Family.Grid, []);
        (int First, int End)[] rows = body.Line is null ? AroundAxis(body, grid) : AroundLine(body, grid);
        for (int j = 0; j < grid.Ny; j++)
        {
            for (int i = rows[j].First; i < rows[j].End; i++)
            {
                Point centre = grid.Origin + grid.Offset(i + 0.5, j + 0.5, 0);
                if (body.PillarAt(centre.X, centre.Y, (j * grid.Nx) + i) is var pillar && pillar.First < pillar.End)
                {
                    pillars.Add(pillar);
                }
            }
        }

        return pillars;
    }

    private static (int First, int End)[] AroundLine(Body body, Grid grid)
    {
        (int First, int End)[] rows = [.. Enumerable.Repeat((grid.Nx, 0), grid.Ny)];
        (double sin, double cos) = double.SinCosPi(grid.Rotation / 180);
        foreach ((float west, float south, float east, float north) in body.Boxes)
        {
            Point middle = grid.ToCellUnits(grid.Origin + new Point((west + east) / 2, (south + north) / 2, 0));
            (double x, double y) = ((east - west) / 2, (north - south) / 2);
            (int firstI, int endI) = Span(middle.X, (Math.Abs(x * cos) + Math.Abs(y * sin)) / grid.Dx, grid.Nx);
            (int firstJ, int endJ) = Span(middle.Y, (Math.Abs(x * sin) + Math.Abs(y * cos)) / grid.Dy, grid.Ny);
            for (int j = firstJ; j < endJ && firstI < endI; j++)
            {
                rows[j] = (Math.Min(rows[j].First, firstI), Math.Max(rows[j].End, endI));
            }
        }

        return rows;
    }

    private static (int First, int End)[] AroundAxis(Body body, Grid grid)
    {
        float most = 0;
        for (int at = 0; at < body.Fields.Length; at += BodyFields.PerStation)
        {
            most = Math.Max(most, Math.Abs(body.Fields[at + BodyFields.Centre]));
            most = Math.Max(most, body.Fields[at + BodyFields.Width]);
        }

        double reach = body.Reach(most) + 1e-6, halfLength = body.Placement.Length / 2;
        (double x, double y) = body.Axis.Locate(0, 0);
        Point middle = grid.ToCellUnits(new(x, y, 0));
        (int firstI, int endI) = Span(middle.X, (halfLength + reach) / grid.Dx, grid.Nx);
        (int firstJ, int endJ) = Span(middle.Y, (halfLength + reach) / grid.Dy, grid.Ny);
        var rows = new (int First, int End)[grid.Ny];
        for (int j = firstJ; j < endJ; j++)
        {
            (int from, int to) = body.Axis.IsStraight ? Corridor(grid, body.Axis, reach, j) : (firstI, endI);
            rows[j] = (Math.Max(from, firstI), Math.Min(to, endI));
        }

        return rows;
    }

    private static (int First, int End) Span(double middle, double reach, int count) =>
        ((int)Math.Clamp(middle - reach - 1, 0, count), (int)Math.Clamp(middle + reach + 1, 0, count));

    /// <summary>The cells of a row that lie within reach of a straight axis.</summary>
    private static (int First, int End) Corridor(Grid grid, Axis axis, double reach, int j)
    {
        Point west = grid.Origin + grid.Offset(0, j + 0.5, 0), east = west + grid.Offset(grid.Nx, 0, 0);
        double aside = axis.Project(west.X, west.Y).Aside;
        double slope = (axis.Project(east.X, east.Y).Aside - aside) / grid.Nx;
        return Math.Abs(slope) > 1e-6 * grid.Dx ? Span(-aside / slope, reach / Math.Abs(slope), grid.Nx)
            : (0, Math.Abs(aside) < reach + grid.Dx ? grid.Nx : 0);
    }
}
