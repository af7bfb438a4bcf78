using System.Numerics;
using Strataloom.Engine.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>One simulation by the sequential implicit method, with steps that adapt.</summary>
internal sealed unsafe class FlowRun : IDisposable
{
    private const int MostPasses = 12;
    private const double FirstStep = 1, Growth = 3;

    /// <summary>The mean change of saturation that a step aims not to exceed.</summary>
    private const double SweptShare = 0.025;

    /// <summary>How far wells may be from their rates, and fluxes from Darcy's law, when a step is accepted.</summary>
    private const double RateTolerance = 0.01, FluxTolerance = 0.1;

    /// <summary>The share of the last change of saturation that a step expects again.</summary>
    private const float Foresight = 0.5f;

    private readonly Lattice lattice;
    private readonly PressureEquation pressure;
    private readonly Transport transport;
    private readonly Progress progress;
    private readonly double* startPressure;
    private readonly float* startSaturation, lastChange;
    private double day, lastStep, nextStep = FirstStep;

    public FlowRun(Reservoir rock, Progress progress)
    {
        (Rock, lattice, this.progress) = (rock, rock.Lattice, progress);
        (pressure, transport) = (new PressureEquation(rock, progress), new Transport(rock, progress));
        (WaterTotals, OilTotals) = (new double[rock.Wells.Length], new double[rock.Wells.Length]);
        startPressure = lattice.Cells<double>();
        startSaturation = lattice.Cells<float>();
        lastChange = lattice.Cells<float>();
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
            double left = stop - day, step = Math.Min(nextStep, model.MaxStep);
            step = left <= 1.05 * step ? left : Math.Min(step, left / 2);
            if (TryStep(step))
            {
                day = step == left ? stop : day + step;
                progress.Advance(step / model.Times[^1]);
            }
            else if ((nextStep = step / 3) < 1e-7 * Math.Min(end, 1000))
            {
                throw new ArithmeticException(
                    $"the time step fell to {step:G2} days on day {day:G6} without converging; "
                    + "check that the rates suit the pore volume, and that what flows in has room or a way out");
            }
        }
    }

    public void Dispose() => pressure.Dispose();

    private bool TryStep(double days)
    {
        lattice.Copy(Rock.Pressure, startPressure);
        lattice.Copy(Rock.Saturation, startSaturation);
        pressure.Begin();
        foreach (Wellbore well in Rock.Wells)
        {
            if (lastStep > 0)
            {
                well.ShutIfAtLimit();
            }

            well.Begin(day);
        }

        Extrapolate((float)Math.Min(1, days / lastStep) * Foresight);
        if (!Converge(days))
        {
            lattice.Copy(startPressure, Rock.Pressure);
            lattice.Copy(startSaturation, Rock.Saturation);
            lattice.Clear(lastChange);
            for (int c = 0; c < lattice.Length; c++)
            {
                Rock.Saturate(c, startSaturation[c]);
            }

            return false;
        }

        MoveMasses(days);
        nextStep = Math.Min(Math.Max(nextStep, Growth * days), days * SweptShare / MeanChange());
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

            double leniency = pass < MostPasses / 2 ? 1 : 3;
            if (!pressure.Settled && pass < MostPasses - 1)
            {
                continue;
            }

            if (!transport.Solve(days))
            {
                return false;
            }

            if (Rock.Wells.All(well => well.Miss < leniency * RateTolerance)
                && pressure.Inconsistency(days) < leniency * FluxTolerance)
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
        for (nint first = 0, end = lattice.Length; first < end; first += Width)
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

    /// <summary>Records the step's change of saturation, and returns its absolute mean over the pores.</summary>
    private double MeanChange()
    {
        Vector<float> sum = default;
        for (nint c = 0, end = lattice.Length; c < end; c += Width)
        {
            At(lastChange + c) = At(Rock.Saturation + c) - At(startSaturation + c);
            sum += Vector.Abs(At(lastChange + c)) * At(Rock.PoreVolume + c);
        }

        return Vector.Sum(sum) / (Rock.TotalPoreVolume + double.Epsilon);
    }
}
