using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Seismic;
using Residual = (Strataloom.Engine.Inversion.RunSynthetics.Sample Sample, double Miss);

namespace Strataloom.Engine.Inversion;

/// <summary>The character of the noise, from what the wells' synthetics miss.</summary>
internal static class WellResiduals
{
    private const int Block = 48, MostBlocks = 24;

    /// <summary>
    /// Noise that differs from trace to trace is all in the seismic's roughness, and coherent noise is not. So the
    /// regression of the roughness on the residuals gives the share of the first kind.
    /// </summary>
    public static (double Share, double Error) Whiteness(Residual[][] wells, double freedoms)
    {
        Residual[] all = [.. wells.SelectMany(well => well)];
        double misses = all.Sum(r => r.Miss * r.Miss) + double.Epsilon;
        double share = all.Sum(r => r.Miss * r.Sample.Roughness) / misses;
        double scatter = all.Sum(r => Math.Pow(r.Sample.Roughness - (share * r.Miss), 2));
        return (share, Math.Sqrt(scatter / misses / freedoms));
    }

    /// <summary>
    /// The posterior mean of <see cref="SeismicErrors.Floor"/>, from 1e-5 to 1. Beyond the wavelet's band the inversion
    /// would otherwise trust a signal that the least error in the wavelet swamps.
    /// </summary>
    public static double Floor(Residual[][] wells, Wavelet wavelet)
    {
        double[] lags = wavelet.Autocorrelation(wavelet.Samples.Length);
        (double Variance, double Square)[] parts = [.. wells.SelectMany(well => well.Chunk(Block)).Take(MostBlocks)
            .SelectMany(block =>
            {
                var eigen = CreateMatrix.Dense(block.Length, block.Length, (a, b) =>
                    lags.ElementAtOrDefault(Math.Abs(block[a].Sample.Index - block[b].Sample.Index)))
                    .Evd(Symmetricity.Symmetric);
                Vector<double> misses = CreateVector.Dense(block.Length, n => block[n].Miss) * eigen.EigenVectors;
                return eigen.EigenValues.Real().Zip(misses, (variance, miss) => (Math.Max(0, variance), miss * miss));
            })];
        double[] floors = [.. Enumerable.Range(-20, 21).Select(n => Math.Pow(10, n / 4.0))];
        double[] logs = Array.ConvertAll(floors, floor => -(parts.Sum(part => Math.Log(part.Variance + floor))
            + (parts.Length * Math.Log(1e-200 + parts.Average(part => part.Square / (part.Variance + floor))))) / 2);
        double[] weights = Array.ConvertAll(logs, log => Math.Exp(log - logs.Max()));
        return weights.Zip(floors, (weight, floor) => weight * floor).Sum() / weights.Sum();
    }
}
