using MathNet.Numerics.LinearAlgebra;

namespace Strataloom.Engine.WellTests;

/// <summary>Newton's method for the shifts of one realization, in tests whose changes touch each other.</summary>
internal sealed class ShiftSearch(ShiftSearch.Goal[] goals)
{
    private const double LongestStep = 2, Damping = 1e-6;
    private const int MostHalvings = 8;

    /// <summary>Takes Newton's step, halved until it fits no worse. Returns the averages before and after.</summary>
    /// <param name="shifts">One for each of all the tests.</param>
    public (double[] Before, double[] After) Improve(Span<double> shifts, double tolerance)
    {
        double[] start = [.. shifts], before = Averages(start);
        if (goals.Zip(before, (goal, average) => goal.IsMet(average, start, tolerance)).All(met => met))
        {
            return (before, before);
        }

        Vector<double> misfits = Misfits(before, start), step = NewtonStep(Jacobian(start, before), misfits);
        for (int halvings = 0; halvings <= MostHalvings; halvings++, step /= 2)
        {
            double[] trial = [.. start];
            foreach ((int n, Goal goal) in goals.Index())
            {
                trial[goal.Test] += step[n];
            }

            if (Averages(trial) is var after && Misfits(after, trial).L2Norm() <= misfits.L2Norm())
            {
                trial.CopyTo(shifts);
                return (before, after);
            }
        }

        return (before, before);
    }

    /// <summary>Damped, so that tests which say the same thing share the shift, and no longer than is safe.</summary>
    private static Vector<double> NewtonStep(Matrix<double> jacobian, Vector<double> misfits)
    {
        Matrix<double> normal = jacobian.TransposeThisAndMultiply(jacobian);
        normal.SetDiagonal(normal.Diagonal() * (1 + Damping));
        Vector<double> step = normal.Solve(jacobian.TransposeThisAndMultiply(-misfits));
        return step * Math.Min(1, LongestStep / step.InfinityNorm());
    }

    private double[] Averages(double[] shifts) =>
        Array.ConvertAll(goals, goal => goal.Volume.Average(goal.Scored.Values(goal.Patch.Change(shifts))));

    private Vector<double> Misfits(double[] averages, double[] shifts) =>
        Vector<double>.Build.Dense(goals.Length, n => goals[n].Misfit(averages[n], shifts));

    /// <summary>The derivative of each test's misfit with respect to each shift.</summary>
    private Matrix<double> Jacobian(double[] shifts, double[] averages)
    {
        Matrix<double> jacobian = Matrix<double>.Build.Dense(goals.Length, goals.Length);
        foreach ((int row, Goal goal) in goals.Index())
        {
            float[] change = goal.Patch.Change(shifts);
            float[] values = goal.Scored.Values(change), slopes = goal.Scored.Slopes(change);
            double[] sensitivities = goal.Volume.Sensitivities(values, averages[row]);
            foreach ((int test, int[] slots, float[] weights) in goal.Patch.Parts)
            {
                double sum = 0;
                for (int n = 0; n < slots.Length; n++)
                {
                    sum += weights[n] * slopes[slots[n]] * sensitivities[slots[n]];
                }

                jacobian[row, Array.FindIndex(goals, other => other.Test == test)] = sum * goal.Slope(averages[row]);
            }

            // A volume whose cells all lie on a plateau of the histogram still has a way to go.
            jacobian[row, row] = Math.Max(jacobian[row, row], 1e-4) + goal.GiveSlope(shifts);
        }

        return jacobian;
    }

    /// <summary>One test: its number, its cells, the realization in them, and the average to reach.</summary>
    public sealed record Goal(int Test, TestedVolume Volume, Patch Patch, ScoredPatch Scored, double Target, Give Give)
    {
        private double Floor => Math.Abs(Target) / 100;

        public bool IsMet(double average, double[] shifts, double tolerance) =>
            Math.Abs(average - Aim(shifts)) <= tolerance * Math.Abs(Aim(shifts));

        /// <summary>Like the logarithm of their ratio, which suits skewed properties, but defined through 0.</summary>
        public double Misfit(double average, double[] shifts) =>
            Math.Asinh(average / Floor) - Math.Asinh(Aim(shifts) / Floor);

        public double Slope(double average) => 1 / double.Hypot(average, Floor);

        /// <summary>What the target's giving way adds to the misfit's derivative.</summary>
        public double GiveSlope(double[] shifts) =>
            Give.Rate * (Give.InLogarithm ? Aim(shifts) : 1) * Slope(Aim(shifts));

        private double Aim(double[] shifts) => Give.From(Target, shifts[Test]);
    }
}
