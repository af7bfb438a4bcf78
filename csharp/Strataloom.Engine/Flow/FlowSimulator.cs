using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Flow;

/// <summary>Oil and water flowing to wells: everything of a flow model but its porosity and permeability.</summary>
public sealed unsafe class FlowSimulator
{
    /// <summary>Oil rate, water rate, water cut, bottom-hole pressure, cumulative oil and cumulative water.</summary>
    public const int Quantities = 6;

    private readonly double[]? tops;
    private readonly double contact;

    /// <param name="times">The days to report, rising.</param>
    /// <param name="pressure">At the top of the reservoir, at the start, in bar.</param>
    /// <param name="relativePermeability">Water saturations from connate to 1, then water's and oil's curves.</param>
    /// <param name="kvKh">Vertical over x permeability: one value, or one a cell.</param>
    /// <param name="kyKx">The same for y.</param>
    /// <param name="maxStep">In days.</param>
    /// <param name="tops">Each column's top below the reservoir's, in metres; null if it is flat.</param>
    /// <param name="contact">The oil-water contact below the reservoir's top, in metres.</param>
    /// <param name="tolerance">The share by which a step's fluxes may miss a well's rate; the others follow it.</param>
    public FlowSimulator(
        Grid grid, FlowWell[] wells, double[] times, double pressure, Phase water, Phase oil,
        double rockCompressibility, double[][] relativePermeability, float[] kvKh, float[] kyKx, double maxStep,
        double[]? tops = null, double contact = double.PositiveInfinity, FluxAquifer? aquifer = null,
        double tolerance = 0.01)
    {
        (Grid, Wells, Times, Pressure, Water, Oil) = (grid, wells, times, pressure, water, oil);
        (RockCompressibility, KvKh, KyKx, MaxStep, Aquifer) = (rockCompressibility, kvKh, kyKx, maxStep, aquifer);
        (this.tops, this.contact, Tolerance) = (tops, contact, tolerance);
        Mobilities = new Mobilities(
            relativePermeability[0], relativePermeability[1], relativePermeability[2], water.Viscosity, oil.Viscosity);
    }

    internal Grid Grid { get; }

    internal FlowWell[] Wells { get; }

    internal double[] Times { get; }

    internal double Pressure { get; }

    internal Phase Water { get; }

    internal Phase Oil { get; }

    internal double RockCompressibility { get; }

    internal float[] KvKh { get; }

    internal float[] KyKx { get; }

    internal double MaxStep { get; }

    internal double Tolerance { get; }

    internal FluxAquifer? Aquifer { get; }

    internal Mobilities Mobilities { get; }

    /// <summary>The distance from a well at which the pressure is its cell's (Peaceman, 1983), in metres.</summary>
    public static double EquivalentRadius(Grid grid, double kyKx) =>
        0.28 * Math.Sqrt((kyKx * grid.Dx * grid.Dx) + (grid.Dy * grid.Dy)) / (1 + Math.Sqrt(kyKx));

    /// <summary>Simulates each realization on a thread of its own. A single cube serves them all.</summary>
    /// <param name="production">Filled with each realization's (quantity, time, well) table.</param>
    /// <param name="pressures">Null, or filled with each realization's cube at each time.</param>
    /// <param name="saturations">The same, for water saturation.</param>
    /// <param name="oil">Null, or filled with the oil in place at each time, in surface m³.</param>
    /// <param name="water">The same, for water.</param>
    /// <returns>Why each realization failed; empty for those that did not.</returns>
    public string[] Run(
        Ensemble<float> porosity, Ensemble<float> permeability, Ensemble<double> production,
        Ensemble<float>? pressures, Ensemble<float>? saturations, Ensemble<double>? oil, Ensemble<double>? water,
        Progress progress)
    {
        InputException.ThrowIfNotCells("porosity", porosity.Cells, Grid.Cells);
        InputException.ThrowIfNotCells("permeability", permeability.Cells, Grid.Cells);
        string[] failures = [.. Enumerable.Repeat("", production.Count)];
        Threads.For(production.Count, n =>
        {
            using var rock = new Reservoir(this, porosity[n % porosity.Count], permeability[n % permeability.Count]);
            using var run = new FlowRun(rock, progress.Part(1.0 / production.Count));
            try
            {
                for (int report = 0; report < Times.Length; report++)
                {
                    run.AdvanceTo(Times[report]);
                    Report(run, report, production[n].Span);
                    if (pressures is not null && saturations is not null && oil is not null && water is not null)
                    {
                        Range cube = (report * Grid.Cells)..((report + 1) * Grid.Cells);
                        Snapshot(rock, pressures[n].Span[cube], saturations[n].Span[cube]);
                        (oil[n].Span[report], water[n].Span[report]) = (rock.Oil.InPlace(), rock.Water.InPlace());
                    }
                }
            }
            catch (ArithmeticException failure)
            {
                failures[n] = failure.Message;
            }
        });
        return failures;
    }

    /// <summary>A cell's depth, and its pressure and water saturation at rest.</summary>
    internal (double Depth, double Pressure, float Saturation) Initial(int cell)
    {
        (int layer, int column) = Math.DivRem(cell, Grid.Columns);
        double depth = (float)((tops?[column] ?? 0) + ((layer + 0.5) * Grid.Dz)), oilColumn = Math.Max(0, contact);
        return depth <= contact
            ? (depth, Oil.Below(0, depth), Mobilities.Connate)
            : (depth, Water.Below(Oil.Below(0, oilColumn), depth - oilColumn), 1);
    }

    private void Report(FlowRun run, int report, Span<double> table)
    {
        foreach ((int index, Wellbore well) in run.Rock.Wells.Index())
        {
            double water = Math.Abs(well.WaterRate), cut = well.WaterRate > 0 ? water / (water + well.OilRate) : 0;
            ReadOnlySpan<double> values =
                [well.OilRate, water, cut, Pressure + well.Bhp, run.OilTotals[index], Math.Abs(run.WaterTotals[index])];
            for (int quantity = 0; quantity < Quantities; quantity++)
            {
                table[(((quantity * Times.Length) + report) * Wells.Length) + index] = values[quantity];
            }
        }
    }

    internal void Snapshot(Reservoir rock, Span<float> pressure, Span<float> saturation)
    {
        for (int cell = 0; cell < Grid.Cells; cell++)
        {
            int c = rock.Locate(cell);
            double water = rock.Water.Mass[c] / rock.Water.ShrinkageAt(rock.Pressure[c]);
            double oil = rock.Oil.Mass[c] / rock.Oil.ShrinkageAt(rock.Pressure[c]);
            double pores = rock.PoreVolume[c] * PhaseState.Growth(RockCompressibility * rock.Pressure[c]);
            pressure[cell] = (float)(Pressure + rock.Pressure[c]);

            // The conserved mass gives the saturation, except in a cell that the step left well over or under full.
            bool full = Math.Abs(water + oil - pores) < 1e-3 * pores;
            saturation[cell] = full ? (float)Math.Clamp(water / pores, 0, 1) : rock.Saturation[c];
        }

        Grid.Blank(pressure, float.NaN);
        Grid.Blank(saturation, float.NaN);
    }
}
