using System.Numerics;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// Products of row-major float matrices. Each sum runs in order, so every vector width gives the same bits.
/// </summary>
public static class MatrixProduct
{
    /// <param name="a">Rows of <paramref name="inner"/> values, <paramref name="stride"/> apart.</param>
    /// <param name="columns">
    /// Of <paramref name="b"/> and of the product: a multiple of <see cref="Lanes.Widest"/>.
    /// </param>
    public static unsafe void Multiply(
        ReadOnlySpan<float> a, int stride, ReadOnlySpan<float> b, Span<float> product, int inner, int columns)
    {
        int rows = product.Length / columns, width = Vector<float>.Count;
        fixed (float* left = a[..(((rows - 1) * stride) + inner)], right = b[..(inner * columns)], sums = product)
        {
            for (int column = 0; column < columns; column += 2 * width)
            {
                // A tile is four rows by two vectors. At an edge it overlaps itself.
                int next = column + width < columns ? width : 0;
                for (int r0 = 0; r0 < rows; r0 += 4)
                {
                    long r1 = Math.Min(r0 + 1, rows - 1), r2 = Math.Min(r0 + 2, rows - 1);
                    long r3 = Math.Min(r0 + 3, rows - 1);
                    float* a0 = left + ((long)r0 * stride), a1 = left + (r1 * stride);
                    float* a2 = left + (r2 * stride), a3 = left + (r3 * stride), row = right + column;
                    Vector<float> p0 = default, p1 = default, p2 = default, p3 = default;
                    Vector<float> q0 = default, q1 = default, q2 = default, q3 = default;
                    for (nint n = 0; n < inner; n++, row += columns)
                    {
                        Vector<float> p = Vector.Load(row), q = Vector.Load(row + next), weight = new(a0[n]);
                        p0 += weight * p;
                        q0 += weight * q;
                        weight = new(a1[n]);
                        p1 += weight * p;
                        q1 += weight * q;
                        weight = new(a2[n]);
                        p2 += weight * p;
                        q2 += weight * q;
                        weight = new(a3[n]);
                        p3 += weight * p;
                        q3 += weight * q;
                    }

                    Store(p0, q0, sums + ((long)r0 * columns) + column, next);
                    Store(p1, q1, sums + (r1 * columns) + column, next);
                    Store(p2, q2, sums + (r2 * columns) + column, next);
                    Store(p3, q3, sums + (r3 * columns) + column, next);
                }
            }
        }
    }

    private static unsafe void Store(Vector<float> first, Vector<float> second, float* at, int next)
    {
        first.Store(at);
        second.Store(at + next);
    }
}
