using System.Numerics;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Seismic;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Inversion;

/// <summary>
/// Which model fits each segment of each trace best, and how well. Of models that tie, the first wins.
/// </summary>
public sealed class Ranking
{
    private readonly Segments segments;
    private readonly int traces, row, layersPerSample;
    private readonly float[] scores, correlations;
    private readonly int[] winners;

    internal Ranking(Segments segments, int traces, int layersPerSample, int models)
    {
        (this.segments, this.traces, this.layersPerSample) = (segments, traces, layersPerSample);
        row = TraceBlock.Count(traces) * TraceBlock.Width;
        int size = segments.Count * row;
        (scores, correlations, winners) = (new float[size], new float[size], new int[size]);
        Array.Fill(scores, float.NegativeInfinity);
        Fits = new GlobalFit[models];
    }

    /// <summary>Each model's fit to the whole cube.</summary>
    public GlobalFit[] Fits { get; }

    /// <summary>The winners' scores, in a layout that only <see cref="Among"/> needs to know.</summary>
    public ReadOnlyMemory<float> Scores => scores;

    /// <summary>The ranking of several batches' patchworks, from the scores of the rankings that made them.</summary>
    public static Ranking Among(Survey survey, Segments segments, ReadOnlyMemory<float>[] scores)
    {
        var ranking = new Ranking(segments, survey.Traces, survey.Forward.LayersPerSample, 0);
        foreach ((int batch, ReadOnlyMemory<float> own) in scores.Index())
        {
            for (int n = 0; n < own.Length; n += Vector<float>.Count)
            {
                ranking.Offer(0, n, batch, (new(own.Span[n..]), default));
            }
        }

        return ranking;
    }

    /// <summary>The cube of each segment's best model: the paper's best-impedance cube.</summary>
    public float[] Patchwork(Ensemble<float> models) => Assemble((at, cell) => models[winners[at]].Span[cell]);

    /// <summary>The best-facies cube.</summary>
    public short[] Patchwork(Ensemble<short> models) => Assemble((at, cell) => models[winners[at]].Span[cell]);

    /// <summary>The best-correlation cube, on the model's grid. A negative correlation counts as none.</summary>
    public float[] BestCorrelation() => Assemble((at, _) => Math.Clamp(correlations[at], 0, 1));

    internal void Offer(int segment, int trace, int model, (Vector<float> Score, Vector<float> Correlation) fit)
    {
        int at = (segment * row) + trace;
        Vector<int> better = Vector.GreaterThan(fit.Score, new Vector<float>(scores, at));
        Vector.ConditionalSelect(better, fit.Score, new(scores, at)).CopyTo(scores, at);
        Vector.ConditionalSelect(better, fit.Correlation, new(correlations, at)).CopyTo(correlations, at);
        Vector.ConditionalSelect(better, new Vector<int>(model), new(winners, at)).CopyTo(winners, at);
    }

    private T[] Assemble<T>(Func<int, int, T> value)
    {
        T[] cube = GC.AllocateUninitializedArray<T>(segments.Edges[^1] * layersPerSample * traces);
        Threads.For(segments.Count, segment =>
        {
            int top = segments.Edges[segment] * layersPerSample, end = segments.Edges[segment + 1] * layersPerSample;
            for (int k = top; k < end; k++)
            {
                for (int trace = 0; trace < traces; trace++)
                {
                    cube[(k * traces) + trace] = value((segment * row) + trace, (k * traces) + trace);
                }
            }
        });
        return cube;
    }
}
