using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Engine.Flow;

/// <summary>Oil and water flowing to wells: everything of a flow model but its porosity and permeability.</summary>
public sealed class FlowSimulator
{
    /// <summary>Oil rate, water rate, water cut, bottom-hole pressure, cumulative oil and cumulative water.</summary>
    public const int Quantities = 6;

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
        Box = new BoxGeometry(grid, tops);
        double[][] curves = [.. relativePermeability[..3], new double[relativePermeability[0].Length]];
        var fluids =
            new FluidSystem(water.At(pressure), oil.At(pressure), rockCompressibility, pressure, new([curves], null));
        int[] regions = [.. Enumerable.Range(0, grid.Cells).Select(cell => grid.IsActive(cell) ? 0 : -1)];
        InitialState initial =
            InitialState.AtRest(Box, fluids, [new(0, pressure, Math.Max(0, contact), 0, 0)], regions);
        AquiferModel[] aquifers = aquifer is null ? []
            : [new SteadyAquifer(aquifer.Cells, [.. aquifer.Cells.Select(_ => 1.0)], aquifer.Rate, aquifer.Axis)];
        Case = new FlowCase(
            Box, [], new(kyKx, [0]), new(kvKh, [0]), fluids, initial, [.. wells.Select(Plan)], aquifers, times,
            maxStep, tolerance);
    }

    internal BoxGeometry Box { get; }

    internal FlowCase Case { get; }

    /// <summary>The distance from a well at which the pressure is its cell's (Peaceman, 1983), in metres.</summary>
    public static double EquivalentRadius(Grid grid, double kyKx) =>
        0.28 * Math.Sqrt((kyKx * grid.Dx * grid.Dx) + (grid.Dy * grid.Dy)) / (1 + Math.Sqrt(kyKx));

    /// <summary>
    /// Simulates each realization on a thread of its own, or one on all. A single cube serves them all.
    /// </summary>
    /// <param name="production">Filled with each realization's (quantity, time, well) table.</param>
    /// <param name="pressures">Null, or filled with each realization's cube at each time.</param>
    /// <param name="saturations">The same, for water saturation.</param>
    /// <param name="oil">Null, or filled with the oil in place at each time, in surface m³.</param>
    /// <param name="water">The same, for water.</param>
    /// <returns>Why each realization failed; empty for those that did not.</returns>
    public string[] Run(
        Ensemble<float> porosity, Ensemble<float> permeability, Ensemble<double> production,
        Ensemble<float>? pressures, Ensemble<float>? saturations, Ensemble<double>? oil, Ensemble<double>? water,
        Progress progress) =>
        FlowCase.Run([Case], porosity, permeability, production, pressures, saturations, oil, water, null, null,
            progress);

    private WellPlan Plan(FlowWell well)
    {
        const double None = double.NaN, Endless = double.PositiveInfinity;
        WellTarget Target(WellControl control)
        {
            double Limit(RateKind kind) => control.Kind == kind ? control.Rate : Endless;
            return new(
                control.Day, control.Rate > 0 ? WellStatus.Open : WellStatus.Shut, well.Injects, Limit(RateKind.Oil),
                Limit(RateKind.Water), Limit(RateKind.Liquid), Endless, None, None, control.Bhp, 1, 1, 0, false);
        }

        Completion Open(int cell) =>
            new(cell, None, 2, None, None, None, None, None, well.Radius, well.Skin, 1, 0, Endless);
        return new([.. well.Cells.Select(Open)], [.. well.Controls.Select(Target)], Box.Depth(well.Cells[0]), true,
            well.ShutsAtLimit);
    }
}
