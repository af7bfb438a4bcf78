using System.Numerics;
using System.Runtime.CompilerServices;
using Strataloom.Engine.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// Implicit transport of water at fixed total flux, solved a cell at a time in flow order (Natvig and Lie, 2008).
/// Only cells out of balance are visited. Where gravity sends a phase against the flow, sweeps repeat.
/// </summary>
internal sealed unsafe class Transport(Reservoir rock, Progress progress)
{
    private const int MostSweeps = 300;

    private readonly Layout layout = rock.Layout;
    private readonly FlowOrder order = new(rock);
    private readonly Mobilities mobilities = rock.Model.Mobilities;

    // All in m³/day: the water that a cell has too much of, its fluids' volume over the step, and what wells draw.
    private readonly float* residual = rock.Layout.Cells<float>(), capacity = rock.Layout.Cells<float>();
    private readonly float* drawn = rock.Layout.Cells<float>(), slack = rock.Layout.Cells<float>();
    private long wasted = long.MaxValue;

    /// <summary>Finds the saturations at the end of a step; false if the sweeps do not converge.</summary>
    public bool Solve(double days)
    {
        // An old order costs only repeated visits, so it stays until they have cost as much as a new one.
        if (wasted > layout.Length / 8)
        {
            order.Sort();
            wasted = 0;
        }

        SplitFluxes();
        FindImbalances((float)(1 / days));
        int visits = 1;
        for (int sweep = 0; visits > 0 && sweep < MostSweeps; sweep++)
        {
            progress.ThrowIfCancelled();
            visits = 0;
            for (int cell; (cell = order.Next()) >= 0; visits++)
            {
                Balance(cell);
            }

            MixInWells();
            wasted += sweep > 0 ? visits : 0;
        }

        order.Clear();
        return visits == 0;
    }

    /// <summary>Divides the total flux between the phases, upwinded as by Brenier and Jaffré (1991).</summary>
    public void SplitFluxes()
    {
        float* lw = rock.Water.Mobility, lo = rock.Oil.Mobility, bw = rock.Water.Shrinkage, bo = rock.Oil.Shrinkage;
        for (int axis = 0; axis < layout.Axes; axis++)
        {
            float* total = rock.Flux[axis], buoyancy = rock.Buoyancy[axis];
            float* waterFlux = rock.Water.Flux[axis], oilFlux = rock.Oil.Flux[axis];
            for (nint a = 0, b = layout.Step(axis), end = layout.Length; a < end; a += Width, b += Width)
            {
                Vector<float> v = At(total + a), g = At(buoyancy + a);
                Vector<float> waterWay = v + (g * Upwind(v, At(lo + a), At(lo + b)));
                Vector<float> oilWay = v - (g * Upwind(v, At(lw + a), At(lw + b)));
                Vector<float> water = Upwind(waterWay, At(lw + a), At(lw + b));
                Vector<float> oil = Upwind(oilWay, At(lo + a), At(lo + b));
                Vector<float> inverse = Vector<float>.One / (water + oil + All(1e-20f));
                At(waterFlux + a) = water * inverse * (v + (oil * g)) * Upwind(waterWay, At(bw + a), At(bw + b));
                At(oilFlux + a) = oil * inverse * (v - (water * g)) * Upwind(oilWay, At(bo + a), At(bo + b));
            }
        }
    }

    private void FindImbalances(float perDay)
    {
        PhaseState water = rock.Water, oil = rock.Oil;
        rock.SumOutflows();

        // The saturation by which a cell may be out of balance is larger where its water can hardly move.
        Vector<float> damp = All(mobilities.Connate + 0.01f), tolerance = All((float)rock.Model.Tolerance / 50);
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            Vector<float> w = (At(water.Volume + c) * perDay) - (At(water.Outflow + c) / At(water.Shrinkage + c));
            Vector<float> o = (At(oil.Volume + c) * perDay) - (At(oil.Outflow + c) / At(oil.Shrinkage + c));
            Vector<float> s = At(rock.Saturation + c), pores = At(rock.PoreVolume + c) * perDay;
            At(residual + c) = (o * s) - (w * (Vector<float>.One - s));
            At(capacity + c) = Vector.MaxNative(w + o, pores * 0.1f);
            At(slack + c) = pores * Upwind(s - damp, tolerance, tolerance * 10);
            if (Vector.GreaterThanAny(Vector.Abs(At(residual + c)), At(slack + c)))
            {
                for (nint cell = c; cell < c + Width; cell++)
                {
                    Disturb(cell, 0);
                }
            }
        }

        layout.Clear(drawn);
        foreach (Perforation open in rock.Wells.SelectMany(well => well.Perforations))
        {
            drawn[open.Cell] += (float)Math.Max(0, open.Flux);
        }
    }

    /// <summary>Passes a change in what a well produces to the layers that it feeds.</summary>
    private void MixInWells()
    {
        foreach (Wellbore well in rock.Wells)
        {
            double before = well.OilShare;
            well.Split();
            foreach (Perforation open in well.Perforations)
            {
                Disturb(open.Cell, (float)(Math.Min(0, open.Flux) * (before - well.OilShare)));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Disturb(nint cell, float change)
    {
        if (Math.Abs(residual[cell] += change) > slack[cell])
        {
            order.Add(cell);
        }
    }

    /// <summary>Solves one cell by Newton's method in a bracket, and tells its neighbours what changed.</summary>
    [SkipLocalsInit]
    private void Balance(nint c)
    {
        float* lw = rock.Water.Mobility, lo = rock.Oil.Mobility;
        Outlet* level = stackalloc Outlet[6], sloping = stackalloc Outlet[6];
        int levels = 0, slopes = 0;
        float outflow = drawn[c];
        for (int axis = 0, axes = layout.Axes; axis < axes; axis++)
        {
            nint step = layout.Step(axis);
            float* flux = rock.Flux[axis] + c, buoyancy = rock.Buoyancy[axis] + c;
            for (int side = 0; side < 2; side++)
            {
                float v = side == 0 ? *flux : -flux[-step], g = side == 0 ? *buoyancy : -buoyancy[-step];
                nint next = side == 0 ? c + step : c - step;
                if (g == 0)
                {
                    (level[levels].Cell, level[levels].Flux) = (next, v);
                    levels += v > 0 ? 1 : 0;
                    outflow += float.MaxNative(v, 0);
                }
                else if (v >= 0 || v + (g * lo[next]) >= 0 || v - (g * lw[next]) >= 0)
                {
                    sloping[slopes++] = new() { Cell = next, Flux = v, Buoyancy = g, Water = lw[next], Oil = lo[next] };
                }
            }
        }

        float start = rock.Saturation[c], s = start, low = 0, high = 1, startShare = 0, share, left;
        float volume = capacity[c], enough = (0.5f * slack[c]) + (1e-6f * outflow);
        Mobility own;
        for (int iteration = 0; ; iteration++)
        {
            own = mobilities.At(s);
            float inverse = 1 / (own.Water + own.Oil);
            share = own.Water * inverse;
            startShare = iteration == 0 ? share : startShare;
            left = residual[c] + (volume * (s - start)) + (outflow * (share - startShare));
            float shareSlope = ((own.WaterSlope * own.Oil) - (own.OilSlope * own.Water)) * inverse * inverse;
            float slope = volume + (outflow * shareSlope);
            for (Outlet* face = sloping; face < sloping + slopes; face++)
            {
                face->Carry(own, ref slope);
                face->Before = iteration == 0 ? face->Now : face->Before;
                left += face->Now - face->Before;
            }

            if (Math.Abs(left) <= enough || high - low < 2e-7f || iteration == 40)
            {
                break;
            }

            (low, high) = left < 0 ? (s, high) : (low, s);
            float next = s - (left / slope);
            s = next > low && next < high && iteration % 8 != 7 ? next : 0.5f * (low + high);
        }

        (rock.Saturation[c], lw[c], lo[c]) = (s, own.Water, own.Oil);
        residual[c] = Math.Abs(left) <= slack[c] ? left : 0;
        for (int n = 0; n < levels; n++)
        {
            Disturb(level[n].Cell, level[n].Flux * (startShare - share));
        }

        for (int n = 0; n < slopes; n++)
        {
            Disturb(sloping[n].Cell, sloping[n].Before - sloping[n].Now);
        }
    }

    /// <summary>A face through which a cell may lose fluid, with its neighbour's mobilities.</summary>
    private struct Outlet
    {
        public nint Cell;
        public float Flux, Buoyancy, Water, Oil, Before, Now;

        /// <summary>Sets the water flux out of the cell, and adds its derivative to <paramref name="slope"/>.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Carry(in Mobility own, ref float slope)
        {
            bool waterLeaves = Flux + (Buoyancy * (Flux >= 0 ? own.Oil : Oil)) >= 0;
            bool oilLeaves = Flux - (Buoyancy * (Flux >= 0 ? own.Water : Water)) >= 0;
            float water = waterLeaves ? own.Water : Water, oil = oilLeaves ? own.Oil : Oil;
            float inverse = 1 / (water + oil + 1e-20f), waterDrive = (Flux + (oil * Buoyancy)) * inverse;
            Now = water * waterDrive;
            slope += waterLeaves ? own.WaterSlope * oil * inverse * waterDrive : 0;
            slope -= oilLeaves ? own.OilSlope * water * inverse * (Flux - (water * Buoyancy)) * inverse : 0;
        }
    }
}
