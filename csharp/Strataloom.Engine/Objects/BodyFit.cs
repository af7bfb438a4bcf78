using System.Numerics.Tensors;
using System.Runtime.Intrinsics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// How much the data count in a chain: the weight of a body's gains, and the price of a cell of misfit.
/// </summary>
internal readonly record struct Heat(double Trust, double Penalty)
{
    /// <summary>At which a body passes freely through wells, and yet feels where the sand is.</summary>
    public static Heat Hot => new(0.4, 0.4);

    /// <summary>At which a body keeps its course, but can still cross one well.</summary>
    public static Heat Warm => new(1, 1.5);

    public static Heat Cold => new(1, 10);

    public static Heat Frozen => new(1, 1e3);

    public Heat Towards(Heat other, double share) =>
        new(Trust * Math.Pow(other.Trust / Trust, share), Penalty * Math.Pow(other.Penalty / Penalty, share));
}

/// <summary>
/// Bends one body to the data, by a Metropolis chain whose every step leaves the prior as it is: it draws one size
/// anew, or one component of the fields' white noise. So a body is as smooth as the prior's, and one that cannot fit
/// fails. Breaking an observation costs ever more, and only a state that breaks none is returned.
/// </summary>
internal sealed class BodyFit
{
    /// <summary>
    /// The widest swing, steepest slope or tightest bend that a step may make, in standard deviations. The prior has
    /// one such in some 2,000 values.
    /// </summary>
    private const double MostStrain = 3.5;

    /// <summary>The share of steps that move a body whole. A channel's are dear, and seldom taken.</summary>
    private const double ChannelMoves = 0.02, FiniteMoves = 0.15;

    /// <summary>
    /// The share of steps that turn a channel's axis beneath it. Without them it keeps the azimuth that it was first
    /// drawn with, and must swing wide to reach the wells.
    /// </summary>
    private const double Swivels = 0.02;

    /// <summary>Steps of the noise are this much longer than those of sizes. About half are then taken.</summary>
    private const double Stride = 2;

    /// <summary>
    /// Where thickness can pay a price on volume, width pays this share, as narrow bodies look broken.
    /// </summary>
    private const double SolidWidthWeight = 0.2;

    /// <summary>From this price on width pays in full, as dense wells leave thickness nothing more to give.</summary>
    private const double DearVolume = 20;

    /// <summary>Beyond so many observations a chain grows no longer.</summary>
    private const double MostObservations = 150;

    private static readonly FieldMix[] Thicknesses = FieldMix.Across(BodyFields.Thickness);
    private static readonly FieldMix[] Levels = FieldMix.Across(BodyFields.Level);
    private readonly float[] saved = new float[2 * BodyFields.Range * BodyFields.PerStation];
    private readonly Body start;
    private readonly Witness[] witnesses;
    private readonly Draws draws;
    private Hearing hearing = new(), spare = new();
    private FieldNoise? noise;
    private Body body;
    private Heat heat;
    private bool isRepairing;

    /// <param name="witnesses">They must not count the body among those that are there.</param>
    /// <param name="spread">Above 1, the fields' standard deviations are that much wider than the prior's.</param>
    public BodyFit(Body start, Witness[] witnesses, Draws draws, double spread = 1)
    {
        (this.start, body, this.witnesses, this.draws, Spread) =
            (start, start.Copy(start.Id), witnesses, draws, spread);
        hearing.Open(body, witnesses, FurthestScore);
    }

    /// <summary>The density of reference points, if the body may move as a whole.</summary>
    public Func<Point, double>? Intensity { get; init; }

    /// <summary>If there are any, the steps gather at these stations.</summary>
    public int[] Focus { get; init; } = [];

    /// <summary>The sources of noise that may change; null for all.</summary>
    public bool[]? Free { get; init; }

    /// <summary>The price of a unit of log volume, by which a fraction that is missed tilts the posterior.</summary>
    public double VolumePrice { get; init; }

    /// <summary>If given, only that field moves, and with that share of the prior's standard deviation.</summary>
    public (int Field, double Spread)? Calm { get; init; }

    public double Gain => hearing.Gain;

    /// <summary>What the body is worth as it stands, in log odds.</summary>
    public double Worth => hearing.Gain - (Heat.Warm.Penalty * hearing.Misfit);

    private double Spread { get; }

    private double FurthestScore => MostStrain * Spread;

    private double WidthWeight =>
        VolumePrice < DearVolume && body.Shape.Thickness?.Most > body.Shape.Thickness?.Median ? SolidWidthWeight : 1;

    private FieldNoise Noise => noise ??= new(body.Fields, draws);

    /// <param name="effort">Steps for each observation.</param>
    public void Anneal(double effort, Heat from, Heat to) => Run(effort, from, to, () => false);

    /// <summary>A draw from the posterior, or null if the chain finds no state that honours the wells.</summary>
    public Body? Settle(double effort, Heat from)
    {
        Anneal(effort, from, from == Heat.Frozen ? from : Heat.Cold);
        return Repair(effort, Heat.Cold);
    }

    /// <summary>The first state that honours the wells, if one is found. It changes only what is broken.</summary>
    public Body? Repair(double effort, Heat from)
    {
        if (hearing.Broken > 0)
        {
            isRepairing = true;
            Run(effort, from, Heat.Frozen.Towards(Heat.Cold, 0.7), () => hearing.Broken == 0);
        }

        return hearing.Broken == 0 ? Accepted(body.Copy(body.Id)) : null;
    }

    /// <summary>
    /// The state that honours the wells and gains most. It holds some of what it seeks, if it seeks any.
    /// </summary>
    /// <param name="sought">How many cells it seeks.</param>
    /// <param name="sparing">
    /// Whether to trade that gain against changing less, or else to stop when it holds all.
    /// </param>
    public Body? Best(double effort, int sought, bool sparing)
    {
        (Body? best, double bestMerit) = (null, double.MinValue);
        Run(effort, Heat.Warm, Heat.Cold, () =>
        {
            if (hearing.Broken > 0 || hearing.Reached < Math.Min(1, sought))
            {
                return false;
            }

            if (hearing.Gain > bestMerit && hearing.Gain - (sparing ? Change() : 0) is var merit && merit > bestMerit)
            {
                (best, bestMerit) = (body.Copy(body.Id), merit);
            }

            return !sparing && hearing.Reached == sought;
        });
        return best is null ? null : Accepted(best);
    }

    private Body? Accepted(Body found) => Array.TrueForAll(witnesses, witness => witness.Accepts(found)) ? found : null;

    /// <param name="stops">Is asked after each step that is taken.</param>
    private void Run(double effort, Heat from, Heat to, Func<bool> stops)
    {
        const int stepsAtOneHeat = 16;
        double observations = hearing.Observations(
            station => Focus.Length == 0 || Focus.Any(other => Math.Abs(other - station) < BodyFields.Range));
        int steps = (int)(effort * (3 + Math.Min(MostObservations, observations)));
        double wholeMoves = Intensity is null ? 0 : !body.Shape.HasFields ? 1
            : body.Family.IsChannel && body.Placement.Amplitude > 0 ? ChannelMoves : FiniteMoves;
        double swivels = wholeMoves == ChannelMoves && body.Family.AzimuthVaries ? Swivels : 0;
        for (int step = 0; step < steps; step++)
        {
            heat = step % stepsAtOneHeat == 0 ? from.Towards(to, (double)step / steps) : heat;
            double lot = draws.Uniform();
            if ((lot < wholeMoves + swivels ? MoveWhole(isSwivel: lot < swivels) : MoveField()) && stops())
            {
                return;
            }
        }
    }

    /// <summary>The change since the start: of fields in squared scores, and of a rigid body in its sizes.</summary>
    private double Change()
    {
        (Placement now, Placement old) = (body.Placement, start.Placement);
        Point shift = now.Reference - old.Reference;
        double scores = body.Stations > 0 ? TensorPrimitives.Distance(body.Fields, start.Fields) : 0;
        return (scores * scores / BodyFields.Range / 2) + Math.Abs(shift.Z / old.Thickness)
            + (double.Hypot(shift.X, shift.Y) / old.Width) + (Math.Abs(now.Azimuth - old.Azimuth) / 30)
            + Math.Abs(Math.Log(now.Length / old.Length)) + Math.Abs(Math.Log(now.Width / old.Width))
            + Math.Abs(Math.Log(now.Thickness / old.Thickness));
    }

    private bool Accepts(double gain, double misfit, double logOdds) =>
        (heat.Trust * gain) - (heat.Penalty * misfit) + logOdds is var total
        && (total >= 0 || (total > -30 && Math.Log(draws.Uniform()) < total));

    private bool MoveWhole(bool isSwivel)
    {
        Placement old = body.Placement;
        Witness? pivot = hearing.Count > 0 ? hearing.WitnessOf(draws.Below(hearing.Count)) : null;
        Point about = pivot is null ? old.Reference : new(pivot.X, pivot.Y, 0);
        Placement placement = isSwivel ? body.Family.Swivel(old, about, draws) : body.Family.Step(body, about, draws);
        double logOdds = Math.Log(Intensity!(placement.Reference) / Intensity(old.Reference))
            - (VolumePrice * (Math.Log(placement.Volume / old.Volume)
                - ((1 - WidthWeight) * Math.Log(placement.Width / old.Width))));

        // Wells pin a body where it is. Its sizes and its axis can still move if the fields make up for that.
        FieldRise rise = body.Shape.HasFields && (isSwivel || draws.Below(2) == 0) ? MakingUpFor(placement) : default;
        float[] fields = body.Fields;
        if (rise != default)
        {
            (fields, double prior) = Noise.Raised(fields, rise);
            logOdds += (prior / Spread / Spread) - (VolumePrice * LogVolume(rise.Middle));
        }

        if (!(logOdds > -20))
        {
            return false;
        }

        Body next = body.With(placement, fields);
        spare.Open(next, witnesses, FurthestScore);
        if (!Accepts(spare.Gain - hearing.Gain, spare.Misfit - hearing.Misfit, logOdds))
        {
            return false;
        }

        noise?.Raise(rise);
        (body, hearing, spare) = (next, spare, hearing);
        return true;
    }

    /// <summary>The rise of each field that about undoes a change of placement.</summary>
    private FieldRise MakingUpFor(Placement next)
    {
        static float Per(double change, double deviation) => deviation > 0 ? (float)(change / deviation) : 0;
        (Placement old, ObjectFamily shape) = (body.Placement, body.Shape);
        Point back = old.Reference - next.Reference;
        double aside = next.Azimuth == old.Azimuth || shape.AzimuthMap is not null
            ? back.Dot(FamilyOnGrid.Heading(old.Azimuth, 0, 1)) : 0;
        double slope = 0;
        if (body.Family.IsChannel && body.Family.TurnBetween(old, next) is var turn && Math.Abs(turn) > 1e-9)
        {
            (double x, double y) = body.Axis.Locate(0, 0);
            aside = (new Point(x, y, 0) - next.Reference).Dot(FamilyOnGrid.Heading(next.Azimuth, 0, 1));
            slope = -double.DegreesToRadians(turn);
        }

        float thickness = Per(Math.Log(old.Thickness / next.Thickness), shape.Roughness);
        float level = Per(
            back.Z + ((shape.Doming - 0.5) * (old.Thickness - next.Thickness)),
            shape.Relief * (old.Thickness + next.Thickness) / 2);
        Vector256<float> middle = Vector256.Create(
            Per(aside, old.Amplitude), Per(Math.Log(old.Width / next.Width), shape.Roughness),
            thickness, thickness, thickness, level, level, level);
        return new(middle, Per(slope / body.StationsPerMetre, old.Amplitude));
    }

    /// <summary>What a rise of the fields along the whole body adds to the logarithm of its volume.</summary>
    private double LogVolume(Vector256<float> rise) => body.Shape.Roughness
        * ((WidthWeight * rise[BodyFields.Width])
            + (body.Shape.Thickness is null ? 0 : rise[BodyFields.Thickness + 1]));

    private bool MoveField()
    {
        (ObjectFamily shape, FieldWave wave) = (body.Shape, FieldWave.All[draws.Below(FieldWave.All.Length)]);
        if (!shape.HasFields || Source(wave) is not { } source)
        {
            return false;
        }

        bool isSolid = shape.Thickness is not null || shape.Splays is not null;
        int field = Calm?.Field ?? draws.Below(9) switch
        {
            0 or 1 when isSolid => BodyFields.Thickness,
            2 or 3 when isSolid => BodyFields.Level,
            4 => BodyFields.Width,
            _ => body.Placement.Amplitude > 0 ? BodyFields.Centre : BodyFields.Width,
        };
        (FieldMix mix, bool inPlan) = field switch
        {
            BodyFields.Thickness => (Thicknesses[draws.Below(Thicknesses.Length)], shape.Splays is not null),
            BodyFields.Level => (Levels[draws.Below(Levels.Length)], shape.Splays is not null),
            BodyFields.Width => (FieldMix.Width, true),
            _ => (FieldMix.Centre, true),
        };
        float score = Noise.Score(wave, source, mix);
        double spread = Calm?.Spread ?? Spread;
        float change = (float)(spread * draws.Step(score / spread, Stride)) - score;
        int first = Math.Max(0, source - BodyFields.Range + 1);
        int end = Math.Min(body.Stations, source + wave.White.Length);
        Span<float> window = body.Fields.AsSpan((first * BodyFields.PerStation)..(end * BodyFields.PerStation));
        window.CopyTo(saved);
        FieldNoise.Shift(body.Fields, wave, source, change * mix.Effect);
        Centreline? line = inPlan ? body.Line : null;
        line?.Refresh(first, end);

        (double gain, double misfit) = hearing.Rehear(body, first, end, inPlan ? Sway(mix, change) : 0);
        double logVolume = VolumePrice == 0 ? 0 : LogVolume(change * mix.Effect) * wave.Area / body.Stations;
        bool isAccepted = Accepts(gain, misfit, -VolumePrice * logVolume);
        float strain = isAccepted ? BodyFields.Strain(body.Fields, first, end, mix.Effect) : 0;
        if (!isAccepted || strain > FurthestScore)
        {
            saved.AsSpan(0, window.Length).CopyTo(window);

            // A body that is strained already may still ease.
            isAccepted = isAccepted && strain <= BodyFields.Strain(body.Fields, first, end, mix.Effect);
            if (!isAccepted)
            {
                line?.Refresh(first, end);
                return false;
            }

            FieldNoise.Shift(body.Fields, wave, source, change * mix.Effect);
        }

        Noise.Shift(wave, source, change * mix.White);
        hearing.Keep(body);
        return true;
    }

    /// <summary>The most metres that a wave moves the outline by.</summary>
    private float Sway(in FieldMix mix, float change) => float.Epsilon + (Math.Abs(change) * (float)(
        mix.Effect[BodyFields.Centre] != 0 ? body.Placement.Amplitude
            : body.Shape.Roughness * body.Placement.Width / 2));

    /// <summary>
    /// Where a wave starts: mostly about a column's station, and of those half about one that is broken.
    /// </summary>
    private int? Source(FieldWave wave)
    {
        int choice = draws.Below(10), sources = wave.White.Length;
        bool mends = hearing.Broken > 0 && (choice < 5 || isRepairing);
        int station = mends ? hearing.StationOf(hearing.NextBroken(draws.Below(hearing.Count)))
            : Focus.Length > 0 ? Focus[draws.Below(Focus.Length)]
            : choice < 8 && hearing.Count > 0 ? hearing.StationOf(draws.Below(hearing.Count))
            : draws.Below(body.Stations);
        int middle =
            station + (BodyFields.Range / 2) + (int)(draws.Signed() * BodyFields.Range * (Free is null ? 0.7 : 0.5));
        int source = Math.Clamp(middle - (sources / 2), 0, Noise.Sources - sources);
        for (int shift = 0; Free is not null && shift <= 2 * sources; shift++)
        {
            int near = source + (shift % 2 == 0 ? shift / 2 : -(shift + 1) / 2);
            if (near >= 0 && near + sources <= Free.Length && !Free.AsSpan(near, sources).Contains(false))
            {
                return near;
            }
        }

        return Free is null ? source : null;
    }
}
