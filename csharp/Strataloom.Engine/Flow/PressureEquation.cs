using System.Numerics;
using Strataloom.Engine.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// The volume balance of Ács, Doleschall and Farkas (1985): find the pressure at which the fluids just fill the pores
/// at the step's end. What a step leaves over or short is a source in the next, so errors do not add up.
/// </summary>
internal sealed unsafe class PressureEquation : IDisposable
{
    /// <summary>In bar: a well that wavers between two controls over less than this may take either.</summary>
    private const double NegligibleChange = 0.005;

    /// <summary>Per bar. It keeps the matrix of an incompressible model regular, and is not in the residual.</summary>
    private const float LeastCompressibility = 1e-8f;

    private readonly Reservoir rock;
    private readonly Layout layout;
    private readonly Multigrid matrix;
    private readonly PressureSolver solver;
    private readonly float* excess, inherited, trend;
    private readonly double compressibility;

    public PressureEquation(Reservoir rock, Progress progress)
    {
        (this.rock, layout) = (rock, rock.Layout);
        FlowSimulator model = rock.Model;
        double anisotropy = Math.Pow(model.Grid.Dy / model.Grid.Dx, 2) / model.KyKx.Average();
        matrix = new Multigrid(layout.Nx, layout.Ny, layout.Nz, anisotropy);
        solver = new PressureSolver(layout, matrix, rock.Wells, progress);
        excess = layout.Cells<float>();
        inherited = layout.Cells<float>();
        trend = layout.Cells<float>();
        compressibility = model.RockCompressibility + Math.Max(model.Water.Compressibility, model.Oil.Compressibility);
        for (int c = 0; c < layout.Length; c++)
        {
            double pores = rock.PoreVolume[c] * PhaseState.Growth(model.RockCompressibility * rock.Pressure[c]);
            rock.Water.Mass[c] = pores * rock.Saturation[c] * rock.Water.ShrinkageAt(rock.Pressure[c]);
            rock.Oil.Mass[c] = pores * (1.0 - rock.Saturation[c]) * rock.Oil.ShrinkageAt(rock.Pressure[c]);
        }
    }

    /// <summary>Whether the last solve left every well on its control, and was small enough to be linear.</summary>
    public bool Settled { get; private set; }

    /// <summary>Bounds the residuals as a share of the wells' rates, and the strain that counts as linear.</summary>
    private double Tolerance => 0.3 * rock.Model.Tolerance;

    /// <summary>Starts a step from the present masses and pressures.</summary>
    public void Begin()
    {
        Compress();
        layout.Copy(excess, inherited);
    }

    /// <summary>One Newton step for pressure and total flux, with mobilities held; false if it fails.</summary>
    /// <param name="deferred">The share of the inherited excess volume that is left for later steps.</param>
    /// <param name="first">Whether this is the step's first, whose answer resembles that of the step before.</param>
    public bool Solve(double days, double deferred, bool first)
    {
        for (int axis = 0; axis < layout.Axes; axis++)
        {
            Darcy(axis);
        }

        Array.ForEach(rock.Wells, well => well.Balance());
        rock.SumOutflows();
        double imbalance = Assemble((float)days, (float)deferred), throughput = Throughput(days);
        if (!solver.Solve(Tolerance * throughput, first ? trend : null))
        {
            return false;
        }

        if (first)
        {
            layout.Copy(solver.Change, trend);
        }

        (double shift, double largest) = Level(imbalance);
        Apply(shift);
        Array.ForEach(rock.Wells, well => well.Follow(solver.Change, shift));
        bool accurate = largest * compressibility < Tolerance && Throughput(days) > 0.3 * throughput;
        Settled = accurate;
        foreach (Wellbore well in rock.Wells)
        {
            Settled &= well.KeepsControl(accurate) || largest < NegligibleChange;
        }

        return double.IsFinite(shift + largest);
    }

    /// <summary>
    /// How far the fluxes are from Darcy's law at the present mobilities, as a share of them in the energy norm.
    /// </summary>
    public double Inconsistency(double days)
    {
        double error = 0, energy = 0;
        for (int axis = 0; axis < layout.Axes; axis++)
        {
            var faces = new Faces(rock, axis);
            float* flux = rock.Flux[axis], conductance = matrix.Conductance[axis];
            Vector<float> errors = default, energies = default;
            for (nint c = 0, end = layout.Length; c < end; c += Width)
            {
                faces.Drive(c, out Vector<float> water, out Vector<float> oil, out _);
                Vector<float> byWater = faces.Conductance(faces.WaterMobility, c, water);
                Vector<float> byOil = faces.Conductance(faces.OilMobility, c, oil);
                Vector<float> gap = (byWater * water) + (byOil * oil) - At(flux + c);
                Vector<float> resistance = Vector<float>.One / (byWater + byOil + At(conductance + c) + All(1e-20f));
                errors += gap * gap * resistance;
                energies += At(flux + c) * At(flux + c) * resistance;
            }

            (error, energy) = (error + (2 * Vector.Sum(errors)), energy + (2 * Vector.Sum(energies)));
        }

        // A reservoir near rest is judged against a millionth of its pore volume falling through a millibar.
        return Math.Sqrt(error / (energy + (1e-9 * rock.TotalPoreVolume / days) + double.Epsilon));
    }

    /// <summary>Brings shrinkages, volumes and their excess over the pores to the present pressure.</summary>
    public void Compress()
    {
        PhaseState water = rock.Water, oil = rock.Oil;
        double cw = water.Phase.Compressibility, co = oil.Phase.Compressibility, cr = rock.Model.RockCompressibility;
        double bw = 1 / water.Phase.VolumeFactor, bo = 1 / oil.Phase.VolumeFactor;
        for (nint c = 0, half = Width / 2, end = layout.Length; c < end; c += Width)
        {
            Vector<double> p0 = At(rock.Pressure + c), p1 = At(rock.Pressure + c + half);
            Vector<double> w0 = PhaseState.Growth(p0 * cw) * bw, w1 = PhaseState.Growth(p1 * cw) * bw;
            Vector<double> o0 = PhaseState.Growth(p0 * co) * bo, o1 = PhaseState.Growth(p1 * co) * bo;
            At(water.Shrinkage + c) = Vector.Narrow(w0, w1);
            At(oil.Shrinkage + c) = Vector.Narrow(o0, o1);
            (w0, w1) = (At(water.Mass + c) / w0, At(water.Mass + c + half) / w1);
            (o0, o1) = (At(oil.Mass + c) / o0, At(oil.Mass + c + half) / o1);
            At(water.Volume + c) = Vector.Narrow(w0, w1);
            At(oil.Volume + c) = Vector.Narrow(o0, o1);
            Vector<float> pores = At(rock.PoreVolume + c);
            At(excess + c) = Vector.Narrow(
                w0 + o0 - (Vector.WidenLower(pores) * PhaseState.Growth(p0 * cr)),
                w1 + o1 - (Vector.WidenUpper(pores) * PhaseState.Growth(p1 * cr)));
        }
    }

    public void Dispose() => matrix.Dispose();

    /// <summary>Each phase's flux along an axis, with the mobility of the cell that it leaves.</summary>
    private void Darcy(int axis)
    {
        var faces = new Faces(rock, axis);
        nint step = layout.Step(axis);
        float* bw = rock.Water.Shrinkage, bo = rock.Oil.Shrinkage, conductance = matrix.Conductance[axis];
        float* waterFlux = rock.Water.Flux[axis], oilFlux = rock.Oil.Flux[axis];
        float* flux = rock.Flux[axis], buoyancy = rock.Buoyancy[axis];
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            faces.Drive(c, out Vector<float> water, out Vector<float> oil, out Vector<float> weight);
            Vector<float> byWater = faces.Conductance(faces.WaterMobility, c, water);
            Vector<float> byOil = faces.Conductance(faces.OilMobility, c, oil);

            // Across a contact at rest neither phase can move, which must not cut the matrix in two.
            Vector<float> least = (At(faces.WaterMobility + c) + At(faces.OilMobility + c)) * 1e-3f;
            At(conductance + c) = Vector.MaxNative(byWater + byOil, At(faces.Transmissibility + c) * least);
            At(buoyancy + c) = At(faces.Transmissibility + c) * weight;
            At(flux + c) = (byWater * water) + (byOil * oil);
            At(waterFlux + c) = byWater * water * Upwind(water, At(bw + c), At(bw + c + step));
            At(oilFlux + c) = byOil * oil * Upwind(oil, At(bo + c), At(bo + c + step));
        }
    }

    /// <summary>Fills in the residual and the storage term, and returns the residuals' sum.</summary>
    private double Assemble(float days, float deferred)
    {
        PhaseState water = rock.Water, oil = rock.Oil;
        float cw = (float)water.Phase.Compressibility, co = (float)oil.Phase.Compressibility;
        Vector<float> dry = All((float)rock.Model.RockCompressibility + co), perDay = All(1 / days);
        Vector<double> sum = default;
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            Vector<float> residual = ((At(excess + c) - (At(inherited + c) * deferred)) * perDay)
                - (At(water.Outflow + c) / At(water.Shrinkage + c)) - (At(oil.Outflow + c) / At(oil.Shrinkage + c));
            Vector<float> total = dry + (At(rock.Saturation + c) * (cw - co));
            At(matrix.Residual + c) = residual;
            total = Vector.MaxNative(total, All(LeastCompressibility));
            At(matrix.Storage + c) = At(rock.PoreVolume + c) * total * perDay;
            sum += Vector.WidenLower(residual) + Vector.WidenUpper(residual);
        }

        foreach (Perforation open in HeldPerforations())
        {
            matrix.Storage[open.Cell] += (float)open.Productivity;
        }

        return Vector.Sum(sum);
    }

    /// <summary>The uniform change that makes the whole reservoir's balance exact, and the largest change.</summary>
    private (double Shift, double Largest) Level(double imbalance)
    {
        float* change = solver.Change, storage = matrix.Storage;
        Vector<double> stored = default, capacity = default;
        Vector<float> largest = default;
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            Vector<float> taken = At(storage + c) * At(change + c);
            stored += Vector.WidenLower(taken) + Vector.WidenUpper(taken);
            capacity += Vector.WidenLower(At(storage + c)) + Vector.WidenUpper(At(storage + c));
            largest = Vector.MaxNative(largest, Vector.Abs(At(change + c)));
        }

        // Without compressibility, only the wells on pressure take up a change.
        (double left, double total) =
            compressibility > 0 ? (imbalance - Vector.Sum(stored), Vector.Sum(capacity)) : (imbalance, 0);
        foreach (Perforation open in compressibility > 0 ? [] : HeldPerforations())
        {
            (left, total) = (left - (open.Productivity * change[open.Cell]), total + open.Productivity);
        }

        return (total > 0 ? left / total : 0, Enumerable.Range(0, Width).Max(lane => largest[lane]));
    }

    private void Apply(double shift)
    {
        float* change = solver.Change;
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            Add(rock.Pressure + c, At(change + c), 1);
            Add(rock.Pressure + c, Upwind(-At(rock.PoreVolume + c), Vector<float>.Zero, Vector<float>.One), shift);
        }

        for (int axis = 0; axis < layout.Axes; axis++)
        {
            float* flux = rock.Flux[axis], conductance = matrix.Conductance[axis];
            for (nint c = 0, step = layout.Step(axis), end = layout.Length; c < end; c += Width)
            {
                At(flux + c) += At(conductance + c) * (At(change + c) - At(change + c + step));
            }
        }

        Compress();
    }

    private IEnumerable<Perforation> HeldPerforations() =>
        rock.Wells.Where(well => well.HoldsPressure).SelectMany(well => well.Perforations);

    /// <summary>What enters and leaves the reservoir, in m³/day; a trace of its volume when nothing does.</summary>
    private double Throughput(double days) =>
        rock.Wells.Sum(well => well.Perforations.Sum(open => Math.Abs(open.Flux)))
        + rock.Influx.Sum(source => source.Rate) + (1e-8 * rock.TotalPoreVolume / days);
}
