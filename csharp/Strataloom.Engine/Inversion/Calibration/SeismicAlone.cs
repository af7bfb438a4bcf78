using System.Numerics.Tensors;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>How much nearer to the wells the seismic alone brings the prior's mean.</summary>
[Bridged]
internal static class SeismicAlone
{
    /// <summary>At each datum: the inversion that was not given its value, and the prior's mean.</summary>
    public static (double[] Inverted, double[] Trend) Predict(
        BayesianProblem problem, CellData<double> logs, Progress progress) =>
        Predict(new(problem, forDraws: false, progress), problem, logs.Cells);

    /// <summary>Updates realizations, and predicts with the same set-up.</summary>
    public static (double[] Inverted, double[] Trend) PredictAndUpdate(
        BayesianProblem problem, CellData<double> logs, Ensemble<float> impedance, int first, Seed seed,
        Progress progress, Ensemble<float>? synthetic)
    {
        var update = new BayesianUpdate(problem, forDraws: true, progress);
        update.Apply(impedance, first, seed, progress, synthetic);
        return Predict(update, problem, logs.Cells);
    }

    /// <summary>The root mean square error of the inversion, as a share of the trend's.</summary>
    public static double Score(double[] logged, double[] inverted, double[] trend) =>
        TensorPrimitives.Distance<double>(logged, inverted) / TensorPrimitives.Distance<double>(logged, trend);

    private static (double[], double[]) Predict(BayesianUpdate update, BayesianProblem problem, int[] cells) =>
        (update.FromSeismicAlone(cells), Array.ConvertAll(cells, cell => (double)problem.Prior.Mean[cell]));
}
