using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Changes existing bodies one correlation length to each side of observations.</summary>
internal sealed class LocalChanges(Deposit deposit)
{
    /// <summary>The furthest that a body is asked to reach, in standard deviations of its fields.</summary>
    private const double MostDistance = 4, LikelyDistance = 2.5;

    private const int StepsPerWell = 100, BodiesTried = 4;

    /// <summary>Bends each body out of the observations that it breaks, or removes it.</summary>
    public void ResolveConflicts()
    {
        foreach (Body body in deposit.Cube.Bodies.ToArray())
        {
            Gap[] conflicts =
                [.. deposit.Columns.Where(column => column.Conflicts(body)).Select(column => Broken(body, column))];
            if (conflicts.Length > 0 && !Redraw(body, conflicts, ChangeReason.Conflict, 4))
            {
                deposit.Remove(body);
                deposit.Changes.Add(new(body.Id, ChangeAction.Removed, ChangeReason.Conflict, conflicts[0]));
            }
        }
    }

    /// <summary>Assigns an observation to the nearest body, and to the next if that fails to reach it.</summary>
    /// <param name="whole">Whether the body must explain all of the gap, or only some.</param>
    public bool Assign(Gap gap, bool whole = false) => deposit.Cube.Bodies
        .Where(body => body.Shape.Facies == gap.Facies)
        .Select(body => (Body: body, Distance: Distance(body, gap)))
        .Where(near => near.Distance < (whole ? LikelyDistance : MostDistance))
        .OrderBy(near => near.Distance)
        .Take(BodiesTried)
        .Any(near => Redraw(near.Body, [gap], ChangeReason.Unexplained, 2, whole));

    /// <summary>The first run of cells in which a body lies but must not.</summary>
    private static Gap Broken(Body body, WellColumn column)
    {
        (int first, int end) = body.LayersAt(column.X, column.Y);
        int[] forbidden = column.Forbidden(body.Shape.Rank);
        int[] layers =
            [.. Enumerable.Range(first, end - first).Where(layer => forbidden[layer + 1] > forbidden[layer])];
        int run = layers.TakeWhile((layer, index) => layer == layers[0] + index).Count();
        return new(column, column.FaciesAt(layers[0]), layers[0], layers[0] + run, 0, 0);
    }

    /// <summary>How unlikely a change would bring a body to a gap, in standard deviations of its own fields.</summary>
    private static double Distance(Body body, Gap gap)
    {
        (Point reference, _, double length, double width, double thickness, double amplitude) = body.Placement;
        (double along, double aside) = body.Axis.Project(gap.Column.X, gap.Column.Y);
        (double centre, double halfWidth) = body.Plan(along);
        bool rigid = body.Stations == 0;
        double beyond = Math.Max(0, Math.Abs(along) - (length / 2));
        if (beyond > 0 && !rigid)
        {
            return double.PositiveInfinity;
        }

        double sideways = rigid ? width / 4 : double.Hypot(amplitude, body.Shape.Roughness * halfWidth);
        double upward = thickness * (rigid ? 0.25 : double.Hypot(body.Shape.Relief, body.Shape.Roughness / 2));
        (double origin, double dz) = (body.Family.Grid.Origin.Z, body.Family.Grid.Dz);
        double above = reference.Z - (thickness / 2) - (origin + ((gap.End - 0.5) * dz));
        double below = origin + ((gap.First + 0.5) * dz) - reference.Z - (thickness / 2);

        // A flat top or base that is far from the room that the well leaves for it must move too.
        double flat = body.Shape.Doming switch
        {
            0 => origin + ((gap.First - gap.Above - 0.5) * dz) - reference.Z + (thickness / 2),
            1 => reference.Z + (thickness / 2) - (origin + ((gap.End + gap.Below + 0.5) * dz)),
            _ => 0,
        };
        double vertical = body.Shape.Thickness is null ? 0 : Math.Max(Math.Max(0, flat), Math.Max(above, below));
        double lateral = double.Hypot(beyond, Math.Max(0, Math.Abs(aside - centre) - halfWidth));
        return double.Hypot(lateral / (sideways + 1e-9), vertical / (upward + 1e-9));
    }

    /// <summary>Redraws a body around some observations. It keeps all others that it alone explains.</summary>
    private bool Redraw(Body body, Gap[] causes, ChangeReason reason, int tries, bool whole = false)
    {
        int[] stations = [.. causes.Select(gap => body.StationAt(body.Axis.Project(gap.Column.X, gap.Column.Y).Along))];
        bool rigid = body.Stations == 0;
        deposit.Count(body, -1);
        Body? redrawn = null;
        for (int attempt = 0; attempt < tries && redrawn is null; attempt++)
        {
            deposit.Progress.ThrowIfCancelled();
            BodyFit fit = new(body, deposit.Columns, deposit.Weights(body.Family), deposit.Draws)
            {
                Stations = rigid ? [] : stations,
                Intensity = rigid ? _ => 1 : null,
                Strained = attempt > 0,
                Held = deposit.Needs(body),
            };
            if (reason == ChangeReason.Unexplained)
            {
                Gap gap = causes[0];
                int layer = body.Shape.Doming == 0 ? gap.First : gap.End - 1;
                (int first, int end) = fit.Held.GetValueOrDefault(gap.Column, (layer, layer + 1));
                layer = Math.Clamp(first, gap.First, gap.End - 1);
                (int top, int bottom) = whole ? (gap.First, gap.End) : (layer, layer + 1);
                fit.Held[gap.Column] = (Math.Min(first, top), Math.Max(end, bottom));
            }

            redrawn = fit.Nearest(StepsPerWell);
        }

        deposit.Count(body, 1);
        if (redrawn is null)
        {
            return false;
        }

        deposit.Remove(body);
        deposit.Add(redrawn);
        foreach ((Gap cause, int station) in causes.Zip(stations))
        {
            double half = Math.Max(body.Placement.Length, redrawn.Placement.Length) / 2;
            double start = rigid ? -half : Math.Max(-half, body.AlongAt(station - BodyFields.Range));
            double end = rigid ? half : Math.Min(half, body.AlongAt(station + BodyFields.Range));
            deposit.Changes.Add(new(body.Id, ChangeAction.Changed, reason, cause, start, end));
        }

        return true;
    }
}
