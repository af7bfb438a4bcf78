using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>Measures by which to judge cubes of facies codes. Cells with a negative code are left out.</summary>
public static class FaciesMeasures
{
    /// <summary>For each model, the Jensen-Shannon divergence in bits between its patterns and an image's.</summary>
    /// <param name="size">The models' cells along x, y and z; so too the image's, and a pattern's.</param>
    /// <returns>NaN for a model in which no window is complete.</returns>
    public static double[] PatternDivergence(
        Ensemble<short> models, int[] size, ReadOnlyMemory<short> image, int[] imageSize, int[] window,
        Progress progress)
    {
        Dictionary<ulong, int> reference = Histogram(image.Span, Box(imageSize, image.Length), window, progress);
        double referenceTotal = reference.Values.Sum();
        double[] divergences = new double[models.Count];
        Threads.For(models.Count, model =>
        {
            Dictionary<ulong, int> own = Histogram(models[model].Span, Box(size, models.Cells), window, progress);
            double total = own.Values.Sum(), divergence = total * referenceTotal > 0 ? 1 : double.NaN;

            // Histograms that share nothing are 1 bit apart, and each shared pattern brings them closer.
            foreach ((ulong pattern, int count) in own)
            {
                if (reference.TryGetValue(pattern, out int other))
                {
                    (double p, double q) = (count / total, other / referenceTotal);
                    divergence += ((p * Math.Log2(p / (p + q))) + (q * Math.Log2(q / (p + q)))) / 2;
                }
            }

            divergences[model] = Math.Max(0, divergence);
            progress.Advance(1.0 / models.Count);
        });
        return divergences;
    }

    /// <summary>
    /// Six numbers for each model, on the bodies that some facies form across cell faces: their count, the largest's
    /// share, the chance that two cells lie in one, and the share in those that span the model along x, y and z.
    /// </summary>
    public static double[] Connectivity(Ensemble<short> models, int[] size, short[] codes, Progress progress)
    {
        Lag box = Box(size, models.Cells);
        double[] rows = new double[6 * models.Count];
        Threads.For(models.Count, model =>
        {
            List<(double Cells, int Ends)> bodies = Bodies(models[model].Span, box, codes, progress);
            double cells = bodies.Sum(body => body.Cells);
            double Spanning(int axis) =>
                bodies.Sum(body => ((body.Ends >> (2 * axis)) & 3) == 3 ? body.Cells : 0) / cells;
            double[] row =
            [
                bodies.Count, bodies.DefaultIfEmpty().Max(body => body.Cells) / cells,
                bodies.Sum(body => body.Cells * body.Cells) / (cells * cells), Spanning(0), Spanning(1), Spanning(2),
            ];
            row.CopyTo(rows, 6 * model);
            progress.Advance(1.0 / models.Count);
        });
        return rows;
    }

    private static Lag Box(int[] size, int cells)
    {
        Lag box = Lag.Of(axis => size[axis]);
        InputException.ThrowIfNotCells("a cube of facies", cells, box.Volume);
        return box;
    }

    /// <summary>The count of each pattern, under a 64-bit hash of its codes.</summary>
    private static Dictionary<ulong, int> Histogram(ReadOnlySpan<short> cube, Lag size, int[] window, Progress progress)
    {
        Lag shape = Lag.Of(axis => window[axis]), corners = Lag.Of(axis => Math.Max(0, size[axis] - shape[axis] + 1));
        int[] steps = [.. Enumerable.Range(0, shape.Volume).Select(index => size.Index(shape.Position(index)))];
        ulong[] factors = [.. Enumerable.Range(0, steps.Length).Select(node => default(Seed).Bits(node))];
        Dictionary<ulong, int> counts = [];
        for (int corner = 0; corner < corners.Volume; corner++)
        {
            (int cell, ulong hash, int gaps) = (size.Index(corners.Position(corner)), 0, 0);
            for (int node = 0; node < steps.Length; node++)
            {
                hash += (ulong)cube[cell + steps[node]] * factors[node];
                gaps += cube[cell + steps[node]] < 0 ? 1 : 0;
            }

            if (gaps == 0)
            {
                CollectionsMarshal.GetValueRefOrAddDefault(counts, hash, out _)++;
            }

            progress.ThrowIfCancelled();
        }

        return counts;
    }

    /// <summary>Each body's cells, and two bits an axis for the ends of the active cells that it reaches.</summary>
    private static List<(double Cells, int Ends)> Bodies(
        ReadOnlySpan<short> cube, Lag size, short[] codes, Progress progress)
    {
        bool[] unvisited = new bool[cube.Length];
        (Lag first, Lag last) = (size, default);
        for (int cell = 0; cell < cube.Length; cell++)
        {
            unvisited[cell] = codes.AsSpan().Contains(cube[cell]);
            if (cube[cell] >= 0)
            {
                Lag at = size.Position(cell);
                first = new(Math.Min(first.X, at.X), Math.Min(first.Y, at.Y), Math.Min(first.Z, at.Z));
                last = new(Math.Max(last.X, at.X), Math.Max(last.Y, at.Y), Math.Max(last.Z, at.Z));
            }
        }

        List<(double Cells, int Ends)> bodies = [];
        Stack<Lag> front = [];
        for (int start = Array.IndexOf(unvisited, true); start >= 0; start = Array.IndexOf(unvisited, true, start))
        {
            (double cells, int ends) = (0, 0);
            unvisited[start] = false;
            for (front.Push(size.Position(start)); front.TryPop(out Lag at); cells++)
            {
                for (int face = 0; face < Lag.Faces.Length; face++)
                {
                    Lag next = at + Lag.Faces[face];
                    ends |= at[face / 2] == (face % 2 == 0 ? first : last)[face / 2] ? 1 << face : 0;
                    if (size.Holds(next) && unvisited[size.Index(next)])
                    {
                        unvisited[size.Index(next)] = false;
                        front.Push(next);
                    }
                }

                progress.ThrowIfCancelled();
            }

            bodies.Add((cells, ends));
        }

        return bodies;
    }
}
