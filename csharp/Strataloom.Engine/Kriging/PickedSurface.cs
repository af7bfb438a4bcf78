using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>A horizon from scattered picks: the plane that fits them best, plus their kriged departures.</summary>
[Bridged]
internal static class PickedSurface
{
    private const int Neighbours = 24;

    // Picks that spread less than this across a line, as a share of their spread along it, tell no dip across it.
    private const double Narrowest = 0.02;

    /// <param name="plan">A grid of one layer.</param>
    public static double[] OnGrid(Grid plan, Point[] picks, Progress progress)
    {
        Point centre = 1.0 / picks.Length * picks.Aggregate((sum, pick) => sum + pick);
        Matrix<double> lags = CreateMatrix.Dense(picks.Length, 2, (row, axis) => (picks[row] - centre)[axis]);
        Vector<double> moments = lags.TransposeThisAndMultiply(
            CreateVector.Dense(picks.Length, row => picks[row].Z - centre.Z));
        var eigen = lags.TransposeThisAndMultiply(lags).Evd(Symmetricity.Symmetric);
        Vector<double> dip = CreateVector.Dense<double>(2);
        foreach ((int axis, Vector<double> along) in eigen.EigenVectors.EnumerateColumnsIndexed())
        {
            double spread = eigen.EigenValues[axis].Real;
            bool isSeen = spread > Narrowest * Narrowest * eigen.EigenValues[1].Real;
            dip += (isSeen ? along * moments / spread : 0) * along;
        }

        double Plane(Point place) => centre.Z + (dip[0] * (place.X - centre.X)) + (dip[1] * (place.Y - centre.Y));

        // A range beyond the grid makes the variogram linear, which suits a smooth surface.
        double range = 10 * double.Hypot(plan.Nx * plan.Dx, plan.Ny * plan.Dy);
        var model = new Variogram(0, new Structure(Shape.Spherical, 1, Anisotropy.Of(new(range, range, range))));
        Point[] places = Array.ConvertAll(picks, pick => pick with { Z = plan.Centre(0).Z });
        float[] kriged = new float[plan.Cells];
        new Kriger(model, places, Array.ConvertAll(picks, pick => pick.Z - Plane(pick)), null, Neighbours)
            .OnGrid(plan, kriged, new float[plan.Cells], progress);
        return [.. kriged.Select((departure, cell) => Plane(plan.Centre(cell)) + departure)];
    }
}
