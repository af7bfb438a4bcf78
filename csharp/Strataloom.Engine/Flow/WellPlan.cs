namespace Strataloom.Engine.Flow;

internal enum WellStatus
{
    Open,
    Shut,

    /// <summary>Closed at the surface, so that its layers still flow into each other.</summary>
    Stopped,
}

/// <summary>
/// What a well does from a day on. It flows as fast as all its limits allow; an infinite one is none.
/// </summary>
/// <param name="Water">In surface m³/day, as are oil and liquid. It is an injector's rate.</param>
/// <param name="Reservoir">In m³/day at the field's mean pressure.</param>
/// <param name="VoidageOil">
/// With the water, surface rates whose reservoir volume is a limit; NaN if there are none.
/// </param>
/// <param name="Bhp">In bar: a producer's least, an injector's most.</param>
/// <param name="Efficiency">The share of the time for which it flows.</param>
/// <param name="MostWaterCut">Beyond this, or under the least oil rate, a producer shuts until its next target.</param>
/// <param name="Watched">Whether the user should hear of it if the pressure limit cuts the rate.</param>
internal sealed record WellTarget(
    double Day, WellStatus Status, bool Injects, double Oil, double Water, double Liquid, double Reservoir,
    double VoidageOil, double VoidageWater, double Bhp, double Efficiency, double MostWaterCut, double LeastOilRate,
    bool Watched)
{
    public bool HasRate =>
        double.IsFinite(Math.Min(Math.Min(Oil, Water), Math.Min(Liquid, Reservoir))) || VoidageOil >= 0;
}

/// <summary>
/// A well's completions from its heel on, and its targets in order of time. It is shut before the first.
/// </summary>
/// <param name="Datum">The depth of its bottom-hole pressure.</param>
/// <param name="ShutsAtLimit">Whether it shuts, until its next target, once it cannot hold its rate.</param>
[Bridged]
internal sealed record WellPlan(
    Completion[] Completions, WellTarget[] Targets, double Datum, bool Crossflow, bool ShutsAtLimit)
{
    /// <summary>The days on which something changes.</summary>
    internal IEnumerable<double> Events =>
        Targets.Select(target => target.Day).Concat(Completions.SelectMany(each => new[] { each.Start, each.Stop }));

    /// <summary>
    /// From tables with a row for each completion and each target, in the order of those types' members.
    /// </summary>
    public static WellPlan FromTables(
        double[] completions, double[] targets, double datum, bool crossflow, bool shutsAtLimit) =>
        new(
        [.. completions.Chunk(13).Select(c => new Completion(
            (int)c[0], c[1], (int)c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10], c[11], c[12]))],
        [.. targets.Chunk(14).Select(t => new WellTarget(
            t[0], (WellStatus)t[1], t[2] != 0, t[3], t[4], t[5], t[6], t[7], t[8], t[9], t[10], t[11], t[12],
            t[13] != 0))],
        datum, crossflow, shutsAtLimit);
}
