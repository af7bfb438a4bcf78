using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>One realization of an object model. It never changes.</summary>
public sealed class ObjectSet
{
    private const int RowLength = 10;
    private readonly ObjectPrior prior;
    private readonly (ObjectChange Change, (string Well, double Top, double Base) Cause)[] changes = [];

    /// <summary>Rebuilds a realization from its table, its fields and its next id.</summary>
    public ObjectSet(ObjectPrior prior, double[] table, float[] fields, int nextId)
    {
        (this.prior, Cube) = (prior, new(prior.Grid));
        Cube.Reserve(nextId);
        int start = 0;
        foreach (double[] row in table.Chunk(RowLength))
        {
            FamilyOnGrid? family = prior.Families.ElementAtOrDefault((int)row[1]);
            Placement placement = new(new(row[2], row[3], row[4]), row[5], row[6], row[7], row[8], row[9]);
            int count = (family?.Stations(placement) ?? 0) * BodyFields.PerStation;
            if (family is null || count < 0 || count > fields.Length - start)
            {
                throw new InputException($"object {row[0]} does not fit the model's families; expected its own model");
            }

            Cube.Add(new(family, placement, fields[start..(start += count)], (int)row[0]));
        }

        Cube.Paint();
    }

    internal ObjectSet(ObjectPrior prior, Deposit deposit)
    {
        (this.prior, Cube) = (prior, deposit.Cube);
        Cube.Paint();
        (string, double, double) Cause(Gap? cause) =>
            cause is { } gap ? deposit.Wells.Describe(gap.Column, gap.First, gap.End) : ("", double.NaN, double.NaN);
        changes = [.. deposit.Changes.Select(change => (change, Cause(change.Cause)))];
    }

    public int NextId => Cube.NextId;

    /// <summary>Each cell's object: 0 in the background and -1 in inactive cells.</summary>
    public ReadOnlyMemory<int> Ids => Cube.Ids;

    internal BodyCube Cube { get; }

    internal Grid Grid => prior.Grid;

    /// <summary>A row for each body: id, family, x, y, z, azimuth, length, width, thickness and amplitude.</summary>
    public double[] Table() => [.. Cube.Bodies.SelectMany(Row)];

    /// <summary>The bodies' Gaussian fields, one after another.</summary>
    public float[] Fields()
    {
        List<float> fields = new(Cube.Bodies.Sum(body => body.Fields.Length));
        foreach (Body body in Cube.Bodies)
        {
            fields.AddRange(body.Fields);
        }

        return [.. fields];
    }

    /// <summary>What the update did. Each row of numbers holds id, action, reason, top, base, start and end.</summary>
    public (double[] Rows, string[] Wells) Changes() =>
    (
        [
            .. changes.SelectMany(entry => new[]
            {
                entry.Change.Id, (int)entry.Change.Action, (int)entry.Change.Reason,
                entry.Cause.Top, entry.Cause.Base, entry.Change.Start, entry.Change.End,
            }),
        ],
        [.. changes.Select(entry => entry.Cause.Well)]
    );

    /// <summary>Each family's share of the active cells of its zone.</summary>
    public double[] Fractions() => [.. prior.Families.Select(family => Cube.Share(family, null).Share)];

    public void Facies(Memory<short> cube)
    {
        short[] codes = [-1, .. Enumerable.Range(0, NextId).Select(id => Cube[id]?.Shape.Facies ?? prior.Background)];
        Span<short> cells = cube.Span;
        int[] ids = Cube.Ids;
        for (int cell = 0; cell < ids.Length; cell++)
        {
            cells[cell] = Cube.PartAt(cell) == BodyPart.Core ? codes[ids[cell] + 1] : FaciesAt(cell);
        }
    }

    /// <summary>A whole body, before erosion: each of its cells' metres along the axis, and NaN elsewhere.</summary>
    public float[] Along(int id)
    {
        float[] cube = new float[Grid.Cells];
        Array.Fill(cube, float.NaN);
        Body body = Cube[id] ?? throw new InputException($"object is {id}; expected an id in the table of objects");
        foreach ((int column, int first, int end, _) in body.Pillars)
        {
            Point centre = Grid.Centre(column);
            for (int layer = first; layer < end; layer++)
            {
                cube[column + (layer * Grid.Columns)] = (float)body.FootingAt(centre.X, centre.Y).Along;
            }
        }

        Grid.Blank<float>(cube, float.NaN);
        return cube;
    }

    /// <summary>A property that belongs to the bodies: each cell's value depends on its own body alone.</summary>
    public void Property(Memory<float> cube, short[] facies, ObjectProperty[] models, Seed seed, Progress progress) =>
        new Petrophysics(this, facies, models, seed).Fill(cube, [], [], progress);

    /// <summary>The same bodies as members of a prior's families, which may rule other zones than their own.</summary>
    internal ObjectSet Under(ObjectPrior other) => other == prior ? this : new(other, Table(), Fields(), NextId);

    internal short FaciesAt(int cell) =>
        Cube[Cube.Ids[cell]]?.Shape.RockOf(Cube.PartAt(cell)).Facies ?? prior.Background;

    private static double[] Row(Body body)
    {
        (Point at, double azimuth, double length, double width, double thickness, double amplitude) = body.Placement;
        return [body.Id, body.Family.Index, at.X, at.Y, at.Z, azimuth, length, width, thickness, amplitude];
    }
}
