using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>
/// A regular grid with no multipliers, whose columns may be moved up and down but keep their layers joined.
/// </summary>
/// <param name="tops">The depth of each column's top; null if all are at 0.</param>
[Bridged]
internal sealed class BoxGeometry(Grid grid, double[]? tops) : FlowGeometry(grid.Nx, grid.Ny, grid.Nz)
{
    public override double Depth(int cell) =>
        (tops?[cell % grid.Columns] ?? 0) + (((cell / grid.Columns) + 0.5) * grid.Dz);

    public override double Thickness(int cell) => grid.Dz;

    /// <summary>Where a point of a cell's unit cube lies.</summary>
    internal Point Place(int cell, Point unit)
    {
        (int i, int j, _) = grid.Indices(cell);
        Point at = grid.Origin + grid.Offset(i + unit.X, j + unit.Y, 0);
        return at with { Z = Depth(cell) + ((unit.Z - 0.5) * grid.Dz) };
    }

    public override void Connect(CellRock rock, Span<double> poreVolumes, Action<Connection> add)
    {
        double volume = grid.Dx * grid.Dy * grid.Dz;
        ReadOnlySpan<float> porosity = rock.Porosity.Span;
        for (int cell = 0; cell < Cells; cell++)
        {
            poreVolumes[cell] = grid.IsActive(cell) ? porosity[cell] * volume : 0;
        }

        (ReadOnlyMemory<float>, double, int, int)[] axes =
            [(rock.Kx, grid.Dx, 1, Nx), (rock.Ky, grid.Dy, Nx, Ny), (rock.Kz, grid.Dz, grid.Columns, Nz)];
        foreach ((int axis, (ReadOnlyMemory<float> permeability, double size, int step, int count)) in axes.Index())
        {
            ReadOnlySpan<float> k = permeability.Span;
            double shape = 2 * Darcy * volume / (size * size);
            for (int start = 0; start < Cells; start += step * count)
            {
                for (int a = start, b = start + step; b < start + (step * count); a++, b++)
                {
                    add(new(a, b, shape * k[a] * k[b] / (k[a] + k[b] + 1e-30), axis));
                }
            }
        }
    }

    public override double ConnectionFactor(CellRock rock, Completion completion)
    {
        int cell = completion.Cell;
        (double kx, double ky) = (rock.Kx.Span[cell], rock.Ky.Span[cell]);
        return kx * ky > 0
            ? 2 * Math.PI * Darcy * Math.Sqrt(kx * ky) * grid.Dz
                / (Math.Log(FlowSimulator.EquivalentRadius(grid, ky / kx) / completion.Radius) + completion.Skin)
            : 0;
    }
}
