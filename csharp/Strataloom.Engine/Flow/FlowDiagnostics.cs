using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>
/// Where the flow of one instant goes: time of flight and well tracers by finite volumes (Shahvali and others, 2012),
/// and streamlines.
/// </summary>
public sealed unsafe class FlowDiagnostics
{
    /// <summary>Simulates up to a day, and keeps what its flow field shows.</summary>
    /// <param name="lines">The number of streamlines.</param>
    public FlowDiagnostics(
        FlowSimulator model, ReadOnlyMemory<float> porosity, ReadOnlyMemory<float> permeability, double day, int lines,
        Progress progress)
        : this(model.Case, model.Box.Place, porosity, permeability, day, lines, progress)
    {
    }

    /// <param name="place">Where a point of a cell's unit cube lies.</param>
    internal FlowDiagnostics(
        FlowCase model, Func<int, Point, Point> place, ReadOnlyMemory<float> porosity,
        ReadOnlyMemory<float> permeability, double day, int lines, Progress progress) =>
        Failure = model.Simulate(porosity, permeability, progress.Part(model.Times[^1] / day), run =>
        {
            Array.ForEach([.. model.Times.Where(time => time < day)], run.AdvanceTo);
            run.Tighten();
            run.AdvanceTo(day);
            var field = new FluxField(run.Rock);
            Follow(run.Rock, field, progress);
            Lines = new StreamlineTracer(run.Rock, field, place).Trace(lines, progress);
        });

    /// <summary>Why the simulation failed; empty if it did not.</summary>
    public string Failure { get; }

    /// <summary>The mean days from a source to each cell; NaN where no injector's or aquifer's water leads.</summary>
    public float[] TimeOfFlight { get; private set; } = [];

    public float[] Saturation { get; private set; } = [];

    /// <summary>Rows of line number, x, y, depth below the reservoir's top, and time of flight.</summary>
    public double[] Lines { get; private set; } = [];

    /// <summary>The flux from each well (a row) to each other, in reservoir m³/day.</summary>
    public double[] Connections { get; private set; } = [];

    /// <summary>What each well takes out, in reservoir m³/day.</summary>
    public double[] Rates { get; private set; } = [];

    /// <summary>The part of a well's net production that carries a tracer.</summary>
    private static double Received(Wellbore well, double[] tracer)
    {
        double gross = well.Perforations.Sum(open => Math.Max(0, open.Flux)) + double.Epsilon;
        double share = well.Perforations.Sum(open => Math.Max(0, open.Flux) * tracer[open.Completion.Cell]) / gross;
        return share * Math.Max(0, well.NetFlux);
    }

    /// <summary>The reservoir m³/day that some wells and aquifers put into each cell.</summary>
    private static double[] Supply(Reservoir rock, Wellbore[] wells, Influx[] aquifers)
    {
        double[] supply = new double[rock.Model.Geometry.Cells];
        foreach (Perforation open in wells.SelectMany(well => well.Perforations))
        {
            supply[open.Completion.Cell] -= Math.Min(0, open.Flux);
        }

        foreach ((int c, double rate) in aquifers.SelectMany(aquifer => aquifer.Cells.Zip(aquifer.Rates)))
        {
            supply[rock.Layout.CellAt(c)] += Math.Max(0, rate) / rock.Water.Shrinkage[c];
        }

        return supply;
    }

    private void Follow(Reservoir rock, FluxField field, Progress progress)
    {
        double[] supply = Supply(rock, rock.Wells, rock.Aquifers);
        double[] pores =
            [.. Enumerable.Range(0, supply.Length).Select(cell => rock.Network.PoreVolume[rock.Layout.Locate(cell)])];
        double[] ages = field.Advect(supply, pores, progress), entered = field.Advect(supply, supply, progress);
        TimeOfFlight = [.. ages.Zip(entered, (age, share) => share > 0 ? (float)age : float.NaN)];
        Saturation = new float[supply.Length];
        rock.Snapshot(new float[supply.Length], Saturation);
        Connections = [.. rock.Wells.SelectMany(source =>
        {
            double[]? tracer = source.WaterRate < 0 ? field.Advect(supply, Supply(rock, [source], []), progress) : null;
            return rock.Wells.Select(sink => tracer is null ? 0 : Received(sink, tracer));
        })];
        Rates = [.. rock.Wells.Select(well => well.NetFlux)];
    }
}
