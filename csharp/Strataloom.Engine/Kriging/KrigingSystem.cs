using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Variograms;

namespace Strataloom.Engine.Kriging;

/// <summary>
/// The kriging equations of one set of samples, as the Cholesky factor L of their covariance. The mean's functions F
/// are fitted by least squares, with L⁻¹F = Q R, so any kind of kriging is one substitution a target, and targets
/// go through it a panel at a time. Threads may share it between calls of <see cref="Use"/>.
/// </summary>
internal sealed class KrigingSystem
{
    // A function that keeps less than this share of its size, once the earlier ones are taken out, is left out.
    private const double Dependent = 1e-9;
    private const int ColumnsAtOnce = 32;
    private readonly Variogram variogram;
    private readonly Structure[] structures;
    private readonly Samples samples;
    private readonly CholeskyFactor factor;
    private readonly CholeskyFactor.Rows fill;
    private readonly int[] rows;
    private readonly double[] scratch;

    // For each structure, the samples' places in its ranges.
    private readonly Point[][] scaled;

    // Q's columns and then the residuals; R's columns and then the data's share in each of Q's.
    private readonly double[][] columns, shares;

    public KrigingSystem(Variogram variogram, Samples samples, int size)
    {
        (this.variogram, this.samples, structures) = (variogram, samples, [.. variogram.Structures]);
        (factor, rows, fill) = (new(size, 1e-12 * variogram.Sill), new int[size], Fill);
        scaled = Array.ConvertAll(structures, _ => new Point[factor.Padded]);
        columns = [.. Enumerable.Range(0, samples.Functions + 1).Select(_ => new double[size])];
        shares = Array.ConvertAll(columns, _ => new double[samples.Functions]);
        scratch = NewPanel();
    }

    public static int Panel => CholeskyFactor.Panel;

    /// <summary>Whether these samples cannot tell all of the mean's functions apart.</summary>
    public bool LacksFunction { get; private set; }

    /// <summary>The sample from which the mean's functions count.</summary>
    public int Origin => rows[0];

    /// <summary>The variance that a field of this variogram needs to make these samples, over the sill.</summary>
    public double Roughness => TensorPrimitives.SumOfSquares<double>(columns[^1]) / rows.Length;

    public double[] NewPanel() => new double[factor.Padded * Panel];

    public void Use(ReadOnlySpan<int> chosen, Progress progress)
    {
        chosen.CopyTo(rows);
        Point origin = samples.Places[Origin];
        for (int part = 0; part < structures.Length; part++)
        {
            Anisotropy map = structures[part].Anisotropy;
            for (int n = 0; n < rows.Length; n++)
            {
                scaled[part][n] = map.Apply(samples.Places[rows[n]] - origin);
            }
        }

        factor.Factor(fill, progress);
        Whiten();
        Orthogonalise();
    }

    /// <summary>The weights of the mean's functions, and those of the covariances with the samples.</summary>
    public (double[] Coefficients, double[] Weights) Dual()
    {
        double[] coefficients = [.. shares[^1]], functions = new double[samples.Functions];
        for (int n = coefficients.Length - 1; n >= 0; n--)
        {
            coefficients[n] = shares[n][n] > 0 ? coefficients[n] / shares[n][n] : 0;
            for (int earlier = 0; earlier < n; earlier++)
            {
                coefficients[earlier] -= shares[n][earlier] * coefficients[n];
            }
        }

        double[] weights = Array.ConvertAll(rows, row =>
        {
            samples.AtSample(row, Origin, functions);
            return samples.Values[row] - samples.Mean - functions.Zip(coefficients, (f, share) => f * share).Sum();
        });
        factor.Solve(weights);
        return (coefficients, weights);
    }

    /// <summary>Fills a panel with the samples' covariances with the blocks around some places.</summary>
    [SkipLocalsInit]
    public void Covariances(ReadOnlySpan<Point> places, Point[] block, Span<double> panel)
    {
        Span<Point> own = stackalloc Point[Panel];
        Point origin = samples.Places[Origin];
        panel.Clear();
        own.Clear();
        for (int part = 0; part < structures.Length; part++)
        {
            Anisotropy map = structures[part].Anisotropy;
            foreach (Point offset in block)
            {
                for (int lane = 0; lane < places.Length; lane++)
                {
                    own[lane] = map.Apply(places[lane] - origin + offset);
                }

                Add(part, own, 1.0 / block.Length, panel[..(rows.Length * Panel)]);
            }
        }
    }

    /// <summary>Turns a panel of covariances into estimates, and the variance that the samples explain.</summary>
    /// <param name="functions">The mean's at each target in turn. They are overwritten.</param>
    [SkipLocalsInit]
    public void Estimate(Span<double> panel, Span<double> functions, Span<(double Estimate, double Explained)> found)
    {
        factor.Substitute(panel);
        Span<double> sums = stackalloc double[Panel], squares = stackalloc double[Panel];
        Weigh(panel, columns[^1], sums, squares);
        for (int lane = 0; lane < found.Length; lane++)
        {
            found[lane] = (samples.Mean + sums[lane], squares[lane]);
        }

        for (int n = 0, count = samples.Functions; n < count; n++)
        {
            Weigh(panel, columns[n], sums, squares);
            double[] share = shares[n];
            double inverse = share[n] > 0 ? 1 / share[n] : 0, ofData = shares[^1][n];
            for (int lane = 0; lane < found.Length; lane++)
            {
                Span<double> own = functions.Slice(lane * count, count);
                for (int earlier = 0; earlier < n; earlier++)
                {
                    own[n] -= share[earlier] * own[earlier];
                }

                own[n] *= inverse;
                found[lane].Estimate += own[n] * ofData;
                found[lane].Explained -= (own[n] - sums[lane]) * (own[n] - sums[lane]);
            }
        }
    }

    /// <summary>For each of a panel's rows, its weighted sum and its sum of squares.</summary>
    public static void Weigh(ReadOnlySpan<double> panel, double[] weights, Span<double> sums, Span<double> squares)
    {
        ReadOnlySpan<Vector<double>> halves = MemoryMarshal.Cast<double, Vector<double>>(panel);
        Vector<double> low = default, high = default, lowSquares = default, highSquares = default;
        for (int n = 0; n < weights.Length; n++)
        {
            Vector<double> a = halves[2 * n], b = halves[(2 * n) + 1];
            low += a * weights[n];
            high += b * weights[n];
            lowSquares += a * a;
            highSquares += b * b;
        }

        low.CopyTo(sums);
        high.CopyTo(sums[Vector<double>.Count..]);
        lowSquares.CopyTo(squares);
        highSquares.CopyTo(squares[Vector<double>.Count..]);
    }

    private void Fill(int first, Span<double> panel)
    {
        panel.Clear();
        for (int part = 0; part < structures.Length; part++)
        {
            Add(part, scaled[part].AsSpan(first, Panel), 1, panel);
        }

        for (int lane = 0; lane < Panel; lane++)
        {
            panel[((first + lane) * Panel) + lane] = variogram.Sill;
        }
    }

    /// <summary>Adds a structure's covariances of a panel's places with the first samples.</summary>
    [SkipLocalsInit]
    private void Add(int part, ReadOnlySpan<Point> places, double weight, Span<double> panel)
    {
        Span<Vector<double>> squares = stackalloc Vector<double>[2 * ColumnsAtOnce], own = stackalloc Vector<double>[6];
        Span<double> axes = MemoryMarshal.Cast<Vector<double>, double>(own);
        for (int lane = 0; lane < Panel; lane++)
        {
            (axes[lane], axes[Panel + lane], axes[(2 * Panel) + lane]) = places[lane];
        }

        Vector<double> x0 = own[0], x1 = own[1], y0 = own[2], y1 = own[3], z0 = own[4], z1 = own[5];
        Span<Vector<double>> sums = MemoryMarshal.Cast<double, Vector<double>>(panel);
        for (int first = 0; 2 * first < sums.Length; first += ColumnsAtOnce)
        {
            int count = 0;
            foreach (ref readonly Point other in
                scaled[part].AsSpan(first, Math.Min(ColumnsAtOnce, (sums.Length / 2) - first)))
            {
                Vector<double> x = new(other.X), y = new(other.Y), z = new(other.Z);
                squares[count++] = Square(x0 - x, y0 - y, z0 - z);
                squares[count++] = Square(x1 - x, y1 - y, z1 - z);
            }

            structures[part].AddCovariances(squares[..count], weight, sums[(2 * first)..]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Square(Vector<double> x, Vector<double> y, Vector<double> z) =>
        (x * x) + (y * y) + (z * z);

    /// <summary>Makes the columns L⁻¹F and L⁻¹z.</summary>
    private void Whiten()
    {
        Span<double> own = stackalloc double[columns.Length];
        for (int first = 0; first < columns.Length; first += Panel)
        {
            int count = Math.Min(Panel, columns.Length - first);
            Array.Clear(scratch);
            for (int n = 0; n < rows.Length; n++)
            {
                samples.AtSample(rows[n], Origin, own[..^1]);
                own[^1] = samples.Values[rows[n]] - samples.Mean;
                for (int lane = 0; lane < count; lane++)
                {
                    scratch[(n * Panel) + lane] = own[first + lane];
                }
            }

            factor.Substitute(scratch);
            for (int lane = 0; lane < count; lane++)
            {
                double[] column = columns[first + lane];
                for (int n = 0; n < column.Length; n++)
                {
                    column[n] = scratch[(n * Panel) + lane];
                }
            }
        }
    }

    /// <summary>Modified Gram-Schmidt.</summary>
    private void Orthogonalise()
    {
        LacksFunction = false;
        for (int n = 0; n < columns.Length && columns.Length > 1; n++)
        {
            double[] column = columns[n];
            double before = n < samples.Functions ? TensorPrimitives.Norm<double>(column) : 0;
            for (int earlier = 0; earlier < n; earlier++)
            {
                shares[n][earlier] = TensorPrimitives.Dot<double>(columns[earlier], column);
                TensorPrimitives.MultiplyAdd<double>(columns[earlier], -shares[n][earlier], column, column);
            }

            if (n < samples.Functions)
            {
                double size = n == 0 ? before : TensorPrimitives.Norm<double>(column);
                bool isKept = size > Dependent * before;
                (shares[n][n], LacksFunction) = (isKept ? size : 0, LacksFunction || !isKept);
                TensorPrimitives.Multiply<double>(column, isKept ? 1 / size : 0, column);
            }
        }
    }
}
