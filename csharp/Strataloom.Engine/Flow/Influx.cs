namespace Strataloom.Engine.Flow;

/// <summary>An aquifer during a run.</summary>
internal sealed unsafe class Influx
{
    /// <summary>The share of a cell's outflow that must be water, for the aquifer to take water back from it.</summary>
    private const double LeastWaterShare = 0.01;

    private readonly AquiferModel model;
    private readonly Reservoir rock;
    private readonly double[] shares, pressures, fixedRates;
    private readonly double viscosity;

    public Influx(AquiferModel model, Reservoir rock, FlowGeometry geometry, CellRock cubes)
    {
        (this.model, this.rock) = (model, rock);
        int[] numbers = [.. Enumerable.Range(0, model.Cells.Length)
            .Where(n => rock.Layout.Live[model.Cells[n]] && model.Weight(n, cubes) > 0)];
        double total = numbers.Sum(n => model.Weight(n, cubes));
        Cells = [.. numbers.Select(n => rock.Layout.Locate(model.Cells[n]))];
        shares = [.. numbers.Select(n => model.Weight(n, cubes) / total)];
        (Rates, Indices, fixedRates) = (new double[Cells.Length], new double[Cells.Length], new double[Cells.Length]);

        double[] depths = [.. numbers.Select(n => geometry.Depth(model.Cells[n]))];
        double Mean(Func<int, double> value) => shares.Select((share, n) => share * value(n)).Sum();
        double datum = double.IsNaN(model.Depth) ? Mean(n => depths[n]) : model.Depth;
        Liquid water = rock.Fluids.Water;
        double first =
            double.IsNaN(model.Pressure) ? Mean(n => water.Below(WaterPressure(n), datum - depths[n])) : model.Pressure;
        pressures = [.. depths.Select(depth => water.Below(first, depth - datum))];
        viscosity = water.ViscosityAt(first);
    }

    /// <summary>Their places in the layout.</summary>
    public int[] Cells { get; }

    /// <summary>Into each cell, in surface m³/day.</summary>
    public double[] Rates { get; }

    /// <summary>The fall of each rate for a bar of the cell's pressure.</summary>
    public double[] Indices { get; }

    /// <summary>What it has given so far, in surface m³.</summary>
    public double Total { get; private set; }

    /// <summary>Sets the rates of a step from the present pressures.</summary>
    public void Respond(double day, double days)
    {
        (double rate, double index, double depletion) = model.Response(day, days, Total, viscosity);
        for (int n = 0; n < Cells.Length; n++)
        {
            double drive = pressures[n] - depletion - WaterPressure(n);
            Indices[n] = drive < 0 && rock.OilShare(Cells[n]) > 1 - LeastWaterShare ? 0 : shares[n] * index;
            Rates[n] = fixedRates[n] = (shares[n] * rate) + (Indices[n] * drive);
        }
    }

    /// <summary>Follows a change of those pressures.</summary>
    public void Follow(double* change, double shift)
    {
        for (int n = 0; n < Cells.Length; n++)
        {
            Rates[n] = fixedRates[n] - (Indices[n] * (change[Cells[n]] + shift));
        }
    }

    /// <summary>Gives the cells their water.</summary>
    public void Deliver(double days)
    {
        for (int n = 0; n < Cells.Length; n++)
        {
            rock.Water.Mass[Cells[n]] += days * Rates[n];
            Total += days * Rates[n];
        }
    }

    private double WaterPressure(int n) => rock.Pressure[Cells[n]] - rock.Capillary[Cells[n]];
}
