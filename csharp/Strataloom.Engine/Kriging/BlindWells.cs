using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>Cross-validation that leaves out a whole well, as a sample's neighbours in it give it away.</summary>
public static class BlindWells
{
    /// <summary>Kriges every sample from the other wells.</summary>
    /// <param name="wells">Each sample's well, numbered from 0.</param>
    public static (double[] Estimate, double[] Variance) Krige(
        Variogram variogram, Point[] places, double[] values, int[] wells, double? mean, int neighbours,
        Progress progress)
    {
        double[] estimate = new double[places.Length], variance = new double[places.Length];
        int count = wells.Max() + 1;
        Threads.For(count, well =>
        {
            ILookup<bool, int> rows = Enumerable.Range(0, places.Length).ToLookup(row => wells[row] == well);
            T[] Pick<T>(T[] all, bool blind) => [.. rows[blind].Select(row => all[row])];
            var others = new Kriger(variogram, Pick(places, false), Pick(values, false), mean, neighbours);
            (double[] estimates, double[] variances) = others.AtPoints(Pick(places, true), progress.Part(1.0 / count));
            foreach ((int n, int row) in rows[true].Index())
            {
                (estimate[row], variance[row]) = (estimates[n], variances[n]);
            }
        });
        return (estimate, variance);
    }
}
