using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Logs;

/// <summary>The wells' common low-frequency profile, plus their departures spread by inverse distance.</summary>
public static class WellTrend
{
    /// <param name="logs">Each well's value in each layer, or NaN; <paramref name="x"/> and y likewise.</param>
    /// <param name="wavelength">The wavelength, in layers, that keeps half its amplitude.</param>
    public static void Fill(
        Grid grid, double[][] logs, double[][] x, double[][] y, double wavelength, Memory<float> cube,
        Progress progress)
    {
        (double[] east, double[] north) = grid.ColumnCentres();
        Spread(east, north, logs, x, y, wavelength, cube, progress);
        grid.Blank(cube.Span, float.NaN);
    }

    internal static void Spread(
        double[] east, double[] north, double[][] logs, double[][] x, double[][] y, double wavelength,
        Memory<float> cube, Progress progress)
    {
        double sigma = wavelength * Math.Sqrt(2 * Math.Log(2)) / Math.Tau;
        double[] common = Filled(Smoothed(CommonProfile(logs), sigma));
        double[][] departures = [.. logs.Select(log => Filled([.. Smoothed(log, sigma).Zip(common, (a, b) => a - b)]))];
        (x, y) = (Array.ConvertAll(x, Filled), Array.ConvertAll(y, Filled));
        Threads.For(common.Length, k =>
        {
            Point[] wells = [.. departures.Select((departure, w) => new Point(x[w][k], y[w][k], departure[k]))];
            Span<float> layer = cube.Span.Slice(k * east.Length, east.Length);
            for (int column = 0; column < layer.Length; column++)
            {
                double sum = 0, total = 0;
                foreach (Point well in wells)
                {
                    (double u, double v) = (well.X - east[column], well.Y - north[column]);
                    double weight = 1 / ((u * u) + (v * v) + 1e-12);
                    (sum, total) = (sum + (weight * well.Z), total + weight);
                }

                layer[column] = (float)(common[k] + (sum / total));
            }

            progress.Advance(1.0 / common.Length);
        });
    }

    /// <summary>The layers' means, less each well's own level, so that no step marks where a log ends.</summary>
    private static double[] CommonProfile(double[][] logs)
    {
        static double Mean(IEnumerable<double> values) =>
            values.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Average();

        double[] levels = new double[logs.Length], profile = [];
        for (int sweep = 0; sweep < 30; sweep++)
        {
            profile = [.. logs[0].Select((_, k) => Mean(logs.Select((log, w) => log[k] - levels[w])))];
            levels = Array.ConvertAll(logs, log => Mean(log.Zip(profile, (a, b) => a - b)));
        }

        return profile;
    }

    /// <summary>Local lines, fitted with Gaussian weights, which keep a gradient to the log's ends.</summary>
    private static double[] Smoothed(double[] log, double sigma) => [.. log.Select((own, k) =>
    {
        double w = 0, wt = 0, wtt = 0, wv = 0, wtv = 0;
        int reach = (int)Math.Min(log.Length, 4 * sigma);
        for (int t = Math.Max(-k, -reach); t <= reach && k + t < log.Length; t++)
        {
            (double value, double weight) = (log[k + t], Math.Exp(-0.5 * t * t / (sigma * sigma)));
            if (!double.IsNaN(value))
            {
                (w, wt, wtt) = (w + weight, wt + (weight * t), wtt + (weight * t * t));
                (wv, wtv) = (wv + (weight * value), wtv + (weight * t * value));
            }
        }

        double determinant = (w * wtt) - (wt * wt);
        return double.IsNaN(own) ? own : determinant > 1e-9 ? ((wtt * wv) - (wt * wtv)) / determinant : wv / w;
    })];

    /// <summary>Straight across gaps, and level beyond the ends.</summary>
    private static double[] Filled(double[] log)
    {
        double[] layers = [.. Enumerable.Range(0, log.Length).Where(k => !double.IsNaN(log[k])).Select(k => (double)k)];
        double[] values = Array.FindAll(log, value => !double.IsNaN(value));
        return [.. Enumerable.Range(0, log.Length).Select(k => Piecewise.Linear(layers, values, k))];
    }
}
