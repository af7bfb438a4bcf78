using MathNet.Numerics.RootFinding;

namespace Strataloom.Engine.Flow;

/// <summary>
/// A well during a run. Rates are positive out of the rock. A layer whose pressure is below the well's takes in
/// the well's mixture, so layers may flow into each other.
/// </summary>
internal sealed unsafe class Wellbore(FlowWell well, Reservoir rock, Perforation[] perforations, int topCell)
{
    private WellControl? control;
    private Mode mode = Mode.Shut;
    private double bhp, productivity;
    private bool justOpened, mayIdle;

    private enum Mode
    {
        Shut,
        Rate,
        Pressure,

        /// <summary>Open, but the rock's pressure is beyond the limit, so nothing reaches the surface.</summary>
        Idle,
    }

    public Perforation[] Perforations => mode == Mode.Shut ? [] : perforations;

    /// <summary>The oil's share, by reservoir volume, of what the well puts into the rock.</summary>
    public double OilShare { get; private set; }

    public double WaterRate { get; private set; }

    public double OilRate { get; private set; }

    /// <summary>Over the initial pressure. A well that does not flow reads its top cell's.</summary>
    public double Bhp => mode is Mode.Shut or Mode.Idle ? rock.Pressure[topCell] : bhp;

    public bool HoldsPressure => mode == Mode.Pressure;

    /// <summary>The share by which the well misses the rate that it should hold.</summary>
    public double Miss =>
        mode == Mode.Rate ? Math.Abs((Controlled / control!.Rate) - 1)
        : HoldsPressure ? Math.Max(0, (Controlled / control!.Rate) - 1) : 0;

    /// <summary>The share by which the present mobilities would change the well's flux at the same drawdown.</summary>
    public double Drift =>
        Math.Abs(Perforations.Sum(open => Math.Abs(open.Flux) * ((Productivity(open) / open.Productivity) - 1)))
        / (Perforations.Sum(open => Math.Abs(open.Flux)) + double.Epsilon);

    private int Sign => well.Injects ? -1 : 1;

    private double Limit => control!.Bhp - rock.Model.Pressure;

    private double Controlled =>
        Sign * ((control!.Kind == RateKind.Water ? 0 : OilRate) + (control.Kind == RateKind.Oil ? 0 : WaterRate));

    /// <summary>Takes up the control for a step that starts on a day.</summary>
    public void Begin(double day)
    {
        WellControl? due = well.Controls.LastOrDefault(next => next.Day <= day);
        if (!ReferenceEquals(due, control))
        {
            (control, justOpened, mayIdle) = (due, true, false);
            mode = due!.Rate > 0 && perforations.Length > 0 ? Mode.Rate : Mode.Shut;
        }

        WeighColumn();
    }

    /// <summary>Shuts a well that should not go on at its limit.</summary>
    public void ShutIfAtLimit()
    {
        if (well.ShutsAtLimit && (mode is Mode.Pressure or Mode.Idle) && double.IsFinite(control!.Rate))
        {
            mode = Mode.Shut;
        }
    }

    /// <summary>Chooses the control, and solves the well's own equation with the rock's pressures held.</summary>
    public void Balance()
    {
        (productivity, WaterRate, OilRate) = (0, 0, 0);
        if (mode == Mode.Shut)
        {
            return;
        }

        double weighted = 0, still = Sign * double.NegativeInfinity;
        foreach (Perforation open in perforations)
        {
            open.Productivity = Productivity(open);
            double level = rock.Pressure[open.Cell] - open.Head;
            (productivity, weighted) = (productivity + open.Productivity, weighted + (open.Productivity * level));
            still = well.Injects ? Math.Min(still, level) : Math.Max(still, level);
        }

        // A well idles only after an accurate solve at its limit; on a guess it could circle among its modes.
        Mode wanted = Wanted();
        mode = wanted == Mode.Idle && !mayIdle ? Mode.Pressure : wanted;
        justOpened = false;
        bhp = mode == Mode.Idle ? weighted / productivity : Limit;
        if (mode == Mode.Rate)
        {
            (double low, double high) = (Math.Min(still, Limit), Math.Max(still, Limit));
            Brent.TryFindRoot(trial => (RateAt(trial) / control!.Rate) - 1, low, high, 1e-10, 200, out bhp);
        }

        RateAt(bhp);
    }

    /// <summary>Follows a change of the rock's pressures.</summary>
    public void Follow(float* change, double shift)
    {
        if (mode != Mode.Shut)
        {
            RateAt(bhp += HoldsPressure ? 0 : Mean(change) + shift);
        }
    }

    /// <summary>Whether the rock's pressures leave the well in its mode.</summary>
    /// <param name="accurate">Whether those pressures can be trusted.</param>
    public bool KeepsControl(bool accurate)
    {
        if (mode == Mode.Shut)
        {
            return true;
        }

        mayIdle = mode == Mode.Idle || (HoldsPressure && accurate);
        bool keeps = Wanted() == mode;
        RateAt(bhp);
        return keeps;
    }

    /// <summary>Adds the term of a well whose pressure floats to hold its total rate to a matrix product.</summary>
    public void Multiply(float* change, float* product)
    {
        if (mode is Mode.Rate or Mode.Idle)
        {
            double mean = Mean(change);
            foreach (Perforation open in perforations)
            {
                product[open.Cell] += (float)(open.Productivity * (change[open.Cell] - mean));
            }
        }
    }

    /// <summary>Vertical conductances that resemble <see cref="Multiply"/>.</summary>
    public IEnumerable<(int Face, double Conductance)> Conduit(int step)
    {
        double above = 0;
        for (int n = 1; mode is Mode.Rate or Mode.Idle && n < perforations.Length; n++)
        {
            above += perforations[n - 1].Productivity;
            for (int face = perforations[n - 1].Cell; face < perforations[n].Cell; face += step)
            {
                yield return (face, 2 * above * Math.Max(0, 1 - (above / productivity)) / perforations.Length);
            }
        }
    }

    /// <summary>Divides each perforation's flux into surface oil and water, by the present saturations.</summary>
    public void Split()
    {
        double inflow = 0, outflow = 0, oil = 0;
        foreach (Perforation open in Perforations)
        {
            (inflow, outflow) = (inflow + Math.Max(0, open.Flux), outflow + Math.Max(0, -open.Flux));
            oil += Math.Max(0, open.Flux) * rock.OilShare(open.Cell);
        }

        (OilShare, WaterRate, OilRate) = (oil > 0 ? oil / Math.Max(inflow, outflow) : 0, 0, 0);
        foreach (Perforation open in Perforations)
        {
            double share = open.Flux > 0 ? rock.OilShare(open.Cell) : OilShare;
            WaterRate += open.Water = open.Flux * (1 - share) * rock.Water.Shrinkage[open.Cell];
            OilRate += open.Oil = open.Flux * share * rock.Oil.Shrinkage[open.Cell];
        }
    }

    /// <summary>Closes the last small gap to the surface rates. The cells pay for it, so no mass is lost.</summary>
    public void Settle()
    {
        bool flows = mode is Mode.Rate or Mode.Pressure && Sign * (WaterRate + OilRate) > 0;
        double scale = flows && Miss is > 0 and < 0.5 ? control!.Rate / Controlled : 1;
        double water = flows ? Sign * Math.Max(0, Sign * WaterRate) * scale : 0;
        double oil = flows && !well.Injects ? Math.Max(0, OilRate) * scale : 0;
        double allWater = Perforations.Sum(open => Math.Abs(open.Water)) + double.Epsilon;
        double allOil = Perforations.Sum(open => Math.Abs(open.Oil)) + double.Epsilon;
        foreach (Perforation open in Perforations)
        {
            open.Water += Math.Abs(open.Water) / allWater * (water - WaterRate);
            open.Oil += Math.Abs(open.Oil) / allOil * (oil - OilRate);
        }

        (WaterRate, OilRate) = (water, oil);
    }

    private double Productivity(Perforation open) =>
        open.Index * (rock.Water.Mobility[open.Cell] + rock.Oil.Mobility[open.Cell]);

    private Mode Wanted()
    {
        double most = RateAt(Limit);
        bool reversed = Sign * perforations.Sum(open => open.Flux) < 0;
        return reversed ? Mode.Idle : most < control!.Rate ? Mode.Pressure : Mode.Rate;
    }

    private double RateAt(double pressure)
    {
        foreach (Perforation open in perforations)
        {
            open.Flux = open.Productivity * (rock.Pressure[open.Cell] - pressure - open.Head);
        }

        Split();
        return Controlled;
    }

    private double Mean(float* change)
    {
        double sum = 0;
        foreach (Perforation open in perforations)
        {
            sum += open.Productivity * change[open.Cell];
        }

        return sum / productivity;
    }

    /// <summary>The head at each perforation: each stretch of the well holds what last flowed from below it.</summary>
    private void WeighColumn()
    {
        double water = 0, oil = 0, head = 0;
        foreach (Perforation open in Perforations.Reverse())
        {
            water += justOpened ? open.Index * rock.Water.Mobility[open.Cell] : Math.Max(0, open.Water);
            oil += justOpened ? open.Index * rock.Oil.Mobility[open.Cell] : Math.Max(0, open.Oil);
            double share = well.Injects ? 0 : water + oil > 0 ? oil / (water + oil) : rock.OilShare(open.Cell);
            open.Head = ((share * rock.Model.Oil.Gradient) + ((1 - share) * rock.Model.Water.Gradient))
                / ((share / rock.Oil.Shrinkage[open.Cell]) + ((1 - share) / rock.Water.Shrinkage[open.Cell]));
        }

        int above = topCell;
        foreach (Perforation open in Perforations)
        {
            open.Head = head += open.Head * (rock.Depth[open.Cell] - rock.Depth[above]);
            above = open.Cell;
        }
    }
}
