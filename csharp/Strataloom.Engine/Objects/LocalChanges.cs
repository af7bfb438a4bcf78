using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>Bends bodies to observations. One that would have to bend unnaturally gives way to another.</summary>
/// <param name="sparing">
/// Whether any body may be changed, but only one correlation length to each side, and as little as will do. If not,
/// only the new bodies are changed, and freely.
/// </param>
internal sealed class LocalChanges(Deposit deposit, bool sparing)
{
    /// <summary>The furthest that a body is asked to reach, in standard deviations of its fields.</summary>
    private const double MostDistance = 3.5;

    /// <summary>
    /// In log odds, how unlikely a change an update makes before it adds a body, which changes far more.
    /// </summary>
    private const double SparingPull = 8;

    /// <summary>Steps for each observation nearby.</summary>
    private const double SparingEffort = 300, FreeEffort = 50;

    private const int BodiesTried = 4, ConflictTries = 3;

    /// <summary>Where the reference points of new bodies must stay.</summary>
    public bool[]? Region { get; init; }

    /// <summary>
    /// Bends each body out of the observations that it breaks. If it cannot while it holds its other wells, it lets
    /// those near them go, and failing that it is removed. So is one that is spare, or wells would only ever add.
    /// </summary>
    public void ResolveConflicts()
    {
        foreach (Body body in deposit.Cube.Bodies.ToArray())
        {
            Gap[] conflicts =
                [.. deposit.Columns.Where(column => column.Conflicts(body)).Select(column => Broken(body, column))];
            if (conflicts.Length > 0 && (deposit.IsSpare(body) || !Enumerable.Range(0, 2 * ConflictTries)
                .Any(attempt => Redraw(body, conflicts, ChangeReason.Conflict, holds: attempt < ConflictTries))))
            {
                deposit.Remove(body);
                deposit.Changes.Add(new(body.Id, ChangeAction.Removed, ChangeReason.Conflict, conflicts[0]));
            }
        }
    }

    /// <summary>Assigns an observation to the nearest body, and to the next if that fails to reach any of it.</summary>
    /// <param name="leastPull">In log odds, the least that a new body is drawn to it by.</param>
    public bool Assign(Gap gap, double leastPull = 0) => deposit.Cube.Bodies
        .Where(body => body.Shape.PartOf(gap.Facies) is not null && (sparing || body.Id >= deposit.FirstNewId))
        .Select(body => (Body: body, Distance: Distance(body, gap)))
        .Where(near => near.Distance < MostDistance)
        .OrderBy(near => near.Distance)
        .Take(BodiesTried)
        .ToArray()
        .Any(near => Redraw(near.Body, [gap], ChangeReason.Unexplained, holds: true, leastPull));

    /// <summary>The first run of cells in which a body lies but must not.</summary>
    private static Gap Broken(Body body, WellColumn column)
    {
        (_, int first, int end, BodyPart part) = body.PillarAt(column.X, column.Y);
        int[] forbidden = column.Forbidden(body.Shape.RockOf(part).Rank);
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
        halfWidth += width * body.Shape.Beyond(body.Shape.PartOf(gap.Facies)!.Value);
        bool rigid = !body.Shape.HasFields;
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

    /// <summary>Redraws a body around some observations.</summary>
    /// <param name="holds">Whether it must keep all others that it alone explains.</param>
    private bool Redraw(Body body, Gap[] causes, ChangeReason reason, bool holds, double leastPull = 0)
    {
        int[] stations = [.. causes.Select(gap => StationAt(body, gap.Column))];
        bool rigid = !body.Shape.HasFields;
        bool isRedrawn = deposit.Refit(body, () =>
        {
            (Witness[] witnesses, Gap gap) = (deposit.Witnesses(body.Family, holds ? body : null), causes[0]);
            if (reason == ChangeReason.Unexplained && Array.IndexOf(deposit.Columns, gap.Column) is var at)
            {
                double pull = sparing ? SparingPull : Math.Max(leastPull, deposit.Rarity(body.Family));
                witnesses[at] = witnesses[at] with { Sought = new(gap.Facies, gap.First, gap.End), Pull = pull };
            }

            int sought = reason == ChangeReason.Unexplained ? gap.Cells : 0;
            BodyFit fit = new(body, witnesses, deposit.Draws)
            {
                Focus = rigid ? [] : stations,
                Free = sparing && !rigid ? FieldNoise.Feeding(stations, body.Stations) : null,
                Intensity = !sparing ? place => body.Family.Intensity(place, Region) : rigid ? _ => 1 : null,
            };
            return fit.Best(sparing ? SparingEffort : FreeEffort, sought, sparing);
        });
        foreach ((Gap cause, int station) in isRedrawn && sparing ? causes.Zip(stations) : [])
        {
            double half = Math.Max(body.Placement.Length, deposit.Cube[body.Id]!.Placement.Length) / 2;
            double start = rigid ? -half : Math.Max(-half, body.AlongAt(station - BodyFields.Range));
            double end = rigid ? half : Math.Min(half, body.AlongAt(station + BodyFields.Range));
            deposit.Changes.Add(new(body.Id, ChangeAction.Changed, reason, cause, start, end));
        }

        return isRedrawn;
    }

    private static int StationAt(Body body, WellColumn column) => body.StationAt(
        body.FootingAt(column.X, column.Y) is { Hits: true } footing ? footing.Along
            : body.Axis.Project(column.X, column.Y).Along);
}
