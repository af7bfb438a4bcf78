using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Logs;

/// <summary>Two-way times from a sonic log, held to checkshots by a drift curve that is linear between knees.</summary>
[Bridged]
internal sealed class SonicDrift
{
    /// <param name="md">Rising, from the log's first value to its last.</param>
    /// <param name="z">The vertical depth of each sample, in m.</param>
    /// <param name="velocity">In m/s. Slowness is interpolated across NaN.</param>
    /// <param name="shotMd">Rising, and within the log.</param>
    /// <param name="spacing">The least distance between knees.</param>
    public SonicDrift(double[] md, double[] z, double[] velocity, double[] shotMd, double[] shotTimes, double spacing)
    {
        int[] known = [.. Enumerable.Range(0, md.Length).Where(n => !double.IsNaN(velocity[n]))];
        double[] depths = Array.ConvertAll(known, n => md[n]);
        double[] slownesses = Array.ConvertAll(known, n => 1 / velocity[n]);
        double[] slowness = Array.ConvertAll(md, depth => Piecewise.Linear(depths, slownesses, depth));
        double[] integrated = new double[md.Length];
        for (int n = 1; n < md.Length; n++)
        {
            integrated[n] = integrated[n - 1] + (1000 * (slowness[n] + slowness[n - 1]) * (z[n] - z[n - 1]));
        }

        double[] drift = [.. shotMd.Zip(shotTimes, (depth, time) => time - Piecewise.Linear(md, integrated, depth))];
        List<double> knees = [shotMd[0]];
        knees.AddRange(shotMd.Skip(1).Where(depth =>
            depth == shotMd[^1] || (depth - knees[^1] >= spacing && shotMd[^1] - depth >= spacing)));
        double[] at = [.. knees];
        double Tent(int knee, double depth) =>
            Piecewise.Linear(at, [.. at.Select((_, n) => n == knee ? 1.0 : 0)], depth);
        double[] fitted = [.. CreateMatrix.Dense(shotMd.Length, at.Length, (shot, knee) => Tent(knee, shotMd[shot]))
            .QR().Solve(CreateVector.Dense(drift))];

        Times = [.. md.Zip(integrated, (depth, time) => time + Piecewise.Linear(at, fitted, depth))];
        Drift = Array.ConvertAll(drift, value => value - fitted[0]);
        Curve = Array.ConvertAll(shotMd, depth => Piecewise.Linear(at, fitted, depth) - fitted[0]);
        Velocity = [.. velocity.Select((value, n) =>
        {
            (int above, int below) = (Math.Max(0, n - 1), Math.Min(md.Length - 1, n + 1));
            double logged = integrated[below] - integrated[above];
            return logged > 0 ? value * logged / (Times[below] - Times[above]) : value;
        })];
    }

    /// <summary>Each sample's two-way time, in ms.</summary>
    public double[] Times { get; }

    /// <summary>The log, scaled to give those times.</summary>
    public double[] Velocity { get; }

    /// <summary>At each shot, its time less the sonic's, which starts from the curve at the first.</summary>
    public double[] Drift { get; }

    /// <summary>The drift curve at each shot.</summary>
    public double[] Curve { get; }
}
