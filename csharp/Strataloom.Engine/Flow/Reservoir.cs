using System.Numerics;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>One realization's rock, wells and fluids in place.</summary>
internal sealed unsafe class Reservoir : IDisposable
{
    /// <summary>Per bar. It keeps the matrix of an incompressible model regular, and is not in the residual.</summary>
    private const float LeastCompressibility = 1e-8f;

    private readonly int* tableOffsets;

    public Reservoir(FlowCase model, ReadOnlyMemory<float> porosity, ReadOnlyMemory<float> permeability, Team team)
    {
        (Model, Fluids, FlowGeometry geometry) = (model, model.Fluids, model.Geometry);
        CellRock rock = model.Rock(porosity, permeability);
        (Completion Where, double Factor)[][] completed = [.. model.Wells.Select(well => well.Completions
            .Select(each => (each, geometry.ConnectionFactor(rock, each))).Where(each => each.Item2 > 0).ToArray())];
        Network = new Network(geometry, rock, completed.SelectMany(well => well).Select(each => each.Where.Cell), team);
        (Layout, Water, Oil) = (Network.Layout, new PhaseState(Network), new PhaseState(Network));
        Flux = Network.Faces();
        Buoyancy = Network.Faces();
        Pressure = Layout.Cells<double>();
        Depth = Layout.Cells<float>();
        Saturation = Layout.Cells<float>();
        Lowest = Layout.Cells<float>();
        OilShares = Layout.Cells<float>();
        Share = Layout.Cells<float>();
        Capillary = Layout.Cells<float>();
        Pores = Layout.Cells<float>();
        Excess = Layout.Cells<float>();
        Yield = Layout.Cells<float>();
        tableOffsets = Fluids.Tables.HasRegions ? Layout.Cells<int>() : null;
        Fill();

        Wells = [.. model.Wells.Zip(completed, (plan, open) => new Wellbore(plan, this,
            [.. open.Where(each => Layout.Live[each.Where.Cell]).Select(each =>
                new Perforation(each.Where, Layout.Locate(each.Where.Cell), each.Factor, geometry))],
            plan.Completions.Length > 0 ? plan.Completions[0].Cell : -1))];
        Aquifers = [.. model.Aquifers.Select(aquifer => new Influx(aquifer, this, geometry, rock))];
    }

    public FlowCase Model { get; }

    public FluidSystem Fluids { get; }

    public Network Network { get; }

    public Layout Layout { get; }

    public Wellbore[] Wells { get; }

    public Influx[] Aquifers { get; }

    public PhaseState Water { get; }

    public PhaseState Oil { get; }

    /// <summary>Of cell centres, below one of them.</summary>
    public float* Depth { get; }

    /// <summary>Of oil, in bar.</summary>
    public double* Pressure { get; }

    /// <summary>The lowest pressure from which a step has started.</summary>
    public float* Lowest { get; }

    /// <summary>The water saturation that the mobilities and the capillary pressure stand for.</summary>
    public float* Saturation { get; }

    /// <summary>Water's share of the mobility.</summary>
    public float* Share { get; }

    /// <summary>Oil's, of which one less water's would lose a trace.</summary>
    public float* OilShares { get; }

    /// <summary>Whether gravity and capillarity act along z only.</summary>
    public bool IsLevel { get; private set; }

    /// <summary>Oil's pressure over water's.</summary>
    public float* Capillary { get; }

    /// <summary>The pore volume at the present pressure, in m³.</summary>
    public float* Pores { get; }

    /// <summary>By how much the phases' volumes exceed the pores.</summary>
    public float* Excess { get; }

    /// <summary>The room that a bar more would make, in m³.</summary>
    public float* Yield { get; }

    /// <summary>Of both phases together through each face, in reservoir m³/day.</summary>
    public float* Flux { get; }

    /// <summary>Transmissibility times the head by which water outweighs oil across each face.</summary>
    public float* Buoyancy { get; }

    /// <summary>Oil's share of what flows out of a cell.</summary>
    public double OilShare(int c) => Oil.Mobility[c] / (Oil.Mobility[c] + 1e-30 + Water.Mobility[c]);

    /// <summary>The pressure of one of the grid's cells, whether or not it takes part; NaN for none.</summary>
    public double PressureAt(int cell) =>
        cell < 0 ? double.NaN : Layout.Live[cell] ? Pressure[Layout.Locate(cell)] : Model.Initial.Pressures[cell];

    /// <summary>Where the tables of a vector's cells start.</summary>
    [MethodImpl(Inline)]
    public Vector<int> TableOffsets(nint c) => tableOffsets is null ? default : *(Vector<int>*)(tableOffsets + c);

    /// <summary>Gives a vector's cells a saturation, with its mobilities and capillary pressure.</summary>
    [MethodImpl(Inline)]
    public void Saturate(nint c, Vector<float> saturation)
    {
        SaturationTables tables = Fluids.Tables;
        tables.Permeabilities(saturation, TableOffsets(c), out Vector<float> water, out Vector<float> oil, out _,
            out _);
        At(Saturation + c) = saturation;
        At(Water.Mobility + c) = water *= At(Water.Fluidity + c);
        At(Oil.Mobility + c) = oil *= At(Oil.Fluidity + c);
        Vector<float> inverse = Vector<float>.One / (water + oil + All(1e-20f));
        At(Share + c) = water * inverse;
        At(OilShares + c) = oil * inverse;
        if (tables.HasCapillarity)
        {
            At(Capillary + c) = tables.Capillary(saturation, TableOffsets(c), out _);
        }
    }

    /// <summary>Brings shrinkages, volumes and their excess over the pores to the present pressure.</summary>
    public void Compress(ReadOnlySpan<int> vectors)
    {
        (Liquid water, Liquid oil, double cr) = (Fluids.Water, Fluids.Oil, Fluids.RockCompressibility);
        var reference = new Vector<double>(Fluids.RockPressure);
        float* given = Network.PoreVolume;
        double* waterMass = Water.Mass, oilMass = Oil.Mass;
        foreach (nint c in vectors)
        {
            Vector<double> p0 = At(Pressure + c), p1 = Upper(Pressure + c);
            Vector<double> w0 = water.Shrinkage(p0, out Vector<double> dw0);
            Vector<double> w1 = water.Shrinkage(p1, out Vector<double> dw1);
            Vector<double> o0 = oil.Shrinkage(p0, out Vector<double> do0);
            Vector<double> o1 = oil.Shrinkage(p1, out Vector<double> do1);
            Vector<float> bw = At(Water.Shrinkage + c) = Vector.Narrow(w0, w1);
            Vector<float> bo = At(Oil.Shrinkage + c) = Vector.Narrow(o0, o1);
            (w0, w1) = (At(waterMass + c) / w0, Upper(waterMass + c) / w1);
            (o0, o1) = (At(oilMass + c) / o0, Upper(oilMass + c) / o1);
            At(Water.Volume + c) = Vector.Narrow(w0, w1);
            At(Oil.Volume + c) = Vector.Narrow(o0, o1);
            p0 = Vector.WidenLower(At(given + c)) * Liquid.Growth((p0 - reference) * cr);
            p1 = Vector.WidenUpper(At(given + c)) * Liquid.Growth((p1 - reference) * cr);
            At(Excess + c) = Vector.Narrow(w0 + o0 - p0, w1 + o1 - p1);
            Vector<float> pores = At(Pores + c) = Vector.Narrow(p0, p1), s = At(Saturation + c);
            Vector<float> fluids = Fma(Vector.Narrow(dw0, dw1) * s, bo,
                Vector.Narrow(do0, do1) * (Vector<float>.One - s) * bw) / (bw * bo);
            At(Yield + c) = pores * Vector.MaxNative(fluids + All((float)cr), All(LeastCompressibility));
        }
    }

    /// <summary>Brings viscosities, and so mobilities, to the present pressure.</summary>
    public void Thicken(ReadOnlySpan<int> vectors)
    {
        foreach (nint c in vectors)
        {
            Vector<float> pressure = Vector.Narrow(At(Pressure + c), Upper(Pressure + c));
            At(Water.Fluidity + c) = Fluids.Water.Fluidity(pressure, At(Water.Shrinkage + c));
            At(Oil.Fluidity + c) = Fluids.Oil.Fluidity(pressure, At(Oil.Shrinkage + c));
            Saturate(c, At(Saturation + c));
        }
    }

    /// <summary>The mean pressure by the pore volume that holds oil, or by all of it if there is none.</summary>
    public double MeanPressure()
    {
        (double Sum, double Weight)[] parts = Layout.Map(block =>
        {
            Vector<float> sum = default, total = default;
            foreach (nint c in Layout.VectorsOf(block))
            {
                Vector<float> weight = At(Pores + c) * (All(1.000001f) - At(Saturation + c));
                (sum, total) = (Fma(weight, Vector.Narrow(At(Pressure + c), Upper(Pressure + c)), sum), total + weight);
            }

            return ((double)Vector.Sum(sum), (double)Vector.Sum(total));
        });
        return parts.Sum(part => part.Sum) / parts.Sum(part => part.Weight);
    }

    /// <summary>Fills cubes in the grid's order. Cells that take no part stay as they began.</summary>
    public void Snapshot(Span<float> pressure, Span<float> saturation)
    {
        for (int cell = 0; cell < pressure.Length; cell++)
        {
            (pressure[cell], saturation[cell]) = ((float)PressureAt(cell), Model.Initial.Saturations[cell]);
            if (Layout.Live[cell])
            {
                saturation[cell] = (float)SaturationOf(cell, Layout.Locate(cell));
            }
        }
    }

    public void Dispose() => Network.Dispose();

    /// <summary>
    /// The conserved mass gives the saturation, unless a step's small errors are large for the cell. Those stay in
    /// its masses for later steps to correct, and are not reported as a saturation that the rock cannot reach.
    /// </summary>
    private double SaturationOf(int cell, int c)
    {
        (double connate, double flooded, _) = Fluids.Tables.Ends[Fluids.Tables.RegionOf(cell)];
        (double solved, double held, double first) =
            (Saturation[c], Water.Volume[c] / Pores[c], Model.Initial.Saturations[cell]);
        bool agree = Math.Abs(Excess[c]) < 1e-3 * Pores[c] && Math.Abs(held - solved) < 0.01;

        // A phase that cannot flow still shrinks, in pores that grow, as the pressure rises from its lowest.
        double rise = Math.Max(0, Pressure[c] - Lowest[c]);
        double Left(double share, Liquid liquid) =>
            share * Math.Exp(-(Fluids.RockCompressibility + liquid.Compressibility) * rise);
        double least = Left(Math.Min(connate, first), Fluids.Water);
        double most = 1 - Left(1 - Math.Max(flooded, first), Fluids.Oil);
        return Math.Clamp(agree ? held : solved, least, most);
    }

    /// <summary>Starts the fluids in their initial state.</summary>
    private void Fill()
    {
        InitialState initial = Model.Initial;
        int first = Array.IndexOf(Layout.Live, true);
        double datum = first < 0 ? 0 : Model.Geometry.Depth(first);
        new Span<double>(Pressure, Layout.Length).Fill(first < 0 ? 0 : initial.Pressures[first]);
        for (int cell = 0, row = 0; row < Layout.Ny * Layout.Nz; row++)
        {
            for (int i = 0, c = Layout.Index(0, row % Layout.Ny, row / Layout.Ny); i < Layout.Nx; i++, c++, cell++)
            {
                if (Layout.Live[cell])
                {
                    Depth[c] = (float)(Model.Geometry.Depth(cell) - datum);
                    (Pressure[c], Saturation[c]) = (initial.Pressures[cell], initial.Saturations[cell]);
                    Lowest[c] = (float)Pressure[c];
                    if (tableOffsets is not null)
                    {
                        tableOffsets[c] = Fluids.Tables.OffsetOf(cell);
                    }
                }
            }
        }

        IsLevel = !Fluids.Tables.HasCapillarity;
        float* x = Network.Transmissibility, y = x + Network.Stride;
        foreach (nint c in Layout.Vectors)
        {
            Vector<float> depth = At(Depth + c);
            IsLevel &= (Where(At(x + c), At(Depth + c + 1) - depth)
                | Where(At(y + c), At(Depth + c + Layout.Slab) - depth)) == Vector<float>.Zero;
        }

        Layout.ForBlocks(block =>
        {
            ReadOnlySpan<int> vectors = Layout.VectorsOf(block);
            foreach (nint start in vectors)
            {
                for (nint c = start; c < start + Width; c += Width / 2)
                {
                    Vector<double> p = At(Pressure + c), s = Vector.WidenLower(At(Saturation + c));
                    Vector<double> pores = Vector.WidenLower(At(Network.PoreVolume + c))
                        * Liquid.Growth((p - new Vector<double>(Fluids.RockPressure)) * Fluids.RockCompressibility);
                    At(Water.Mass + c) = pores * s * Fluids.Water.Shrinkage(p, out _);
                    At(Oil.Mass + c) = pores * (Vector<double>.One - s) * Fluids.Oil.Shrinkage(p, out _);
                }
            }

            Compress(vectors);
            Thicken(vectors);
        });
    }
}
