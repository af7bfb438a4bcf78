using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// Gradual deformation of bodies (Hu, 2000), by a size of change from 0 to 1 in each cell. A finite body takes the size
/// at its reference point. A channel passes through many regions, so each stretch of it takes its own.
/// </summary>
internal sealed class Deformation(Deposit deposit, float[] change, Seed seed)
{
    /// <summary>Steps for each observation, to bring a deformed body back to its wells.</summary>
    private const double Effort = 60;

    /// <summary>If that fails, the body is deformed by the next of these shares of the change.</summary>
    private static readonly double[] Shares = [1, 0.4, 0.15];

    /// <summary>The chance is the square of the change, so that a small change only deforms.</summary>
    public bool Replaces(Body body) => seed.Uniform(body.Id) < Math.Pow(Overall(body), 2);

    /// <summary>
    /// Turns a body's sizes and fields towards new ones by the change, in radians. It keeps its wells.
    /// </summary>
    public void Deform(Body body)
    {
        double overall = Overall(body);
        double Angle(int source) =>
            body.Family.IsChannel ? AtStation(body, FieldNoise.StationOf(source)) ?? overall : overall;
        double[] angles = [.. Enumerable.Range(0, body.Stations + BodyFields.Range - 1).Select(Angle)];
        if (overall > 0 || angles.Any(angle => angle > 0))
        {
            deposit.Refit(body, () => Shares.Select(share => Deformed(body, overall, angles, share))
                .FirstOrDefault(next => next is not null));
        }
    }

    private Body? Deformed(Body body, double overall, double[] angles, double share)
    {
        (FamilyOnGrid family, Draws draws) = (body.Family, new(seed.For(body.Id)));
        bool IsLocked(int cell) => family.Grid.IsActive(cell) && change[cell] == 0;
        double Intensity(Point place) => IsLocked(family.NearestCell(place)) ? 0 : family.Intensity(place, null);
        Placement placement = family.Turn(body.Placement, share * overall, draws);
        bool moves = draws.Uniform() * Intensity(body.Placement.Reference) < Intensity(placement.Reference)
            && overall > 0;
        float[] fields =
            new FieldNoise(body.Fields, draws).Turned(body.Fields, source => share * angles[source], draws);
        Body next = body.With(moves ? placement : body.Placement, fields);
        if (deposit.Columns.Length > 0)
        {
            BodyFit fit = new(next, deposit.Witnesses(family, body), draws)
            {
                Intensity = overall > 0 && !(family.IsChannel && body.Shape.HasFields) ? Intensity : null,
                Free = overall > 0 || body.Stations == 0 ? null : Array.ConvertAll(angles, angle => angle > 0),
            };
            return fit.Repair(Effort, Heat.Cold) is { Pillars.Count: > 0 } repaired ? repaired : null;
        }

        return next.Pillars.Count > 0 ? next : null;
    }

    /// <summary>
    /// The change of a body as a whole. A channel's is the least along it, so any locked stretch holds it.
    /// </summary>
    private double Overall(Body body)
    {
        int home = body.Family.NearestCell(body.Placement.Reference), columns = body.Family.Grid.Columns;
        if (!body.Family.IsChannel && body.Family.Grid.IsActive(home))
        {
            return change[home];
        }

        return body.Pillars.Select(pillar => pillar.Column + (pillar.First * columns)).Where(body.Family.Grid.IsActive)
            .Select(cell => change[cell]).DefaultIfEmpty(0).Min();
    }

    private double? AtStation(Body body, int station)
    {
        double along = body.AlongAt(station);
        (double x, double y) = body.Axis.Locate(along, body.Plan(along).Centre);
        int cell = body.Family.NearestCell(new(x, y, body.Placement.Reference.Z));
        return body.Family.Grid.IsActive(cell) ? change[cell] : null;
    }
}
