using System.Numerics;
using Strataloom.Engine.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>Conjugate gradients for a change of pressure, preconditioned by multigrid.</summary>
internal sealed unsafe class PressureSolver(Layout layout, Multigrid matrix, Wellbore[] wells, Progress progress)
{
    private const int MostIterations = 500;
    private readonly float* direction = layout.Cells<float>(), image = layout.Cells<float>();

    /// <summary>The solution, in bar.</summary>
    public float* Change { get; } = layout.Cells<float>();

    /// <summary>Solves until the residuals' absolute sum is within a tolerance; false if it never is.</summary>
    /// <param name="guess">A change that the solution may resemble, or null.</param>
    public bool Solve(double tolerance, float* guess)
    {
        Prepare();
        layout.Clear(Change);
        double left = Advance(0);
        tolerance = Math.Max(tolerance, 1e-6 * left);
        if (guess is not null && left > tolerance)
        {
            layout.Copy(guess, direction);
            double curvature = Multiply();
            left = curvature > 0 ? Advance(Dot(matrix.Residual, direction) / curvature) : left;
        }

        double previous = double.PositiveInfinity;
        for (int iteration = 0; left > tolerance && iteration < MostIterations; iteration++)
        {
            progress.ThrowIfCancelled();
            matrix.Cycle();
            double product = Dot(matrix.Residual, matrix.Correction);
            Turn((float)(product / previous));
            left = Advance(product / Multiply());
            previous = product;
        }

        return left <= tolerance;
    }

    /// <summary>The preconditioner sees a rate-controlled well as a vertical conduit.</summary>
    private void Prepare()
    {
        float* vertical = matrix.Conductance[2];
        List<(int Face, float Rock)> changed = [];
        foreach (Wellbore well in wells)
        {
            foreach ((int face, double conductance) in well.Conduit(layout.Row))
            {
                changed.Add((face, vertical[face]));
                vertical[face] += (float)conductance;
            }
        }

        matrix.Prepare();
        changed.Reverse();
        changed.ForEach(link => matrix.Conductance[2][link.Face] = link.Rock);
    }

    /// <summary>The matrix times the direction, by differences so that a uniform change makes no flux.</summary>
    private double Multiply()
    {
        nint row = layout.Row, slab = layout.Slab;
        float* x = matrix.Conductance[0], y = matrix.Conductance[1], z = matrix.Conductance[2];
        float* storage = matrix.Storage, u = direction, result = image;
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            Vector<float> own = At(u + c);
            At(result + c) = (At(storage + c) * own)
                + ((At(x + c) * (own - At(u + c + 1))) + (At(x + c - 1) * (own - At(u + c - 1))))
                + ((At(y + c) * (own - At(u + c + slab))) + (At(y + c - slab) * (own - At(u + c - slab))))
                + ((At(z + c) * (own - At(u + c + row))) + (At(z + c - row) * (own - At(u + c - row))));
        }

        foreach (Wellbore well in wells)
        {
            well.Multiply(u, result);
        }

        return Dot(u, result);
    }

    private void Turn(float keep)
    {
        float* u = direction, correction = matrix.Correction;
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            At(u + c) = At(correction + c) + (At(u + c) * keep);
        }
    }

    /// <summary>Moves along the direction, and returns the absolute sum of the residuals.</summary>
    private double Advance(double distance)
    {
        float* u = direction, change = Change, residual = matrix.Residual, product = image;
        Vector<float> length = All((float)distance), sum = default;
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            At(change + c) += At(u + c) * length;
            sum += Vector.Abs(At(residual + c) -= At(product + c) * length);
        }

        return Vector.Sum(sum);
    }

    private double Dot(float* a, float* b)
    {
        double total = 0;
        for (nint start = 0, slab = layout.Slab, end = layout.Length; start < end; start += slab)
        {
            Vector<float> sum = default;
            for (nint c = start; c < start + slab; c += Width)
            {
                sum += At(a + c) * At(b + c);
            }

            total += Vector.Sum(sum);
        }

        return total;
    }
}
