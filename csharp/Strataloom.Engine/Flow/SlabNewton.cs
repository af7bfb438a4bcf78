using System.Numerics;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// Newton steps for the saturations of a slab's waiting vectors, coupled along columns only. A cell's equation says
/// that its water fills its share of the pores, once what the pores cannot hold has left in the mixture that flows.
/// So neither phase passes its end point, however far the total flux is from balance.
/// </summary>
internal sealed unsafe class SlabNewton(Reservoir rock, Imbalances cells)
{
    /// <summary>A change of saturation that single precision can still make.</summary>
    private const float ShortestStep = 3e-7f;

    /// <summary>The change of saturation over which a flux is taken to bend by as much as it changes.</summary>
    private const float Bend = 0.05f;

    private const int West = 0, East = 1, South = 2, North = 3, Up = 4, Down = 5;

    private readonly Layout layout = rock.Layout;
    private readonly Network network = rock.Network;
    private readonly SaturationTables tables = rock.Fluids.Tables;
    private readonly Faces faces = new(rock);

    // The vectors of this step, and for each of the slab's its number among them, plus 1, or 0.
    private readonly int* chosen = rock.Layout.Zeros<int>(rock.Layout.Slab / Width);
    private readonly int* numbers = rock.Layout.Zeros<int>(rock.Layout.Slab / Width);
    private readonly Row* rows =
        (Row*)rock.Layout.Zeros<float>((long)rock.Layout.Slab * sizeof(Row) / sizeof(Vector<float>));

    /// <summary>Takes one step in a slab; false if nothing waited there.</summary>
    public bool Step(int j)
    {
        int count = 0, vectors = layout.Slab / Width;
        var flags = new Span<byte>(cells.Waiting + ((nint)j * vectors), vectors);
        int first = flags.IndexOf((byte)1), end = flags.LastIndexOf((byte)1) + 1;
        if (first < 0)
        {
            return false;
        }

        for (int n = first; n < end; n++)
        {
            chosen[count] = ((j * vectors) + n) * Width;
            count += flags[n];
            numbers[n] = count * flags[n];
        }

        flags[first..end].Clear();
        Differentiate(count);
        nint row = layout.Row, slab = layout.Slab, stride = network.Stride;
        bool level = rock.IsLevel;
        Cross(count, -1, -1, West, level);
        Cross(count, 1, 0, East, level);
        Cross(count, -slab, stride - slab, South, level);
        Cross(count, slab, stride, North, level);
        if (layout.Nz > 1)
        {
            Cross(count, -row, (2 * stride) - row, Up, false);
            Cross(count, row, 2 * stride, Down, false);
        }

        int* number = numbers - ((nint)j * vectors);
        CrossBundles(j, number);
        Eliminate(count, number);
        Update(count, number);
        new Span<int>(numbers + first, end - first).Clear();
        return true;
    }

    /// <summary>Adds the surface rates that leave by a face, and returns the derivative of its water flux.</summary>
    /// <param name="g">Transmissibility times the fall of water's potential over oil's.</param>
    /// <param name="mixing">How the water flux follows <paramref name="g"/>.</param>
    [MethodImpl(Inline)]
    private static Vector<float> Leave(
        in Faces faces, nint c, nint other, Vector<float> v, Vector<float> g, Row* own, out Vector<float> mixing)
    {
        float* lw = faces.WaterMobility, lo = faces.OilMobility, bw = faces.WaterShrinkage, bo = faces.OilShrinkage;
        Faces.Upstream(v, g, At(lw + c), At(lw + other), At(lo + c), At(lo + other), out Vector<float> water,
            out Vector<float> oil);
        Vector<float> inverse = Vector<float>.One / (water + oil + All(1e-20f));
        Vector<float> waterDrive = Fma(oil, g, v) * inverse, oilDrive = (v - (water * g)) * inverse;
        own->Water = Fma(water * waterDrive, Upwind(waterDrive, At(bw + c), At(bw + other)), own->Water);
        own->Oil = Fma(oil * oilDrive, Upwind(oilDrive, At(bo + c), At(bo + other)), own->Oil);
        mixing = water * oil * inverse;
        return ((own->WaterSlope * oil * Positive(waterDrive)) - (own->OilSlope * water * Positive(oilDrive)))
            * inverse;
    }

    /// <summary>Starts each row with its cells' derivatives by saturation.</summary>
    private void Differentiate(int count)
    {
        float* saturation = rock.Saturation, byWater = rock.Water.Fluidity, byOil = rock.Oil.Fluidity;
        for (int n = 0; n < count; n++)
        {
            nint c = chosen[n];
            Row* own = rows + n;
            tables.Permeabilities(At(saturation + c), rock.TableOffsets(c), out _, out _, out Vector<float> dw,
                out Vector<float> dO);
            Vector<float> water = At(faces.WaterMobility + c), oil = At(faces.OilMobility + c);
            Vector<float> inverse = Vector<float>.One / (water + oil + All(1e-20f));
            own->WaterSlope = dw *= At(byWater + c);
            own->OilSlope = dO *= At(byOil + c);
            own->ShareSlope = ((dw * oil) - (dO * water)) * inverse * inverse;
            own->Water = own->Oil = own->Linked = default;
        }

        for (int n = 0; n < count && tables.HasCapillarity; n++)
        {
            tables.Capillary(At(saturation + chosen[n]), rock.TableOffsets(chosen[n]), out rows[n].CapillarySlope);
        }
    }

    /// <summary>Takes in the faces on one side, which are so far from each vector.</summary>
    /// <param name="level">Whether gravity and capillarity play no part there.</param>
    private void Cross(int count, nint step, nint toFace, int side, bool level)
    {
        Faces terms = faces;
        float* flux = terms.Flux + toFace, buoyancy = terms.Buoyancy + toFace, t = terms.Transmissibility + toFace;
        float* oilShare = rock.OilShares;
        Vector<float> outward = All(step > 0 ? 1 : -1);
        Row* own = rows;
        int* next = chosen, end = next + count;
        for (; level && next < end; next++, own++)
        {
            nint c = *next, other = c + step;
            Vector<float> v = At(flux + c) * outward;
            Vector<float> water = v * Upwind(v, At(terms.Share + c), At(terms.Share + other));
            Vector<float> oil = v * Upwind(v, At(oilShare + c), At(oilShare + other));
            own->Water =
                Fma(water, Upwind(v, At(terms.WaterShrinkage + c), At(terms.WaterShrinkage + other)), own->Water);
            own->Oil = Fma(oil, Upwind(v, At(terms.OilShrinkage + c), At(terms.OilShrinkage + other)), own->Oil);
            own->Sides[side] = Positive(v) * own->ShareSlope;
        }

        for (bool plain = !tables.HasCapillarity; plain && next < end; next++, own++)
        {
            nint c = *next;
            own->Sides[side] =
                Leave(terms, c, c + step, At(flux + c) * outward, At(buoyancy + c) * outward, own, out _);
        }

        for (; next < end; next++, own++)
        {
            nint c = *next;
            Vector<float> g =
                Fma(At(t + c), At(terms.Capillary + c + step) - At(terms.Capillary + c), At(buoyancy + c) * outward);
            Vector<float> slope = Leave(terms, c, c + step, At(flux + c) * outward, g, own, out Vector<float> mixing);
            own->Sides[side] = slope - (mixing * At(t + c) * own->CapillarySlope);
        }
    }

    private void CrossBundles(int j, int* number)
    {
        Faces terms = faces;
        foreach (ref readonly Bundle bundle in network.BundlesOfSlab(j))
        {
            (nint c, nint other, nint face) = (bundle.Own, bundle.Other, bundle.Face);
            if (number[Number(c)] > 0)
            {
                Row* own = rows + number[Number(c)] - 1;
                Vector<float> t = At(terms.Transmissibility + face), outward = All(bundle.Outward);
                Vector<float> g =
                    Fma(t, At(terms.Capillary + other) - At(terms.Capillary + c), At(terms.Buoyancy + face) * outward);
                Vector<float> slope =
                    Leave(terms, c, other, At(terms.Flux + face) * outward, g, own, out Vector<float> mixing);
                own->Linked += slope - (mixing * t * own->CapillarySlope);
            }
        }
    }

    /// <summary>Finds each row's residual and diagonal, and eliminates the row above.</summary>
    private void Eliminate(int count, int* number)
    {
        float* saturation = rock.Saturation, waterVolume = rock.Water.Volume;
        float* oilVolume = rock.Oil.Volume, volume = rock.Pores;
        float* waterIn = cells.WaterIn, oilIn = cells.OilIn;
        Vector<float> perDay = All(cells.PerDay);
        for (nint n = 0, row = layout.Row; n < count; n++)
        {
            // What the cell would hold of each phase beyond its share of the pores, over the step's length.
            nint c = chosen[n];
            Row* own = rows + n;
            Vector<float> pores = At(volume + c) * perDay;
            Vector<float> wet = pores * At(saturation + c), share = At(faces.Share + c);
            Vector<float> water =
                Fma(At(waterVolume + c), perDay, At(waterIn + c) - wet) - (own->Water / At(faces.WaterShrinkage + c));
            Vector<float> oil =
                Fma(At(oilVolume + c), perDay, At(oilIn + c) + (wet - pores)) - (own->Oil / At(faces.OilShrinkage + c));
            Vector<float> surplus = (At(rock.OilShares + c) * water) - (share * oil);
            own->Drawn = water + oil;
            Vector<float> kept = Fma(own->ShareSlope, own->Drawn, pores + own->Linked)
                + (own->Sides[West] + own->Sides[East]) + (own->Sides[South] + own->Sides[North]);
            kept = Vector.MaxNative(kept, Fma(pores, All(0.5f), All(1e-20f)));

            // As in the pressure's columns, no pivot comes from a difference.
            Vector<float> leak = kept + own->Sides[Up];
            own->Diagonal = leak + own->Sides[Down];
            if (number[Number(c - row)] > 0)
            {
                Row* above = rows + number[Number(c - row)] - 1;
                leak = Fma(own->Sides[Up], above->Leak, kept);
                surplus = Fma(above->Sides[Down], above->Change, surplus);
            }

            Vector<float> inverse = own->Inverse = Vector<float>.One / (leak + own->Sides[Down]);
            own->Leak = leak * inverse;
            own->Change = surplus * inverse;
        }
    }

    /// <summary>Substitutes back, and changes the saturations that are out of balance.</summary>
    private void Update(int count, int* number)
    {
        float* saturation = rock.Saturation, last = cells.LastChange, reach = cells.Reach;
        for (nint n = count - 1, row = layout.Row; n >= 0; n--)
        {
            nint c = chosen[n];
            Row* own = rows + n, below = rows + number[Number(c + row)] - 1;
            Vector<float> wanted =
                below < rows ? own->Change : Fma(below->Sides[Up] * below->Change, own->Inverse, own->Change);
            Vector<float> size = Vector.Abs(wanted), share = At(faces.Share + c), slack = cells.Slack(c, share);
            Vector<float> needed = ((size - All(ShortestStep)) * own->Diagonal) - slack;
            own->Change = default;
            if (!Vector.GreaterThanAny(needed, Vector<float>.Zero))
            {
                continue;
            }

            // A step that would undo much of the last is halved, so that no cell circles on an S-shaped flow function.
            Vector<float> half = Vector.Abs(At(last + c)) * 0.5f, limit = At(reach + c), s = At(saturation + c);
            limit = Upwind(Where(needed, Where(size - half, At(last + c) * wanted)) + Vector<float>.Zero, limit, half);
            Vector<float> next = s + Vector.MinNative(Vector.MaxNative(wanted, -limit), limit);
            next = Vector.MinNative(Positive(next), Vector<float>.One);
            At(reach + c) =
                Vector.MinNative(Fma(Where(size - limit, limit), All(0.4f), limit), All(Imbalances.LongestStep));
            At(last + c) = Where(needed, own->Change = next - s);
            rock.Saturate(c, next);

            Vector<float> moved = Positive(Vector.Abs(own->Change) - All(ShortestStep));
            Vector<float> undone = Where(moved, Vector.Abs(wanted - own->Change) - All(ShortestStep)) * own->Diagonal;
            Disturb(c, own, moved, Where(moved, Vector.Abs(At(faces.Share + c) - share)), undone, slack, number);
        }
    }

    /// <summary>Sets waiting the vectors that a change puts out of balance, its own among them.</summary>
    /// <param name="moved">The change of saturation.</param>
    /// <param name="shift">That of water's share of the flow.</param>
    /// <param name="undone">The residual that the step was not allowed to remove.</param>
    [MethodImpl(Inline)]
    private void Disturb(
        nint c, Row* own, Vector<float> moved, Vector<float> shift, Vector<float> undone, Vector<float> slack,
        int* number)
    {
        nint row = layout.Row, slab = layout.Slab, stride = network.Stride;
        float* x = faces.Flux + c, y = x + stride, z = y + stride;
        Vector<float> back = -shift, least = Vector.MinNative(slack, All(cells.MeanSlack));
        Vector<int> west = Vector.GreaterThan(Vector.MaxNative(own->Sides[West] * moved, At(x - 1) * back), least);
        Vector<int> east = Vector.GreaterThan(Vector.MaxNative(own->Sides[East] * moved, At(x) * shift), least);
        cells.Wake(c - Width, west[0] != 0);
        cells.Wake(c + Width, east[Width - 1] != 0);
        cells.Wake(c - slab,
            Vector.GreaterThanAny(Vector.MaxNative(own->Sides[South] * moved, At(y - slab) * back), least));
        cells.Wake(c + slab, Vector.GreaterThanAny(Vector.MaxNative(own->Sides[North] * moved, At(y) * shift), least));

        // The step has seen only the straight part of each flux. That of the total flux's share is known exactly.
        Vector<float> up = Vector.MaxNative(own->Sides[Up] * moved, At(z - row) * back);
        Vector<float> down = Vector.MaxNative(own->Sides[Down] * moved, At(z) * shift);
        Vector<float> through = Positive(At(x)) + Positive(At(y)) + Positive(-At(x - 1)) + Positive(-At(y - slab));
        Vector<float> lateral = own->Sides[West] + own->Sides[East] + own->Sides[South] + own->Sides[North];
        Vector<float> vertical = own->Sides[Up] + own->Sides[Down];
        Vector<float> others = Positive(lateral - (through * own->ShareSlope)) + vertical + own->Linked;
        undone = Fma(through + Vector.Abs(own->Drawn), Vector.Abs(shift - (own->ShareSlope * moved)), undone);
        undone = Fma(others * moved, moved * (1 / Bend), undone + (up + down - (vertical * moved)));
        bool above = Vector.GreaterThanAny(up, least), below = Vector.GreaterThanAny(down, least);
        bool again = (west | east | Vector.GreaterThan(undone, slack)) != Vector<int>.Zero;
        again |= (above & (number[Number(c - row)] == 0)) | (below & (number[Number(c + row)] == 0));
        cells.Wake(c, again);
        cells.Wake(c - row, above & again);
        cells.Wake(c + row, below & again);
        foreach (ref readonly Bundle bundle in network.BundlesOf(c))
        {
            Vector<float> sent =
                Vector.MaxNative(own->Linked * moved, At(faces.Flux + bundle.Face) * bundle.Outward * shift);
            Vector<int> woken = Vector.GreaterThan(Where(At(faces.Transmissibility + bundle.Face), sent), least);
            cells.Wake(c, woken != Vector<int>.Zero);
            Vector<int> inFirst =
                Vector.LessThan(Vector<int>.Indices, new Vector<int>(Width - (bundle.Other & (Width - 1))));
            cells.Wake(bundle.Other, (woken & inFirst) != Vector<int>.Zero);
            cells.Wake(bundle.Other + Width, Vector.AndNot(woken, inFirst) != Vector<int>.Zero);
        }
    }

    [InlineArray(6)]
    private struct Six
    {
        private Vector<float> first;
    }

    /// <summary>A vector's equations. Derivatives are by its own saturations.</summary>
    private struct Row
    {
        // The derivatives of the water that leaves by each side, and by the bundles.
        public Six Sides;
        public Vector<float> Linked;

        // Those of the mobilities, of water's share of the flow, and of capillary pressure.
        public Vector<float> WaterSlope, OilSlope, ShareSlope, CapillarySlope;

        // The surface rates that leave by the faces, and the volume that wells take or the pores cannot hold.
        public Vector<float> Water, Oil, Drawn;

        // The elimination.
        public Vector<float> Diagonal, Inverse, Leak, Change;
    }
}
