using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

/// <summary>A nugget plus nested structures, in world coordinates.</summary>
public sealed class Variogram
{
    private readonly Structure[] structures;

    public Variogram(double nugget, params Structure[] structures)
    {
        (Nugget, this.structures) = (nugget, [.. structures.Where(structure => structure.Sill != 0)]);
        Sill = nugget + structures.Sum(structure => structure.Sill);
        if (!(Sill > 0) || nugget < 0 || structures.Any(structure => structure.Sill < 0))
        {
            throw new InputException("a variogram needs sills that are not negative and sum to more than 0");
        }

        SearchMetric = this.structures.Length == 0
            ? Anisotropy.None
            : Anisotropy.Blend([.. this.structures.Select(part => (part.Anisotropy, part.Sill / (Sill - nugget)))]);
    }

    public double Nugget { get; }

    /// <summary>The total sill, nugget included.</summary>
    public double Sill { get; }

    public IReadOnlyList<Structure> Structures => structures;

    /// <summary>The distance by which neighbours are ranked: the structures' own, blended by their sills.</summary>
    public Anisotropy SearchMetric { get; }

    /// <summary>The sill of the structures that are parabolas at the origin.</summary>
    internal double SmoothSill => structures.Where(part => part.IsSmooth).Sum(part => part.Sill);

    /// <summary>How many of each of three steps the structures reach, until they are negligible.</summary>
    internal Point Extent(Point[] steps, Func<Structure, double> negligible)
    {
        Point[] extents = Array.ConvertAll(structures, part =>
            part.Reach(negligible(part)) * part.Anisotropy.InStepsOf(steps[0], steps[1], steps[2]).Extent());
        double Along(int axis) => extents.Select(extent => extent[axis]).Append(0).Max();
        return new(Along(0), Along(1), Along(2));
    }

    /// <summary>This variogram, with some of its structures' sill turned into nugget if it has too little.</summary>
    public Variogram WithNuggetOfAtLeast(double nugget) => nugget <= Nugget
        ? this
        : new(nugget,
            [.. structures.Select(part => part with { Sill = part.Sill * (Sill - nugget) / (Sill - Nugget) })]);

    /// <summary>The covariance of two distinct samples: it leaves the nugget out even at no separation.</summary>
    public double StructuredCovariance(Point lag)
    {
        double sum = 0;
        foreach (Structure structure in structures)
        {
            sum += structure.Covariance(lag);
        }

        return sum;
    }

    public double Covariance(Point lag) => lag == default ? Sill : StructuredCovariance(lag);

    public double[] Semivariances(Point[] lags) => Array.ConvertAll(lags, lag => Sill - Covariance(lag));
}
