using System.Runtime.InteropServices;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Simulation;

/// <summary>Assembles a property from its values in each facies.</summary>
public static class RockByFacies
{
    // Enough for a smooth histogram, and few enough to sort in a few milliseconds.
    private const int HistogramSize = 1 << 15;

    /// <summary>Writes the cells of one facies, and leaves the others as they are.</summary>
    /// <param name="facies">One cube for all realizations, or one for each.</param>
    /// <param name="values">Likewise; or one number for all cells.</param>
    public static void Fill(Ensemble<short> facies, short code, Ensemble<float> values, Ensemble<float> rock) =>
        Threads.For(rock.Count, n =>
        {
            ReadOnlySpan<short> codes = facies[n % facies.Count].Span;
            ReadOnlySpan<int> own = MemoryMarshal.Cast<float, int>(values[n % values.Count].Span);
            Span<int> cube = MemoryMarshal.Cast<float, int>(rock[n].Span);
            int stride = own.Length == 1 ? 0 : 1;
            for (int cell = 0; cell < cube.Length; cell++)
            {
                // A mask and not a branch, which the facies' boundaries would mispredict.
                int inside = -(codes[cell] == code ? 1 : 0);
                cube[cell] = (inside & own[cell * stride]) | (~inside & cube[cell]);
            }
        });

    /// <summary>
    /// The inverse of <see cref="Fill"/>: a field for each facies that covers the whole grid. It keeps the facies' own
    /// cells, and gives any other cell the value that has the same rank in this facies as the cell has in its own.
    /// </summary>
    /// <param name="codes">The facies that occur.</param>
    /// <param name="fields">For each code, an ensemble like <paramref name="rock"/>.</param>
    public static void Separate(Ensemble<short> facies, short[] codes, Ensemble<float> rock, Ensemble<float> fields)
    {
        ScoreTable[] histograms = Array.ConvertAll(codes, code => new ScoreTable(Histogram(facies, code, rock)));
        Threads.For(rock.Count, n =>
        {
            float[] scores = new float[rock.Cells], own = new float[rock.Cells];
            Array.Fill(scores, float.NaN);
            foreach ((short code, ScoreTable histogram) in codes.Zip(histograms))
            {
                histogram.ToScores(rock[n].Span, own);
                Copy(facies[n].Span, code, own, scores);
            }

            foreach ((int f, short code) in codes.Index())
            {
                Span<float> field = fields[f].Span.Slice(n * rock.Cells, rock.Cells);
                histograms[f].ToValues(scores, field);
                Copy(facies[n].Span, code, rock[n].Span, field);
            }
        });
    }

    private static void Copy(ReadOnlySpan<short> facies, short code, ReadOnlySpan<float> from, Span<float> to)
    {
        for (int cell = 0; cell < to.Length; cell++)
        {
            to[cell] = facies[cell] == code ? from[cell] : to[cell];
        }
    }

    private static Distribution Histogram(Ensemble<short> facies, short code, Ensemble<float> rock)
    {
        long count = Enumerable.Range(0, rock.Count).Sum(n => (long)facies[n].Span.Count(code)), seen = 0;
        long stride = Math.Max(1, count / HistogramSize);
        List<double> sample = [];
        for (int n = 0; n < rock.Count; n++)
        {
            ReadOnlySpan<short> cube = facies[n].Span;
            for (int cell = 0; cell < cube.Length; cell++)
            {
                if (cube[cell] == code && seen++ % stride == 0)
                {
                    sample.Add(rock[n].Span[cell]);
                }
            }
        }

        return new([.. sample]);
    }
}
