using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>Classes of cells in which the training image is turned and scaled alike.</summary>
public sealed class Zones
{
    // Each zone needs pattern stores of its own. The narrowest class is 4 degrees, or 7% of affinity.
    private const int Most = 64;
    private const double NarrowestClass = 0.07;
    private readonly byte[]? zoneOfCell;

    /// <summary>Each array holds one value for all cells, or a value for each.</summary>
    /// <param name="azimuth">Where the image's y axis points, in degrees clockwise from north.</param>
    /// <param name="alongX">How many times longer bodies become along the image's x axis.</param>
    public Zones(Grid grid, float[] azimuth, float[] alongX, float[] alongY, float[] alongZ)
    {
        float[][] fields = [azimuth, alongX, alongY, alongZ];
        bool varies = fields.Any(field => field.Length > 1);
        foreach (float[] field in fields.Where(field => field.Length != 1))
        {
            InputException.ThrowIfNotCells("azimuth or affinity", field.Length, grid.Cells);
        }

        // A turn in radians and the logarithm of a stretch move a lag's end about equally far.
        Warp At(int cell)
        {
            double Value(int field) => fields[field][fields[field].Length == 1 ? 0 : cell];
            double turns = (Value(0) - grid.Rotation) / 360, radians = Math.Tau * (turns - Math.Floor(turns));
            return new(radians, Math.Log(Value(1)), Math.Log(Value(2)), Math.Log(Value(3)));
        }

        List<(Warp Sum, int Cells)> classes = [(At(0), 1)];
        zoneOfCell = varies ? new byte[grid.Cells] : null;
        for (double width = NarrowestClass; varies && !TryClassify(grid, At, width, classes);)
        {
            width *= 1.2;
        }

        ToImage = [.. classes.Select(zone => Map(grid, zone.Sum, zone.Cells))];
        int cells = classes.Sum(zone => zone.Cells);
        Shares = [.. classes.Select(zone => (double)zone.Cells / cells)];
    }

    public int Count => ToImage.Length;

    /// <summary>For each zone, the map from a lag of the grid to a lag of the image, both in cells.</summary>
    internal Anisotropy[] ToImage { get; }

    /// <summary>Each zone's share of the active cells.</summary>
    internal double[] Shares { get; }

    internal int Of(int cell) => zoneOfCell is null ? 0 : zoneOfCell[cell];

    /// <summary>The map at a class's mean. The image's cells have the size of the grid's, and turn in metres.</summary>
    private static Anisotropy Map(Grid grid, Warp sum, int cells)
    {
        (double sin, double cos) = Math.SinCos(sum.Turn / cells);
        return new(
            Math.Exp(-sum.X / cells) * new Point(cos, -sin * grid.Dy / grid.Dx, 0),
            Math.Exp(-sum.Y / cells) * new Point(sin * grid.Dx / grid.Dy, cos, 0),
            Math.Exp(-sum.Z / cells) * new Point(0, 0, 1));
    }

    private bool TryClassify(Grid grid, Func<int, Warp> at, double width, List<(Warp Sum, int Cells)> classes)
    {
        Dictionary<(int, int, int, int), int> numbers = [];
        int Bin(double value) => (int)Math.Round(value / width);
        classes.Clear();
        foreach (int cell in Enumerable.Range(0, grid.Cells).Where(grid.IsActive))
        {
            Warp own = at(cell);
            (int, int, int, int) bin = (Bin(own.Turn), Bin(own.X), Bin(own.Y), Bin(own.Z));
            if (!numbers.TryGetValue(bin, out int zone))
            {
                if (classes.Count == Most)
                {
                    return false;
                }

                numbers[bin] = zone = classes.Count;
                classes.Add(default);
            }

            (Warp sum, int cells) = classes[zone];
            classes[zone] = (new(sum.Turn + own.Turn, sum.X + own.X, sum.Y + own.Y, sum.Z + own.Z), cells + 1);
            zoneOfCell![cell] = (byte)zone;
        }

        return true;
    }

    private readonly record struct Warp(double Turn, double X, double Y, double Z);
}
