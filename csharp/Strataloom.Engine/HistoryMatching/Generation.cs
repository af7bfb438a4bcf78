using MathNet.Numerics.Statistics;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Inversion;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.HistoryMatching;

/// <summary>What stays the same from one generation of geostatistical history matching to the next.</summary>
/// <param name="Data">Which well judges each measurement.</param>
/// <param name="Survey">The seismic, if it is matched too.</param>
/// <param name="Segment">The length, in seismic samples, of the parts of a trace that compete.</param>
/// <param name="MaxCorrelation">The cap on how closely a generation follows the last.</param>
public sealed record GenerationRules(
    Grid Grid, ProductionData Data, Survey? Survey = null, int Segment = 6, double SeismicWeight = 0.5,
    double DynamicWeight = 0.5, double MaxCorrelation = 0.98);

/// <summary>
/// One generation of geostatistical history matching (Oliveira, 2016), judged: each well's winner, and the patchworks
/// of winners that guide the next generation.
/// </summary>
public sealed class Generation
{
    // The winners lend impedance the frequencies that a Gaussian of a third of a wavelet's period lets pass.
    private const double SmoothingInPeriods = 1 / 3.0;

    private readonly GenerationRules rules;
    private readonly int[] areas, winners;
    private readonly double[][] misfits;
    private readonly Ranking? bestParts;

    /// <param name="residuals">By model, then measurement, in units of σ.</param>
    /// <param name="areas">The well of each cell, or -1.</param>
    /// <param name="impedance">Of each model, if there is seismic.</param>
    /// <param name="seed">Moves the edges of the seismic's segments.</param>
    public Generation(
        GenerationRules rules, double[] residuals, int[] areas, Ensemble<float>? impedance, Seed seed,
        Progress progress)
    {
        (this.rules, this.areas) = (rules, areas);
        misfits = [.. rules.Data.Misfits(residuals).Chunk(rules.Data.WellCount).Select(WithTotal)];
        Ensemble<float>? seismic = null;
        if (rules.Survey is { } survey)
        {
            int n = (impedance ?? throw new InputException("a generation with seismic needs its impedance")).Count;
            seismic = new(n + 1, survey.Observed.Length);
            survey.Forward.Synthesize(impedance, seismic.Slice(0, n), progress.Part(0.5));
            survey.Observed.CopyTo(seismic[n]);
            var segments = Segments.Draw(survey.Forward.Samples, rules.Segment, seed);
            bestParts = survey.Rank(seismic.Slice(0, n), segments, Criterion.Similarity, progress.Part(0.5), true);
        }

        var selection = new WellSelection(rules.Data, rules.SeismicWeight, rules.DynamicWeight);
        (int[] ofWells, Maps) = selection.Select(residuals, seismic, AreasOfSamples());
        winners = [.. ofWells, Enumerable.Range(0, misfits.Length).MinBy(model => misfits[model][^1])];
    }

    /// <summary>Each well's map of the models, and last of the observations, by multidimensional scaling.</summary>
    public double[] Maps { get; }

    /// <summary>The median model's misfit at each well, and last in the field.</summary>
    public double[] MedianMisfits => [.. winners.Select((_, well) => misfits.Select(model => model[well]).Median())];

    /// <summary>
    /// The inflation of the errors for a generation's regression on its residuals: the worse it fits, the shorter the
    /// step. It is at least 1, since each generation is a fresh draw.
    /// </summary>
    public static double Inflation(double medianMisfit, int measurements) => Math.Max(1, medianMisfit / measurements);

    /// <summary>How closely the next generation follows the winners, at each cell.</summary>
    /// <param name="priorMisfits">The first generation's <see cref="MedianMisfits"/>.</param>
    public float[] Correlation(double[] priorMisfits) => WellPatchwork.Correlation(
        areas, [.. winners.Select((model, well) => misfits[model][well])], priorMisfits, rules.MaxCorrelation);

    /// <summary>Each area from its well's winner. A model may have several cubes, one after another.</summary>
    public float[] Patchwork(Ensemble<float> models) => WellPatchwork.Of(
        models, Enumerable.Repeat(areas, models.Cells / areas.Length).SelectMany(all => all).ToArray(), winners);

    /// <summary>The seismic's best parts, moved by what production has told, and how well each part fits.</summary>
    /// <param name="corrected">The models' impedance after their regression on the residuals.</param>
    public (float[] Impedance, float[] Correlation) ImpedancePatchwork(
        Ensemble<float> impedance, Ensemble<float> corrected)
    {
        Ranking parts = bestParts ?? throw new InputException("this generation has no seismic");
        float[] blended = WellPatchwork.Blend(
            rules.Grid, WellPatchwork.Shifted(parts.Patchwork(impedance), impedance, corrected), Patchwork(corrected),
            areas, rules.Segment * rules.Survey!.Forward.LayersPerSample * SmoothingInPeriods,
            rules.DynamicWeight / (rules.SeismicWeight + rules.DynamicWeight));
        return (blended, parts.BestCorrelation());
    }

    private static double[] WithTotal(double[] byWell) => [.. byWell, byWell.Sum()];

    /// <summary>A seismic sample lies in the area of the layer at its base.</summary>
    private int[] AreasOfSamples()
    {
        int layers = rules.Survey?.Forward.LayersPerSample ?? 1;
        return [.. areas.Where((_, cell) => cell / rules.Grid.Columns % layers == layers - 1)];
    }
}
