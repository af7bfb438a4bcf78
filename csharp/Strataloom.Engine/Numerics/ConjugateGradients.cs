using System.Numerics.Tensors;

namespace Strataloom.Engine.Numerics;

/// <summary>Preconditioned conjugate gradients, for a symmetric system that is known only by its action.</summary>
public static class ConjugateGradients
{
    /// <summary>
    /// Adds to <paramref name="x"/> until its <paramref name="residual"/> has shrunk by the tolerance.
    /// </summary>
    /// <param name="multiply">
    /// Writes the matrix times its first argument into its second; so does the preconditioner.
    /// </param>
    public static void Improve(
        float[] x, float[] residual, Action<float[], float[]> multiply, Action<float[], float[]> precondition,
        double tolerance, int mostIterations)
    {
        float[] direction = new float[x.Length], image = new float[x.Length];
        for (double iteration = 0, size = 0, first = 0; iteration < mostIterations; iteration++)
        {
            precondition(residual, image);
            (double last, size) = (size, TensorPrimitives.Dot<float>(residual, image));
            first = iteration == 0 ? size : first;
            if (!(size > tolerance * tolerance * first))
            {
                return;
            }

            TensorPrimitives.MultiplyAdd<float>(direction, iteration == 0 ? 0 : (float)(size / last), image, direction);
            multiply(direction, image);
            float step = (float)(size / TensorPrimitives.Dot<float>(direction, image));
            TensorPrimitives.MultiplyAdd<float>(direction, step, x, x);
            TensorPrimitives.MultiplyAdd<float>(image, -step, residual, residual);
        }
    }
}
