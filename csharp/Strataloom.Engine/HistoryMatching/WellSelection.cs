using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>Oliveira's (2016) choice of a model for each well: the nearest to the observations in MDS space.</summary>
public sealed class WellSelection(ProductionData data, double seismicWeight, double dynamicWeight)
{
    /// <summary>
    /// The winner of each well, and each well's map: the first two coordinates of every model, and last of the
    /// observations.
    /// </summary>
    /// <param name="residuals">By model, then measurement.</param>
    /// <param name="seismic">Each model's synthetic and then the observed seismic, or null.</param>
    /// <param name="areas">The well of each seismic sample.</param>
    public (int[] Winners, double[] Maps) Select(
        double[] residuals, Ensemble<float>? seismic, ReadOnlyMemory<int> areas)
    {
        int points = (residuals.Length / data.Count) + 1;
        int[] winners = new int[data.WellCount];
        double[] maps = new double[winners.Length * points * 2];
        Threads.For(winners.Length, well =>
        {
            double[] distances = Normalised(ProductionDistances(well, residuals, points), dynamicWeight);
            if (seismic is not null)
            {
                TensorPrimitives.Add(
                    distances, Normalised(SeismicDistances(well, seismic, areas), seismicWeight), distances);
            }

            double[][] places = [.. ClassicalScaling.Embed(distances, points).Chunk(points)];
            winners[well] = Enumerable.Range(0, points - 1)
                .MinBy(model => TensorPrimitives.Distance<double>(places[model], places[^1]));
            places.SelectMany(place => place[..2]).ToArray().CopyTo(maps, well * points * 2);
        });
        return (winners, maps);
    }

    private static double[] Normalised(double[] distances, double weight)
    {
        double mean = distances.Average();
        return Array.ConvertAll(distances, distance => mean > 0 ? weight * distance / mean : 0);
    }

    private static double[] Pairwise(float[][] points, Func<float[], float[], double> distance)
    {
        double[] matrix = new double[points.Length * points.Length];
        for (int a = 0; a < points.Length; a++)
        {
            for (int b = 0; b < a; b++)
            {
                matrix[(a * points.Length) + b] = matrix[(b * points.Length) + a] = distance(points[a], points[b]);
            }
        }

        return matrix;
    }

    /// <summary>√(1 - ρ) between each two cubes, over the live samples of a well's area.</summary>
    private static double[] SeismicDistances(int well, Ensemble<float> seismic, ReadOnlyMemory<int> areas)
    {
        bool IsLive(int n) => !float.IsNaN(seismic[seismic.Count - 1].Span[n] + seismic[0].Span[n]);
        int[] samples = [.. Enumerable.Range(0, areas.Length).Where(n => areas.Span[n] == well && IsLive(n))];
        float[][] traces = [.. Enumerable.Range(0, seismic.Count)
            .Select(cube => Array.ConvertAll(samples, n => seismic[cube].Span[n]))];
        foreach (float[] trace in traces.Where(trace => trace.Length > 0))
        {
            TensorPrimitives.Subtract(trace, trace.Average(), trace);
            TensorPrimitives.Divide(trace, Math.Max(TensorPrimitives.Norm(trace), float.Epsilon), trace);
        }

        return Pairwise(traces, (a, b) => a.Length == 0 ? 0 : Math.Sqrt(Math.Max(0, 1 - TensorPrimitives.Dot(a, b))));
    }

    /// <summary>The σ-scaled distance between each two responses. The observations have no residual.</summary>
    private double[] ProductionDistances(int well, double[] residuals, int points)
    {
        int[] rows = data.RowsOf(well);
        float[] Response(int model) => Array.ConvertAll(rows, row => (float)residuals[(model * data.Count) + row]);
        float[][] responses = [.. Enumerable.Range(0, points - 1).Select(Response), new float[rows.Length]];
        return Pairwise(responses, (a, b) => TensorPrimitives.Distance(a, b));
    }
}
