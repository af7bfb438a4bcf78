using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;
using Strataloom.Engine.Numerics;
using Fit = (double Nugget, double Azimuth, (double Sill, Strataloom.Engine.Numerics.Point Ranges)[] Structures);

namespace Strataloom.Engine.Variograms;

/// <summary>One point of an experimental variogram. Its azimuth is NaN if it pools them all.</summary>
public readonly record struct VariogramPoint(double Distance, double Azimuth, double Dip, double Gamma, double Weight);

/// <summary>
/// Weighted least squares for a nugget and nested structures that share their axes, by Levenberg-Marquardt from
/// several starts. The unknowns are free of units and bounds: sills are squares, and ranges lie on a sine.
/// </summary>
/// <param name="axes">For the major, minor and vertical range, which of a structure's unknown ranges it is.</param>
/// <param name="azimuth">That of the first axis, or null to fit it. So too the nugget and the total sill.</param>
public sealed class VariogramFit(
    VariogramPoint[] points, Shape[] shapes, int[] axes, double? azimuth, double? nugget, double? sill)
{
    private const int StartsPerStructure = 12;

    // The bounds of a range, as shares of the longest distance along its axis.
    private const double Shortest = 1e-3, Longest = 10;
    private readonly int perStructure = axes.Max() + 2;
    private readonly double level = points.Max(point => point.Gamma);
    private readonly double[] spans =
        [.. axes.Select(axis => Span(points, axes[2] == axes[1] ? null : axis == axes[2]))];

    /// <summary>That of any Matérn structure. It is held, not fitted.</summary>
    public double Smoothness { get; private set; } = Structure.UsualSmoothness;

    /// <summary>The same fit, with Matérn structures of another smoothness.</summary>
    public VariogramFit WithSmoothness(double smoothness) =>
        new(points, shapes, axes, azimuth, nugget, sill) { Smoothness = smoothness };

    /// <summary>The nugget, the azimuth, and each structure's sill and ranges.</summary>
    public Fit Solve(Progress progress)
    {
        Vector<double> Of(Func<VariogramPoint, double> value) =>
            Vector<double>.Build.DenseOfEnumerable(points.Select(value));
        double total = points.Sum(point => point.Weight);
        Vector<double> roots = Of(point => Math.Sqrt(point.Weight / total) / level);
        Vector<double> observed = Of(point => point.Gamma).PointwiseMultiply(roots);
        Vector<double> Weighted(Vector<double> unknowns, Vector<double> _)
        {
            progress.ThrowIfCancelled();
            Fit model = Model(unknowns);
            return Of(point => Gamma(model, point)).PointwiseMultiply(roots);
        }

        var found = new (double Misfit, Vector<double> Unknowns)[StartsPerStructure * shapes.Length];
        Threads.For(found.Length, start =>
        {
            var minimizer = new LevenbergMarquardtMinimizer(
                maximumIterations: 100, stepTolerance: 1e-10, functionTolerance: 1e-20);
            IObjectiveModel objective = ObjectiveFunction.NonlinearModel(Weighted, roots, observed);
            Vector<double> unknowns = minimizer.FindMinimum(objective, Start(new Seed(0).For(start))).MinimizingPoint;
            found[start] = ((Weighted(unknowns, roots) - observed).L2Norm(), unknowns);
        });

        // Of fits that are as good as each other the first is taken, so that rounding does not choose.
        double least = found.Where(fit => double.IsFinite(fit.Misfit)).Min(fit => fit.Misfit);
        return Model(found.First(fit => fit.Misfit <= (least * (1 + 1e-7)) + 1e-9).Unknowns);
    }

    /// <summary>The longest distance among the steep points, the flat ones, or with null all.</summary>
    private static double Span(VariogramPoint[] points, bool? steep) =>
        points.Where(point => steep is null || (Math.Abs(point.Dip) > 45) == steep)
            .DefaultIfEmpty(points.MaxBy(point => point.Distance)).Max(point => point.Distance);

    private Vector<double> Start(Seed seed) => Vector<double>.Build.Dense(2 + (shapes.Length * perStructure), n =>
    {
        double shareOfSpan =
            0.05 * Math.Pow(30, (0.7 * seed.Uniform(-1 - ((n - 2) / perStructure))) + (0.3 * seed.Uniform(n)));
        return n == 0 ? 0.3
            : n == 1 ? Math.PI * seed.Uniform(n)
            : (n - 2) % perStructure == 0 ? Math.Sqrt(0.8 / shapes.Length)
            : Math.Asin((2 * Math.Log(shareOfSpan / Shortest) / Math.Log(Longest / Shortest)) - 1);
    });

    private Fit Model(Vector<double> unknowns)
    {
        double Sill(int n) => level * unknowns[n] * unknowns[n];
        double Range(int start, int axis) =>
            spans[axis] * Shortest * Math.Pow(Longest / Shortest, (1 + Math.Sin(unknowns[start + 1 + axes[axis]])) / 2);
        Point Ranges(int start) => new(Range(start, 0), Range(start, 1), Range(start, 2));

        int[] starts = [.. shapes.Select((_, structure) => 2 + (structure * perStructure))];
        double scale = (sill - (nugget ?? 0)) / (starts.Sum(Sill) + (nugget is null ? Sill(0) : 0)) ?? 1;
        return (
            nugget ?? (scale * Sill(0)),
            azimuth ?? double.RadiansToDegrees(unknowns[1]),
            [.. starts.Select(start => (scale * Sill(start), Ranges(start)))]);
    }

    private double Gamma(Fit model, VariogramPoint point)
    {
        (double down, double flat) = double.SinCosPi(point.Dip / 180);
        (double across, double along) =
            double.SinCosPi(double.IsNaN(point.Azimuth) ? 0.25 : (point.Azimuth - model.Azimuth) / 180);
        double gamma = model.Nugget;
        for (int n = 0; n < shapes.Length; n++)
        {
            (double share, Point ranges) = model.Structures[n];
            double distance = point.Distance
                * new Point(flat * along / ranges.X, flat * across / ranges.Y, down / ranges.Z).Length;
            gamma += share * (1 - Structure.Correlation(shapes[n], distance, Smoothness));
        }

        return gamma;
    }
}
