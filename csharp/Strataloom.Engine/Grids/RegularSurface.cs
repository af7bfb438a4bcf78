using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Grids;

/// <summary>A map's values at the nodes of a rotated lattice, x fastest; NaN where it is undefined.</summary>
[Bridged]
internal sealed class RegularSurface
{
    // In node spacings. A place this near a line of nodes lies on it, whatever its coordinates' rounding.
    private const double OnLine = 1e-6;
    private const int PlacesAtOnce = 1 << 14;

    private readonly Grid nodes;
    private readonly double[] values;

    /// <param name="nodes">A grid of one layer, whose cells' centres are the nodes.</param>
    public RegularSurface(Grid nodes, double[] values)
    {
        InputException.ThrowIfNotCells("values", values.Length, nodes.Columns);
        (this.nodes, this.values) = (nodes, values);
    }

    /// <summary>Bilinear. NaN outside the nodes, and where a node that would count is undefined.</summary>
    public double At(double x, double y)
    {
        Point place = nodes.ToCellUnits(new(x, y, 0));
        (double u, double v) = (Snapped(place.X - 0.5), Snapped(place.Y - 0.5));
        if (!(u >= 0 && u <= nodes.Nx - 1 && v >= 0 && v <= nodes.Ny - 1))
        {
            return double.NaN;
        }

        (int i, int j) = ((int)u, (int)v);
        double near = AlongRow((j * nodes.Nx) + i, u - i);
        return v == j ? near : near + ((v - j) * (AlongRow(((j + 1) * nodes.Nx) + i, u - i) - near));
    }

    public void Sample(ReadOnlyMemory<double> x, ReadOnlyMemory<double> y, Memory<double> z) =>
        Threads.ForRanges(z.Length, PlacesAtOnce, (start, end) =>
        {
            ReadOnlySpan<double> east = x.Span, north = y.Span;
            Span<double> found = z.Span;
            for (int n = start; n < end; n++)
            {
                found[n] = At(east[n], north[n]);
            }
        });

    private static double Snapped(double position) =>
        Math.Abs(position - Math.Round(position)) < OnLine ? Math.Round(position) : position;

    private double AlongRow(int node, double share) =>
        share == 0 ? values[node] : values[node] + (share * (values[node + 1] - values[node]));
}
