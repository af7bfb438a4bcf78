using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>
/// Where the flow of one instant goes: time of flight and well tracers by finite volumes (Shahvali and others, 2012),
/// and streamlines.
/// </summary>
public sealed unsafe class FlowDiagnostics
{
    private const int MostSweeps = 200;

    /// <summary>Simulates up to a day, and keeps what its flow field shows.</summary>
    /// <param name="lines">The number of streamlines.</param>
    public FlowDiagnostics(
        FlowSimulator model, ReadOnlyMemory<float> porosity, ReadOnlyMemory<float> permeability, double day, int lines,
        Progress progress)
    {
        using var rock = new Reservoir(model, porosity, permeability);
        using var run = new FlowRun(rock, progress.Part(model.Times[^1] / day));
        try
        {
            Array.ForEach([.. model.Times.Where(time => time < day), day], run.AdvanceTo);
        }
        catch (ArithmeticException failure)
        {
            Failure = failure.Message;
            return;
        }

        var order = new FlowOrder(rock);
        order.Sort();
        Grid grid = model.Grid;
        double[] age = Advect(rock, order, cell => rock.PoreVolume[cell], progress);
        double[] entered = Advect(rock, order, Supply(rock, rock.Wells, aquifer: true), progress);
        TimeOfFlight = [.. Enumerable.Range(0, grid.Cells).Select(rock.Locate)
            .Select(c => entered[c] > 0 ? (float)age[c] : float.NaN)];
        Saturation = new float[grid.Cells];
        model.Snapshot(rock, new float[grid.Cells], Saturation);
        Lines = new StreamlineTracer(rock).Trace(lines, progress);

        Connections = [.. rock.Wells.SelectMany(source =>
        {
            Func<int, double> injected = Supply(rock, source.WaterRate < 0 ? [source] : [], aquifer: false);
            double[] tracer = Advect(rock, order, injected, progress);
            return rock.Wells.Select(sink => Received(sink, tracer));
        })];
        Rates = [.. rock.Wells.Select(well => well.Perforations.Sum(open => open.Flux))];
    }

    /// <summary>Why the simulation failed; empty if it did not.</summary>
    public string Failure { get; } = "";

    /// <summary>The mean days from a source to each cell; NaN where no injector's or aquifer's water leads.</summary>
    public float[] TimeOfFlight { get; } = [];

    public float[] Saturation { get; } = [];

    /// <summary>Rows of line number, x, y, depth below the reservoir's top, and time of flight.</summary>
    public double[] Lines { get; } = [];

    /// <summary>The flux from each well (a row) to each other, in reservoir m³/day.</summary>
    public double[] Connections { get; } = [];

    /// <summary>What each well takes out, in reservoir m³/day.</summary>
    public double[] Rates { get; } = [];

    /// <summary>The part of a well's net production that carries a tracer.</summary>
    private static double Received(Wellbore well, double[] tracer)
    {
        double gross = well.Perforations.Sum(open => Math.Max(0, open.Flux)) + double.Epsilon;
        double share = well.Perforations.Sum(open => Math.Max(0, open.Flux) * tracer[open.Cell]) / gross;
        return share * Math.Max(0, well.Perforations.Sum(open => open.Flux));
    }

    /// <summary>The reservoir m³/day that some wells, and perhaps the aquifer, put into each cell.</summary>
    private static Func<int, double> Supply(Reservoir rock, Wellbore[] wells, bool aquifer)
    {
        double[] supply = new double[rock.Layout.Length];
        foreach (Perforation open in wells.SelectMany(well => well.Perforations))
        {
            supply[open.Cell] -= Math.Min(0, open.Flux);
        }

        foreach ((int cell, double rate) in aquifer ? rock.Influx : [])
        {
            supply[cell] += rate / rock.Water.Shrinkage[cell];
        }

        return cell => supply[cell];
    }

    /// <summary>Solves flux · ∇value = source, upwind. One sweep does it unless the flux has loops.</summary>
    private static double[] Advect(Reservoir rock, FlowOrder order, Func<int, double> source, Progress progress)
    {
        Func<int, double> supply = Supply(rock, rock.Wells, aquifer: true);
        double[] values = new double[rock.Layout.Length];
        bool changed = true;
        for (int sweep = 0; changed && sweep < MostSweeps; sweep++)
        {
            progress.ThrowIfCancelled();
            changed = false;
            foreach (int c in order.Cells)
            {
                double inflow = supply(c), carried = source(c);
                for (int face = 0; face < 6; face++)
                {
                    int step = rock.Layout.Step(face / 2), next = face % 2 == 0 ? c - step : c + step;
                    double flux = face % 2 == 0 ? rock.Flux[face / 2][next] : -rock.Flux[face / 2][c];
                    inflow += Math.Max(0, flux);
                    carried += flux > 0 ? flux * values[next] : 0;
                }

                double value = inflow > 0 ? carried / inflow : 0;
                changed |= Math.Abs(value - values[c]) > 1e-5 * (1 + value);
                values[c] = value;
            }
        }

        return values;
    }
}
