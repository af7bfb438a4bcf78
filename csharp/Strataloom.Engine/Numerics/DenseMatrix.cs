using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Numerics;

/// <summary>
/// A row-major matrix whose rows are padded with zeros to whole vectors, for fast products. Unlike
/// <see cref="MatrixProduct"/>'s they are fused where the processor can, so their last bits depend on it.
/// </summary>
internal sealed class DenseMatrix<T>(int rows, int columns)
    where T : unmanaged, IFloatingPointIeee754<T>
{
    private const int TileRows = 6;
    private readonly int stride = Lanes.RoundUp(columns);
    private readonly T[] values = new T[checked(rows * Lanes.RoundUp(columns))];

    public int Rows => rows;

    public int Columns => columns;

    public Span<T> this[int row] => values.AsSpan(row * stride, columns);

    public DenseMatrix<T> Times(DenseMatrix<T> right) => Times(right, new(rows, right.Columns));

    /// <summary>Writes the product into the first rows of <paramref name="product"/>, and returns that.</summary>
    public unsafe DenseMatrix<T> Times(DenseMatrix<T> right, DenseMatrix<T> product)
    {
        // A tile is six rows by two vectors, which fills the registers. At an edge it overlaps itself.
        int width = Vector<T>.Count, across = right.stride;
        int* at = stackalloc int[TileRows];
        fixed (T* a = values, b = right.values, sums = product.values.AsSpan(0, rows * across))
        {
            for (int column = 0; column < right.Columns; column += 2 * width)
            {
                for (int first = 0; first < rows; first += TileRows)
                {
                    for (int row = 0; row < TileRows; row++)
                    {
                        at[row] = Math.Min(first + row, rows - 1);
                    }

                    Tile(a, at, b + column, across, column + width < across ? width : 0, sums + column);
                }
            }
        }

        return product;
    }

    public DenseMatrix<T> Transposed()
    {
        var turned = new DenseMatrix<T>(columns, rows);
        for (int row = 0; row < rows; row++)
        {
            Span<T> own = this[row];
            for (int column = 0; column < own.Length; column++)
            {
                turned.values[(column * turned.stride) + row] = own[column];
            }
        }

        return turned;
    }

    /// <summary>In single precision, and with so many more rows and columns of zeros.</summary>
    public DenseMatrix<float> ToSingle(int moreRows = 0, int moreColumns = 0)
    {
        var single = new DenseMatrix<float>(rows + moreRows, columns + moreColumns);
        for (int row = 0; row < rows; row++)
        {
            TensorPrimitives.ConvertTruncating<T, float>(this[row], single[row]);
        }

        return single;
    }

    /// <summary>
    /// With L Lᵀ the identity plus this symmetric matrix, replaces each of the others by L⁻¹ times itself. This
    /// matrix is overwritten.
    /// </summary>
    public void Whiten(params DenseMatrix<T>[] others)
    {
        for (int k = 0; k < rows; k++)
        {
            // No pivot is below 1, but for rounding.
            T scale = T.One / T.Sqrt(T.One + T.Max(this[k][k], T.Zero));
            Span<T> pivot = this[k];
            TensorPrimitives.Multiply(pivot, scale, pivot);
            Array.ForEach(others, other => TensorPrimitives.Multiply(other[k], scale, other[k]));
            for (int row = k + 1; row < rows; row++)
            {
                TensorPrimitives.MultiplyAdd(pivot[row..], -pivot[row], this[row][row..], this[row][row..]);
                foreach (DenseMatrix<T> other in others)
                {
                    TensorPrimitives.MultiplyAdd(other[k], -pivot[row], other[row], other[row]);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<T> Fused(Vector<T> a, Vector<T> b, Vector<T> sum) => typeof(T) == typeof(float)
        ? Vector.MultiplyAddEstimate(a.As<T, float>(), b.As<T, float>(), sum.As<T, float>()).As<float, T>()
        : Vector.MultiplyAddEstimate(a.As<T, double>(), b.As<T, double>(), sum.As<T, double>()).As<double, T>();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe void Tile(T* a, int* at, T* b, nint across, nint next, T* sums)
    {
        T* a0 = a + (at[0] * stride), a1 = a + (at[1] * stride), a2 = a + (at[2] * stride);
        T* a3 = a + (at[3] * stride), a4 = a + (at[4] * stride), a5 = a + (at[5] * stride);
        Vector<T> p0 = default, p1 = default, p2 = default, p3 = default, p4 = default, p5 = default;
        Vector<T> q0 = default, q1 = default, q2 = default, q3 = default, q4 = default, q5 = default;
        for (nint n = 0, inner = columns; n < inner; n++, b += across)
        {
            Vector<T> p = Vector.Load(b), q = Vector.Load(b + next), weight;
            weight = new(a0[n]);
            p0 = Fused(weight, p, p0);
            q0 = Fused(weight, q, q0);
            weight = new(a1[n]);
            p1 = Fused(weight, p, p1);
            q1 = Fused(weight, q, q1);
            weight = new(a2[n]);
            p2 = Fused(weight, p, p2);
            q2 = Fused(weight, q, q2);
            weight = new(a3[n]);
            p3 = Fused(weight, p, p3);
            q3 = Fused(weight, q, q3);
            weight = new(a4[n]);
            p4 = Fused(weight, p, p4);
            q4 = Fused(weight, q, q4);
            weight = new(a5[n]);
            p5 = Fused(weight, p, p5);
            q5 = Fused(weight, q, q5);
        }

        Store(p0, q0, sums + (at[0] * across), next);
        Store(p1, q1, sums + (at[1] * across), next);
        Store(p2, q2, sums + (at[2] * across), next);
        Store(p3, q3, sums + (at[3] * across), next);
        Store(p4, q4, sums + (at[4] * across), next);
        Store(p5, q5, sums + (at[5] * across), next);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static void Store(Vector<T> p, Vector<T> q, T* row, nint next)
        {
            q.Store(row + next);
            p.Store(row);
        }
    }
}
