using Strataloom.Engine.Grids;

namespace Strataloom.Engine.Flow;

/// <summary>One realization's rock, wells and fluids in place. Cells that no well can reach take no part.</summary>
internal sealed unsafe class Reservoir : IDisposable
{
    /// <summary>Darcy's constant, for m³/day from mD, m, bar and cP.</summary>
    private const double Darcy = 0.00852701731;

    /// <summary>In m³: a cell with less neither holds nor passes fluid.</summary>
    private const double LeastPoreVolume = 1e-6;

    public Reservoir(FlowSimulator model, ReadOnlyMemory<float> porosity, ReadOnlyMemory<float> permeability)
    {
        Grid grid = model.Grid;
        (Model, Layout) = (model, new Layout(grid.Nx, grid.Ny, grid.Nz));
        (Water, Oil) = (new PhaseState(Layout, model.Water), new PhaseState(Layout, model.Oil));
        (Transmissibility, Flux, Buoyancy) = (Layout.Faces(), Layout.Faces(), Layout.Faces());
        PoreVolume = Layout.Cells<float>();
        Depth = Layout.Cells<float>();
        Saturation = Layout.Cells<float>();
        Pressure = Layout.Cells<double>();

        float*[] along = Layout.Faces();
        Fill(porosity.Span, permeability.Span, along);
        Connect(along);
        Wells = [.. model.Wells.Select(well => Complete(well, along))];
        Influx = model.Aquifer is null ? [] : Share(model.Aquifer, along[model.Aquifer.Axis]);
    }

    public FlowSimulator Model { get; }

    public Layout Layout { get; }

    public Wellbore[] Wells { get; }

    /// <summary>The aquifer's water, in surface m³/day.</summary>
    public (int Cell, double Rate)[] Influx { get; }

    /// <summary>In m³, at the initial pressure; 0 in cells that take no part.</summary>
    public float* PoreVolume { get; }

    public double TotalPoreVolume { get; private set; }

    /// <summary>Of cell centres, below the reservoir's top.</summary>
    public float* Depth { get; }

    /// <summary>In m³ cP/day/bar.</summary>
    public float*[] Transmissibility { get; }

    /// <summary>Over the initial pressure, in bar.</summary>
    public double* Pressure { get; }

    /// <summary>The water saturation that the mobilities stand for.</summary>
    public float* Saturation { get; }

    /// <summary>Of both phases together, in reservoir m³/day.</summary>
    public float*[] Flux { get; }

    /// <summary>Transmissibility times the head by which water outweighs oil across a face.</summary>
    public float*[] Buoyancy { get; }

    public PhaseState Water { get; }

    public PhaseState Oil { get; }

    /// <summary>The place in the layout of one of the grid's cells.</summary>
    public int Locate(int cell) => Layout.Index(Model.Grid.Indices(cell));

    /// <summary>Oil's share of what flows out of a cell.</summary>
    public double OilShare(int cell) => Oil.Mobility[cell] / ((double)Oil.Mobility[cell] + Water.Mobility[cell]);

    public void Saturate(nint cell, float saturation)
    {
        Mobility mobility = Model.Mobilities.At(saturation);
        (Saturation[cell], Water.Mobility[cell], Oil.Mobility[cell]) = (saturation, mobility.Water, mobility.Oil);
    }

    /// <summary>Adds up what each cell loses through its faces, to wells and to the aquifer.</summary>
    public void SumOutflows()
    {
        Water.SumFaces();
        Oil.SumFaces();
        foreach (Perforation open in Wells.SelectMany(well => well.Perforations))
        {
            Water.Outflow[open.Cell] += (float)open.Water;
            Oil.Outflow[open.Cell] += (float)open.Oil;
        }

        foreach ((int cell, double rate) in Influx)
        {
            Water.Outflow[cell] -= (float)rate;
        }
    }

    public void Dispose() => Layout.Dispose();

    /// <summary>Copies in the rock, and starts the fluids at rest.</summary>
    private void Fill(ReadOnlySpan<float> porosity, ReadOnlySpan<float> permeability, float*[] along)
    {
        Grid grid = Model.Grid;
        for (int cell = 0, row = 0; row < grid.Ny * grid.Nz; row++)
        {
            for (int i = 0, c = Layout.Index(0, row % grid.Ny, row / grid.Ny); i < grid.Nx; i++, c++, cell++)
            {
                (double depth, double pressure, float saturation) = Model.Initial(cell);
                (Depth[c], Pressure[c]) = ((float)depth, pressure);
                Saturate(c, saturation);
                double volume = porosity[cell] * grid.Dx * grid.Dy * grid.Dz;
                if (grid.IsActive(cell) && volume >= LeastPoreVolume)
                {
                    PoreVolume[c] = (float)volume;
                    along[0][c] = permeability[cell];
                    along[1][c] = permeability[cell] * Model.KyKx[Model.KyKx.Length > 1 ? cell : 0];
                    along[2][c] = permeability[cell] * Model.KvKh[Model.KvKh.Length > 1 ? cell : 0];
                }
            }
        }
    }

    /// <summary>Spreads out from the wells, and gives each face it crosses the harmonic mean of its cells.</summary>
    private void Connect(float*[] along)
    {
        Grid grid = Model.Grid;
        double volume = grid.Dx * grid.Dy * grid.Dz;
        double[] sizes = [grid.Dx, grid.Dy, grid.Dz];
        int[] counts = [grid.Nx, grid.Ny, grid.Nz];
        for (int axis = 0; axis < 3; axis++)
        {
            float* k = along[axis], faces = Transmissibility[axis];
            double shape = 2 * Darcy * volume / (sizes[axis] * sizes[axis]);
            for (int row = 0, step = Layout.Step(axis); row < grid.Ny * grid.Nz; row++)
            {
                bool last = axis > 0 && (axis == 1 ? row / grid.Nz : row % grid.Nz) == counts[axis] - 1;
                for (int c = row * Layout.Row, end = c + grid.Nx - (axis == 0 ? 1 : 0); !last && c < end; c++)
                {
                    faces[c] = (float)(shape * k[c] * k[c + step] / (k[c] + k[c + step] + 1e-30));
                }
            }
        }

        bool* reached = Reach(Model.Wells.SelectMany(well => well.Cells).Select(Locate), along[0]);
        for (int c = 0; c < Layout.Length; c++)
        {
            if (!reached[c])
            {
                PoreVolume[c] = Transmissibility[0][c] = Transmissibility[1][c] = Transmissibility[2][c] = 0;
            }

            TotalPoreVolume += PoreVolume[c];
        }
    }

    private bool* Reach(IEnumerable<int> starts, float* permeability)
    {
        bool* reached = Layout.Cells<bool>();
        int* queue = Layout.Cells<int>();
        int count = 0;
        void Visit(int cell, bool open)
        {
            if (open && !reached[cell])
            {
                (reached[cell], queue[count++]) = (true, cell);
            }
        }

        foreach (int cell in starts)
        {
            Visit(cell, permeability[cell] > 0);
        }

        for (int next = 0; next < count; next++)
        {
            for (int axis = 0, c = queue[next]; axis < 3; axis++)
            {
                int step = Layout.Step(axis);
                Visit(c + step, Transmissibility[axis][c] > 0);
                Visit(c - step, Transmissibility[axis][c - step] > 0);
            }
        }

        return reached;
    }

    /// <summary>Peaceman's (1983) well index in each open cell.</summary>
    private Wellbore Complete(FlowWell well, float*[] along)
    {
        Grid grid = Model.Grid;
        int[] cells = Array.ConvertAll(well.Cells, Locate);
        List<Perforation> perforations = [];
        foreach (int c in cells)
        {
            double kx = along[0][c], ky = along[1][c];
            if (kx * ky > 0)
            {
                double equivalent = FlowSimulator.EquivalentRadius(grid, ky / kx);
                double resistance = Math.Log(equivalent / well.Radius) + well.Skin;
                perforations.Add(new(c, 2 * Math.PI * Darcy * Math.Sqrt(kx * ky) * grid.Dz / resistance));
            }
        }

        return new Wellbore(well, this, [.. perforations], cells[0]);
    }

    /// <summary>Shares an aquifer's rate among its cells by their permeability across the boundary.</summary>
    private (int, double)[] Share(FluxAquifer aquifer, float* permeability)
    {
        int[] cells = [.. aquifer.Cells.Select(Locate).Where(c => PoreVolume[c] > 0 && permeability[c] > 0)];
        double total = cells.Sum(c => (double)permeability[c]);
        return [.. cells.Select(c => (c, aquifer.Rate * permeability[c] / total))];
    }
}
