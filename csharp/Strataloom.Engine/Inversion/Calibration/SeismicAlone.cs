using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Inversion;

/// <summary>How much nearer to the wells the seismic alone brings the prior's mean.</summary>
[Bridged]
internal static class SeismicAlone
{
    /// <summary>At each datum: the inversion that was not given its value, and the prior's mean.</summary>
    public static (double[] Inverted, double[] Trend) Predict(
        BayesianProblem problem, CellData<double> logs, Progress progress)
    {
        float[] inverted = BayesianUpdate.FromSeismicAlone(problem, progress);
        return (Array.ConvertAll(logs.Cells, cell => (double)inverted[cell]),
            Array.ConvertAll(logs.Cells, cell => (double)problem.Prior.Mean[cell]));
    }

    /// <summary>The root mean square error of the inversion, as a share of the trend's.</summary>
    public static double Score(double[] logged, double[] inverted, double[] trend) =>
        TensorPrimitives.Distance<double>(logged, inverted) / TensorPrimitives.Distance<double>(logged, trend);
}
