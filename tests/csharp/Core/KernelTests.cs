using System.Numerics;
using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Inversion;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Seismic;
using Strataloom.Engine.Storage;
using Strataloom.Engine.Variograms;

namespace Strataloom.Tests;

/// <summary>Vector kernels beside plain loops, at sizes that are no multiple of any vector's width.</summary>
public class KernelTests
{
    [Theory]
    [InlineData(1, 1, 16)]
    [InlineData(7, 5, 48)]
    public void A_matrix_product_equals_its_sums(int rows, int inner, int columns)
    {
        int stride = inner + 3;
        float[] a = Noise(rows * stride, 1), b = Noise(inner * columns, 2), product = new float[rows * columns];
        MatrixProduct.Multiply(a, stride, b, product, inner, columns);
        foreach ((int at, float found) in product.Index())
        {
            (int row, int column) = Math.DivRem(at, columns);
            double sum = Enumerable.Range(0, inner).Sum(n => a[(row * stride) + n] * b[(n * columns) + column]);
            Assert.Equal(sum, found, 1e-5);
        }
    }

    [Fact]
    public unsafe void Each_lane_interpolates_in_its_own_row()
    {
        const int Intervals = 9;
        int width = Vector<float>.Count;
        float[] table = Noise(width * (Intervals + 1), 3), places = [.. Noise(width, 4).Select(x => 4.5f + (4 * x))];
        double[] knots = [.. Enumerable.Range(0, Intervals + 1).Select(knot => (double)knot)];
        fixed (float* rows = table)
        {
            Vector<float> found = Lanes.Interpolate(rows, Vector<int>.Indices * knots.Length, new(places), Intervals);
            foreach ((int lane, float[] row) in table.Chunk(knots.Length).Index())
            {
                double[] values = Array.ConvertAll(row, value => (double)value);
                Assert.Equal(Piecewise.Linear(knots, values, places[lane]), found[lane], 1e-5);
            }
        }
    }

    [Fact]
    public void Synthetic_seismic_and_its_fit_equal_a_convolution_trace_by_trace()
    {
        const int Layers = 21, Traces = 67;
        double[] taps = [0.2, -0.7, 1, 0.4, -0.1];
        var forward = new ConvolutionModel(new Wavelet(taps, Zero: 1), Layers);
        float[] impedance = [.. Noise(Layers * Traces, 5).Select(x => 8000 + (500 * x))];
        float[] seismic = new float[impedance.Length], observed = Noise(impedance.Length, 6);
        double At(int layer, int trace) => impedance[(Math.Clamp(layer, 0, Layers - 1) * Traces) + trace];
        double Reflection(int k, int trace) => (At(k + 1, trace) - At(k, trace)) / (At(k + 1, trace) + At(k, trace));
        double[] expected =
        [
            .. from k in Enumerable.Range(0, Layers)
               from trace in Enumerable.Range(0, Traces)
               select taps.Select((tap, n) => tap * Reflection(k + 1 - n, trace)).Sum(),
        ];

        forward.Synthesize(new Ensemble<float>(impedance), new Ensemble<float>(seismic), new Progress());
        GlobalFit fit = new Survey(observed, forward).Fit(new Ensemble<float>(impedance), new Progress())[0];

        Assert.All(expected.Zip(seismic), pair => Assert.Equal(pair.First, pair.Second, 1e-6));
        Assert.Equal(Correlation.Pearson(expected, observed.Select(value => (double)value)), fit.Correlation, 1e-5);
    }

    [Theory]
    [InlineData(2)]
    [InlineData(13)]
    public void Each_cells_statistics_equal_those_of_its_own_values(int count)
    {
        var ensemble = new Ensemble<float>([.. Enumerable.Range(0, count).Select(n => Noise(301, n).AsMemory())]);
        float[][] moments = EnsembleStatistics.Moments(ensemble, new Progress());
        float[] p10 = EnsembleStatistics.Quantiles(ensemble, [0.1], new Progress())[0];
        for (int cell = 0; cell < ensemble.Cells; cell++)
        {
            double[] values = [.. Enumerable.Range(0, count).Select(n => (double)ensemble[n].Span[cell])];
            Assert.Equal(values.Mean(), moments[0][cell], 1e-5);
            Assert.Equal(values.StandardDeviation(), moments[1][cell], 1e-5);
            Assert.Equal(values.QuantileCustom(0.1, QuantileDefinition.R7), p10[cell], 1e-5);
        }
    }

    [Fact]
    public void A_cubes_variogram_equals_the_mean_over_its_known_pairs()
    {
        var grid = new Grid(37, 3, 1);
        float[] cube = [.. Noise(grid.Cells, 7).Select(x => x > 1 ? float.NaN : x)];
        double[] squares =
        [
            .. from cell in Enumerable.Range(0, grid.Cells - grid.Nx)
               where cell % grid.Nx >= 2
               let step = cube[cell + grid.Nx - 2] - cube[cell]
               where !float.IsNaN(step)
               select step * step / 2.0,
        ];

        Ensemble<float> one = new(cube);
        LagStatistics found = GriddedVariogram.At(grid, one, one, [new(-2, 1, 0)], false, new Progress());

        Assert.Equal(squares.Length, found.Pairs[0]);
        Assert.Equal(squares.Average(), found.Value[0], 1e-6);
    }

    [Fact]
    public void A_scattered_variogram_equals_the_mean_over_all_pairs_in_each_class()
    {
        Point[] places = [.. Noise(3 * 301, 8).Chunk(3).Select(x => new Point(100 * x[0], 100 * x[1], 5 * x[2]))];
        double[] values = [.. Noise(places.Length, 9).Select(value => (double)value)];
        ILookup<int, double> classes = (
            from a in Enumerable.Range(0, places.Length)
            from b in Enumerable.Range(0, a)
            select (Distance: (places[a] - places[b]).Length, Gamma: Math.Pow(values[a] - values[b], 2) / 2))
            .ToLookup(pair => (int)Math.Round(pair.Distance / 20), pair => pair.Gamma);

        LagStatistics found =
            new ScatteredVariogram(places, values, values).Along(new LagClasses(20, 6, 10), null, new Progress());

        Assert.Equal(Enumerable.Range(0, 7).Select(lag => (double)classes[lag].Count()), found.Pairs);
        Assert.All(found.Value.Index(), lag => Assert.Equal(classes[lag.Index].Average(), lag.Item, 1e-12));
    }

    private static float[] Noise(int count, int seed) =>
        [.. Enumerable.Range(0, count).Select(n => (float)new Seed((ulong)seed).Normal(n))];
}
