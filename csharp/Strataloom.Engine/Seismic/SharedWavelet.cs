using System.Numerics.Tensors;
using static Strataloom.Engine.Seismic.TieSearch;

namespace Strataloom.Engine.Seismic;

/// <summary>One wavelet from the ties of several wells.</summary>
[Bridged]
internal static class SharedWavelet
{
    /// <summary>The index of the phase at which the wells, each at its best shift, are likeliest.</summary>
    /// <param name="searches">For each well, <see cref="TieSearch.Correlations()"/>.</param>
    /// <param name="samples">For each well, the length of its log.</param>
    public static int Phase(double[][] searches, int[] samples, int phases) =>
        Enumerable.Range(0, phases).MaxBy(phase => searches.Zip(samples, (search, count) =>
        {
            double best = search.Where((value, n) => n % phases == phase && value > 0).DefaultIfEmpty().Max();
            return -count * Math.Log(1 + 1e-9 - (best * best));
        }).Sum());

    /// <summary>
    /// The mean of the ties' wavelets, scaled so that its synthetics have the seismic's energy, and the share of that
    /// energy which they explain. It is no more than the ties explain one by one, once luck is allowed for.
    /// </summary>
    /// <param name="explained">For each tie, that share.</param>
    public static (Wavelet Wavelet, double Explained) Of(WellTrace[] wells, Wavelet[] wavelets, double[] explained)
    {
        int zero = wavelets.Max(wavelet => wavelet.Zero);
        double[] sum = new double[zero + wavelets.Max(wavelet => wavelet.Samples.Length - wavelet.Zero)];
        foreach ((int n, Wavelet wavelet) in wavelets.Index())
        {
            Span<double> part = sum.AsSpan(zero - wavelet.Zero, wavelet.Samples.Length);
            double weight = wells[n].Overlap.Length * Math.Sqrt(explained[n]);
            TensorPrimitives.MultiplyAdd(wavelet.Samples, weight, part, part);
        }

        double[] synthetic = [.. wells.SelectMany(well => Centred(well.Synthetic(new(sum, zero))))];
        double[] seismic = [.. wells.SelectMany(well => Centred(Array.ConvertAll(well.Overlap, k => well.Seismic[k])))];
        double correlation = Math.Max(0, TensorPrimitives.CosineSimilarity<double>(synthetic, seismic));
        TensorPrimitives.Multiply<double>(
            sum, TensorPrimitives.Norm<double>(seismic) / TensorPrimitives.Norm<double>(synthetic), sum);
        double singly = wells.Zip(explained, (well, share) => well.Overlap.Length * share).Sum() / seismic.Length;
        return (new(sum, zero), Math.Min(singly, correlation * correlation));
    }
}
