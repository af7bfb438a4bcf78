using System.Numerics;
using System.Numerics.Tensors;
using Strataloom.Engine.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>One simulation by the sequential implicit method, with steps that adapt.</summary>
internal sealed unsafe class FlowRun : IDisposable
{
    private const int MostPasses = 16;
    private const double FirstStep = 1, Growth = 3, MostPressure = 10_000;

    /// <summary>The mean change of saturation that a step aims not to exceed.</summary>
    private const double SweptShare = 0.025;

    /// <summary>How far fronts may move in a step, so that time smears them no more than the grid does.</summary>
    private const double CellsCrossed = 1;

    /// <summary>The share of the last change of saturation that a step expects again.</summary>
    private const float Foresight = 0.5f;

    private readonly Layout layout;
    private readonly PressureEquation pressure;
    private readonly Transport transport;
    private readonly Progress progress;
    private readonly double* startPressure;
    private readonly float* startSaturation, lastChange;
    private double day, reviewed, lastStep, nextStep = FirstStep;

    public FlowRun(Reservoir rock, Progress progress)
    {
        (Rock, layout, this.progress) = (rock, rock.Layout, progress);
        (pressure, transport) = (new PressureEquation(rock, progress), new Transport(rock, progress));
        (WaterTotals, OilTotals) = (new double[rock.Wells.Length], new double[rock.Wells.Length]);
        startPressure = layout.Cells<double>();
        startSaturation = layout.Cells<float>();
        lastChange = layout.Cells<float>();
    }

    public Reservoir Rock { get; }

    /// <summary>What each well has taken out so far, in surface m³.</summary>
    public double[] WaterTotals { get; }

    /// <inheritdoc cref="WaterTotals"/>
    public double[] OilTotals { get; }

    /// <summary>Goes on to a day, with a step ending at each change of control on the way.</summary>
    public void AdvanceTo(double end)
    {
        FlowSimulator model = Rock.Model;
        while (day < end)
        {
            double stop = model.Wells.SelectMany(well => well.Controls).Select(control => control.Day)
                .Where(change => change > day).Append(end).Min();
            if (day != reviewed)
            {
                Array.ForEach(Rock.Wells, well => well.ShutIfAtLimit());
                reviewed = day;
            }

            double left = stop - day, step = Math.Min(nextStep, model.MaxStep);
            step = left <= 1.05 * step ? left : Math.Min(step, left / 2);
            if (TryStep(step))
            {
                day = step == left ? stop : day + step;
                progress.Advance(step / model.Times[^1]);
                if (TensorPrimitives.Max(new ReadOnlySpan<double>(Rock.Pressure, layout.Length)) > MostPressure)
                {
                    throw new ArithmeticException(
                        $"the pressure rose by over {MostPressure:N0} bar by day {day:G6}; "
                        + "check that the water flowing in has room or a way out");
                }
            }
            else if ((nextStep = step / 3) < 1e-7 * Math.Min(end, 1000))
            {
                throw new ArithmeticException(
                    $"the time step fell to {step:G2} days on day {day:G6} without converging; "
                    + "check that the rates suit the pore volume");
            }
        }
    }

    public void Dispose() => pressure.Dispose();

    private bool TryStep(double days)
    {
        layout.Copy(Rock.Pressure, startPressure);
        layout.Copy(Rock.Saturation, startSaturation);
        pressure.Begin();
        Array.ForEach(Rock.Wells, well => well.Begin(day));
        Extrapolate((float)Math.Min(1, days / lastStep) * Foresight);
        if (!Converge(days))
        {
            layout.Copy(startPressure, Rock.Pressure);
            layout.Clear(lastChange);
            for (int c = 0; c < layout.Length; c++)
            {
                Rock.Saturate(c, startSaturation[c]);
            }

            return false;
        }

        MoveMasses(days);
        nextStep = Math.Min(Math.Max(nextStep, Growth * days), days * Headroom(days));
        lastStep = days;
        return true;
    }

    /// <summary>Alternates pressure and transport until they agree.</summary>
    private bool Converge(double days)
    {
        // A short step after a long one would turn the volume that it inherits into a surge.
        double deferred = Math.Max(0, 1 - (days / lastStep));
        for (int pass = 0; pass < MostPasses; pass++)
        {
            if (!pressure.Solve(days, deferred, first: pass == 0))
            {
                return false;
            }

            // Where a well's rate hinges on a trace of one phase, shorter steps do not help; mass is kept regardless.
            bool lastResort = pass == MostPasses - 1 && days <= Rock.Model.MaxStep / 100;
            if (!pressure.Settled && !lastResort)
            {
                continue;
            }

            if (!transport.Solve(days))
            {
                return false;
            }

            // A face whose upstream side keeps flipping is no reason to cut the step.
            double tolerance = Rock.Model.Tolerance * (pass < MostPasses / 2 ? 1 : 5);
            bool wellsAgree = Rock.Wells.All(well => well.Miss < tolerance && well.Drift < tolerance);
            if (lastResort || (wellsAgree && pressure.Inconsistency(days) < Math.Sqrt(tolerance)))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Guesses the saturations at the step's end from their last change.</summary>
    private void Extrapolate(float share)
    {
        (float connate, float flooded) = (Rock.Model.Mobilities.Connate, Rock.Model.Mobilities.Flooded);
        for (nint first = 0, end = layout.Length; first < end; first += Width)
        {
            bool changed = At(lastChange + first) != Vector<float>.Zero;
            for (nint c = first; changed && c < first + Width; c++)
            {
                float s = Rock.Saturation[c], guess = s + (share * lastChange[c]);
                Rock.Saturate(c, float.ClampNative(guess, float.MinNative(s, connate), float.MaxNative(s, flooded)));
            }
        }
    }

    private void MoveMasses(double days)
    {
        transport.SplitFluxes();
        Rock.Water.Move(days);
        Rock.Oil.Move(days);
        foreach ((int cell, double rate) in Rock.Influx)
        {
            Rock.Water.Mass[cell] += days * rate;
        }

        foreach ((int index, Wellbore well) in Rock.Wells.Index())
        {
            well.Settle();
            WaterTotals[index] += days * well.WaterRate;
            OilTotals[index] += days * well.OilRate;
            foreach (Perforation open in well.Perforations)
            {
                Rock.Water.Mass[open.Cell] -= days * open.Water;
                Rock.Oil.Mass[open.Cell] -= days * open.Oil;
            }
        }
    }

    /// <summary>Records the step's change of saturation, and returns by how much the next may be longer.</summary>
    private double Headroom(double days)
    {
        float* s = Rock.Saturation, x = Rock.Transmissibility[0], y = Rock.Transmissibility[1];
        Vector<float> swept = default, contrast = default;
        for (nint c = 0, slab = layout.Slab, end = layout.Length; c < end; c += Width)
        {
            Vector<float> alongX = Upwind(-At(x + c), default, At(s + c + 1) - At(s + c));
            Vector<float> alongY = Upwind(-At(y + c), default, At(s + c + slab) - At(s + c));
            At(lastChange + c) = At(s + c) - At(startSaturation + c);
            swept += Vector.Abs(At(lastChange + c)) * At(Rock.PoreVolume + c);
            contrast += (Vector.Abs(alongX) + Vector.Abs(alongY)) * At(Rock.PoreVolume + c);
        }

        // A change of saturation over its contrast from cell to cell is the number of cells that fronts crossed.
        // The thousandth frees a reservoir that has no fronts.
        double pores = Rock.TotalPoreVolume + 1e-20, change = Vector.Sum(swept) / pores;
        double byFronts = CellsCrossed * ((Vector.Sum(contrast) / pores) + 1e-3) / change;
        return Math.Min(Math.Max(byFronts, Rock.Model.MaxStep / 10 / days), SweptShare / change);
    }
}
