using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Flow;

/// <summary>Follows the total flux from cell to cell, by Pollock's (1988) method.</summary>
internal sealed unsafe class StreamlineTracer
{
    /// <summary>The golden ratio, whose multiples spread evenly up a face.</summary>
    private const double Golden = 0.6180339887498949;

    private readonly Reservoir rock;
    private readonly Dictionary<int, (int Well, double Flux)> perforated = [];

    public StreamlineTracer(Reservoir rock)
    {
        this.rock = rock;
        foreach ((int index, Wellbore well) in rock.Wells.Index())
        {
            foreach (Perforation open in well.Perforations.Where(open => well.OilRate + well.WaterRate != 0))
            {
                perforated[open.Cell] = (index, open.Flux);
            }
        }
    }

    /// <summary>
    /// Rows of line, x, y, z and time of flight, for lines that each carry an equal share of the flux from the
    /// injectors. Without injectors they are traced back from the producers.
    /// </summary>
    public double[] Trace(int count, Progress progress)
    {
        int way = rock.Wells.Any(well => well.WaterRate < 0) ? 1 : -1;
        var exits = (
            from open in perforated
            where way * open.Value.Flux < 0 && rock.Wells[open.Value.Well].WaterRate < 0 == way > 0
            from face in Enumerable.Range(0, 6)
            let flux = way * (face % 2 == 1 ? Face(open.Key, face / 2, 1) : -Face(open.Key, face / 2, 0))
            where flux > 0
            select (Cell: open.Key, Axis: face / 2, Side: face % 2, Flux: flux)).ToArray();
        double each = exits.Sum(exit => exit.Flux) / count, passed = 0;
        List<double> rows = [];
        int line = 0;
        foreach ((int cell, int axis, int side, double flux) in exits)
        {
            for (; line < count && (line + 0.5) * each < passed + flux; line++)
            {
                progress.ThrowIfCancelled();
                double[] place = new double[3];
                place[axis] = side;
                place[axis == 0 ? 1 : 0] = (((line + 0.5) * each) - passed) / flux;
                place[axis == 2 ? 1 : 2] = rock.Layout.Nz == 1 ? 0.5 : (0.5 + (line * Golden)) % 1;
                Follow(line, cell, place, axis, way, rows);
            }

            passed += flux;
        }

        return [.. rows];
    }

    /// <summary>The time to leave a cell along one axis, where velocity is linear between the two faces.</summary>
    private static double ExitTime(double place, double low, double high)
    {
        double velocity = low + ((high - low) * place), exit = velocity > 0 ? high : low;
        return velocity * exit <= 0 ? double.PositiveInfinity
            : Math.Abs(high - low) < 1e-7 * Math.Abs(velocity) ? ((velocity > 0 ? 1 : 0) - place) / velocity
            : Math.Log(exit / velocity) / (high - low);
    }

    private static double Moved(double place, double low, double high, double time)
    {
        double gradient = high - low, velocity = low + (gradient * place);
        double growth = Math.Min(700, gradient * time);
        double span = Math.Abs(growth) < 1e-7 ? time : (Math.Exp(growth) - 1) / gradient;
        return Math.Clamp(place + (velocity * span), 0, 1);
    }

    /// <param name="place">On the face by which the line leaves its well's cell, from 0 to 1 along each axis.</param>
    private void Follow(int line, int cell, double[] place, int axis, int way, List<double> rows)
    {
        Layout layout = rock.Layout;
        double days = 0;
        Record(line, cell, [0.5, 0.5, place[2]], 0, rows);
        for (int crossed = 0; crossed < 20 * (layout.Nx + layout.Ny + layout.Nz); crossed++)
        {
            Record(line, cell, place, days, rows);
            cell += place[axis] > 0.5 ? layout.Step(axis) : -layout.Step(axis);
            place[axis] = 1 - place[axis];
            double time = double.PositiveInfinity;
            for (int other = 0; other < 3; other++)
            {
                double exit = ExitTime(place[other], way * Face(cell, other, 0), way * Face(cell, other, 1));
                (time, axis) = exit < time ? (exit, other) : (time, axis);
            }

            // A well that takes only a part of what passes its cell ends the lines that find no way out.
            if (double.IsPositiveInfinity(time))
            {
                if (perforated.ContainsKey(cell))
                {
                    Record(line, cell, [0.5, 0.5, place[2]], days, rows);
                }

                return;
            }

            for (int other = 0; other < 3; other++)
            {
                place[other] = Moved(place[other], way * Face(cell, other, 0), way * Face(cell, other, 1), time);
            }

            place[axis] = Math.Round(place[axis]);
            days += time * rock.PoreVolume[cell];
        }
    }

    private double Face(int cell, int axis, int side) => rock.Flux[axis][cell - ((1 - side) * rock.Layout.Step(axis))];

    private void Record(int line, int cell, double[] place, double days, List<double> rows)
    {
        Grid grid = rock.Model.Grid;
        (int i, int j) = (cell % rock.Layout.Row, cell / rock.Layout.Slab);
        Point at = grid.Origin + grid.Offset(i + place[0], j + place[1], 0);
        rows.AddRange(line, at.X, at.Y, rock.Depth[cell] + ((place[2] - 0.5) * grid.Dz), days);
    }
}
