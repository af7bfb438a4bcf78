using System.Numerics;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Seismic;

/// <summary>
/// Normal-incidence seismic: reflectivity convolved with a wavelet. A sample stands for the interface at the base
/// of its layers. Interfaces with a NaN layer do not reflect, and a sample whose last layer is NaN is NaN.
/// </summary>
public sealed class ConvolutionModel
{
    private const int LongestReach = 32;
    private readonly float[] taps;
    private readonly int zero;

    /// <param name="wavelet">Sampled at the seismic's interval.</param>
    /// <param name="layersPerSample">More than 1 where the model is finer than the seismic.</param>
    public ConvolutionModel(Wavelet wavelet, int layers, int layersPerSample = 1)
    {
        if (layersPerSample < 1 || layers % layersPerSample != 0)
        {
            throw new InputException($"{layers} layers cannot be split into samples of {layersPerSample}");
        }

        wavelet = wavelet.Refined(layersPerSample);
        (taps, zero) = (Array.ConvertAll(wavelet.Samples, sample => (float)sample), wavelet.Zero);
        (Layers, LayersPerSample) = (layers, layersPerSample);
    }

    private ConvolutionModel(ConvolutionModel model, int layers) =>
        (taps, zero, Layers, LayersPerSample) = (model.taps, model.zero, layers, model.LayersPerSample);

    public int Layers { get; }

    public int LayersPerSample { get; }

    public int Samples => Layers / LayersPerSample;

    /// <summary>The samples beyond the grid whose reflections reach it, but for a trace of the energy.</summary>
    internal int Reach => Enumerable.Range(1, LongestReach).FirstOrDefault(
        samples => EnergyBeyond(samples * LayersPerSample, (2 * samples * LayersPerSample) + 1) is var (above, below)
            && above + below < 1e-4,
        LongestReach) + 1;

    public void Synthesize(Ensemble<float> impedance, Ensemble<float> seismic, Progress progress)
    {
        int blocks = TraceBlock.Count(impedance.Cells / Layers);
        Threads.For(blocks, () => (Model: new TraceBlock(Layers), Traces: new TraceBlock(Samples)), (block, scratch) =>
        {
            for (int realization = 0; realization < impedance.Count; realization++)
            {
                scratch.Model.Load(impedance[realization].Span, block);
                Synthesize(scratch.Model, scratch.Traces);
                scratch.Traces.Store(seismic[realization].Span, block);
            }

            progress.Advance(1.0 / blocks);
        });
    }

    /// <summary>Fills <paramref name="traces"/>, and leaves the reflectivity in place of the impedance.</summary>
    public void Synthesize(TraceBlock impedance, TraceBlock traces)
    {
        int row = TraceBlock.Vectors;
        Span<Vector<float>> model = impedance.Lanes;
        Blank(impedance, traces);
        for (int n = 0; n < model.Length - row; n++)
        {
            Vector<float> reflectivity = (model[n + row] - model[n]) / (model[n + row] + model[n]);
            model[n] = Vector.AndNot(reflectivity, Vector.IsNaN(reflectivity));
        }

        model[^row..].Clear();
        Convolve(impedance, traces);
    }

    /// <summary>
    /// What a reflection of 1 at the base of a layer adds to a sample. The grid's ends do not reflect.
    /// </summary>
    public double Response(int sample, int layer) =>
        layer >= 0 && layer < Layers - 1 ? taps.ElementAtOrDefault(LastLayer(sample) + zero - layer) : 0;

    /// <summary>Sets the traces to 0, or to NaN where the rock is.</summary>
    internal void Blank(TraceBlock rock, TraceBlock traces)
    {
        int row = TraceBlock.Vectors;
        Span<Vector<float>> model = rock.Lanes, seismic = traces.Lanes;
        for (int sample = 0; sample < Samples; sample++)
        {
            for (int v = 0; v < row; v++)
            {
                seismic[(sample * row) + v] = Vector.IsNaN(model[(LastLayer(sample) * row) + v]) & Lanes.Of(float.NaN);
            }
        }
    }

    /// <summary>Adds the seismic of some reflectivity to the traces.</summary>
    internal void Convolve(TraceBlock reflectivity, TraceBlock traces)
    {
        int row = TraceBlock.Vectors;
        Span<Vector<float>> model = reflectivity.Lanes, seismic = traces.Lanes;
        for (int sample = 0; sample < Samples; sample++)
        {
            Convolve(model, seismic.Slice(sample * row, row), LastLayer(sample) + zero);
        }
    }

    /// <summary>The same model, for a grid of another height.</summary>
    internal ConvolutionModel Over(int layers) => new(this, layers);

    /// <summary>The seismic of consecutive reflections, at the place of one of them or beyond their ends.</summary>
    internal double Sum(double[] reflectivity, int at)
    {
        double sum = 0;
        for (int tap = Math.Max(0, at + zero - reflectivity.Length + 1); tap < taps.Length && tap <= at + zero; tap++)
        {
            sum += taps[tap] * reflectivity[at + zero - tap];
        }

        return sum;
    }

    /// <summary>The shares of the wavelet's energy that <see cref="Sum"/> finds no reflection for.</summary>
    internal (double Above, double Below) EnergyBeyond(int at, int reflections)
    {
        (double above, double below, double total) = (0, 0, 0);
        for (int tap = 0; tap < taps.Length; tap++)
        {
            double energy = (double)taps[tap] * taps[tap];
            (above, total) = (above + (at + zero - tap < 0 ? energy : 0), total + energy);
            below += at + zero - tap >= reflections ? energy : 0;
        }

        return (above / total, below / total);
    }

    private int LastLayer(int sample) => ((sample + 1) * LayersPerSample) - 1;

    /// <param name="deepest">The layer whose reflection the wavelet's first sample brings to this one.</param>
    private unsafe void Convolve(Span<Vector<float>> reflectivity, Span<Vector<float>> sample, int deepest)
    {
        int first = Math.Max(0, deepest - Layers + 1), end = Math.Min(taps.Length, deepest + 1);
        fixed (Vector<float>* layers = reflectivity, sums = sample)
        fixed (float* wavelet = taps)
        {
            for (int v = 0; v < TraceBlock.Vectors; v += 4)
            {
                Vector<float> a = sums[v], b = sums[v + 1], c = sums[v + 2], d = sums[v + 3];
                Vector<float>* layer = layers + ((deepest - first) * TraceBlock.Vectors) + v;
                for (int tap = first; tap < end; tap++, layer -= TraceBlock.Vectors)
                {
                    Vector<float> amplitude = new(wavelet[tap]);
                    a += amplitude * layer[0];
                    b += amplitude * layer[1];
                    c += amplitude * layer[2];
                    d += amplitude * layer[3];
                }

                (sums[v], sums[v + 1], sums[v + 2], sums[v + 3]) = (a, b, c, d);
            }
        }
    }
}
