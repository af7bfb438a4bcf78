using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Variograms;

/// <summary>
/// Covariances with a row of evenly spaced places, as far along it as each structure reaches. The nugget is left out.
/// </summary>
/// <param name="step">From one place to the next.</param>
/// <param name="negligible">A correlation that may be taken for 0.</param>
internal sealed class RowCovariances(Variogram variogram, Point step, double negligible)
{
    /// <summary>A row needs this much room beyond its end.</summary>
    public const int Spare = Lanes.Widest;

    private const int VectorsAtOnce = 32;
    private readonly (Structure Part, Point Step, double SquaredReach)[] parts =
    [
        .. variogram.Structures.Select(
            part => (part, part.Anisotropy.Apply(step), Math.Pow(part.Reach(negligible), 2))),
    ];

    /// <summary>Adds a multiple of the covariances at <paramref name="lag"/> + n steps to a row's nth value.</summary>
    /// <returns>Whether any of it was within reach.</returns>
    [SkipLocalsInit]
    public bool Add(Point lag, double weight, Span<double> row)
    {
        int width = Vector<double>.Count;
        Span<Vector<double>> squares = stackalloc Vector<double>[VectorsAtOnce];
        bool any = false;
        foreach ((Structure part, Point along, double reach) in parts)
        {
            // The squared distance is a parabola along the row.
            Point start = part.Anisotropy.Apply(lag);
            double curve = along.Dot(along), nearest = -start.Dot(along) / curve;
            Point across = start + (nearest * along);
            double least = across.Dot(across);
            if (least >= reach)
            {
                continue;
            }

            double half = Math.Sqrt((reach - least) / curve);
            int first = (int)Math.Max(0, nearest - half) & -width;
            int last = (int)Math.Min(row.Length - Spare - 1, Math.Floor(nearest + half));
            for (; first <= last; first += VectorsAtOnce * width, any = true)
            {
                int count = Math.Min(VectorsAtOnce, ((last - first) / width) + 1);
                for (int n = 0; n < count; n++)
                {
                    Vector<double> steps =
                        Vector<double>.Indices + new Vector<double>(first + (n * width)) - new Vector<double>(nearest);
                    squares[n] = (steps * steps * curve) + new Vector<double>(least);
                }

                part.AddCovariances(squares[..count], weight, MemoryMarshal.Cast<double, Vector<double>>(row[first..]));
            }
        }

        return any;
    }
}
