using System.Numerics;
using Strataloom.Engine.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// Flexible conjugate gradients for a change of pressure. A network with only the regular stencil starts with the
/// geometric multigrid, and changes to the algebraic one if barriers make that the cheaper.
/// </summary>
internal sealed unsafe class PressureSolver(PressureMatrix matrix, Progress progress) : IDisposable
{
    private const int MostIterations = 500;

    /// <summary>
    /// The geometric iterations that cost as much as the algebraic multigrid needs for a tenth of a residual.
    /// </summary>
    private const double IterationsPerDecade = 10;

    /// <summary>The iterations beyond that after which it takes over.</summary>
    private const double Patience = 40;

    private readonly Layout layout = matrix.Network.Layout;
    private readonly float* direction = matrix.Network.Layout.Cells<float>();
    private readonly float* image = matrix.Network.Layout.Cells<float>();
    private IPreconditioner multigrid =
        matrix.Network.Links.Length > 0 ? new AlgebraicMultigrid(matrix) : new GridMultigrid(matrix);
    private double wasted;

    /// <summary>The solution, in bar. In single precision its rounding would drive flow through thin cells.</summary>
    public double* Change { get; } = matrix.Network.Layout.Cells<double>();

    /// <summary>
    /// Adds to the change until the residuals' absolute sum is within a tolerance; false if it never is.
    /// </summary>
    /// <param name="reduction">The share of the first sum that is enough, too.</param>
    /// <param name="guess">A change that the solution may resemble, or null.</param>
    public bool Solve(double tolerance, double reduction, float* guess)
    {
        double left = layout.Sum(Size), curvature = 0;
        tolerance = Math.Max(tolerance, reduction * left);
        if (guess is not null && left > tolerance && (curvature = matrix.Multiply(guess, image)) > 0)
        {
            double distance = layout.Sum(block => Dot(block, guess, matrix.Residual)) / curvature;
            left = layout.Sum(block => Advance(block, guess, (float)distance));
        }

        bool prepared = false;
        double least = left;
        for (int iteration = 0; left > tolerance && double.IsFinite(left) && iteration < MostIterations; iteration++)
        {
            progress.ThrowIfCancelled();
            if (wasted > Patience && multigrid is GridMultigrid)
            {
                multigrid.Dispose();
                (multigrid, prepared) = (new AlgebraicMultigrid(matrix), false);
            }

            if (!prepared)
            {
                multigrid.Prepare();
                prepared = true;
            }

            multigrid.Apply();

            // Each direction is made conjugate to the last, whose image is still there.
            double keep =
                iteration == 0 ? 0 : -layout.Sum(block => Dot(block, multigrid.Correction, image)) / curvature;
            double work = layout.Sum(block => Turn(block, (float)keep));
            if (!((curvature = matrix.Multiply(direction, image)) > 0))
            {
                return false;
            }

            float distance = (float)(work / curvature);
            left = layout.Sum(block => Advance(block, direction, distance));
            double gained = IterationsPerDecade * Math.Log10(least / Math.Min(least, left));
            (wasted, least) = (Math.Max(0, wasted + 1 - gained), Math.Min(least, left));
        }

        return left <= tolerance;
    }

    public void Dispose() => multigrid.Dispose();

    /// <summary>Sets the next direction, and returns its product with the residual.</summary>
    private double Turn(Block block, float keep)
    {
        float* u = direction, correction = multigrid.Correction, residual = matrix.Residual;
        Vector<float> sum = default;
        foreach (nint c in layout.VectorsOf(block))
        {
            Vector<float> next = keep == 0 ? At(correction + c) : Fma(At(u + c), All(keep), At(correction + c));
            sum = Fma(At(u + c) = next, At(residual + c), sum);
        }

        return Vector.Sum(sum);
    }

    /// <summary>Moves along a direction whose image is known, and returns the absolute sum of the residuals.</summary>
    private double Advance(Block block, float* u, float distance)
    {
        float* residual = matrix.Residual, product = image;
        double* change = Change;
        Vector<float> back = All(-distance), sum = default;
        foreach (nint c in layout.VectorsOf(block))
        {
            Add(change + c, At(u + c), distance);
            sum += Vector.Abs(At(residual + c) = Fma(At(product + c), back, At(residual + c)));
        }

        return Vector.Sum(sum);
    }

    private double Size(Block block)
    {
        float* residual = matrix.Residual;
        Vector<float> sum = default;
        foreach (nint c in layout.VectorsOf(block))
        {
            sum += Vector.Abs(At(residual + c));
        }

        return Vector.Sum(sum);
    }

    private double Dot(Block block, float* a, float* b)
    {
        Vector<float> sum = default;
        foreach (nint c in layout.VectorsOf(block))
        {
            sum = Fma(At(a + c), At(b + c), sum);
        }

        return Vector.Sum(sum);
    }
}
