using System.Numerics;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>Which vectors of cells transport has still to solve, and what wells and aquifers put into them.</summary>
internal sealed unsafe class Imbalances(Reservoir rock)
{
    /// <summary>The largest change of saturation in one Newton step.</summary>
    public const float LongestStep = 0.2f;

    /// <summary>A small cell is judged as if it had this share of the mean pore volume.</summary>
    private const float SmallCell = 0.1f;

    /// <summary>The largest share of the mobility at which a phase may count as still.</summary>
    private const double MostStill = 1e-5;

    /// <summary>Where water has less of the flow than this, a cell may be four times as far out of balance.</summary>
    private const float Dry = 1e-3f;

    private const byte MovesWater = 1, MovesOil = 2;
    private readonly Layout layout = rock.Layout;
    private readonly float* pores = rock.Pores;
    private readonly byte* moving = rock.Layout.Zeros<byte>(rock.Layout.Length / Width);
    private readonly float meanPores = (float)(rock.Network.TotalPoreVolume / Math.Max(1, rock.Network.LiveCells));
    private readonly List<(int Cell, double Water)> supplied = [];
    private float tolerance;

    /// <summary>1 for each vector that may be out of balance.</summary>
    public byte* Waiting { get; } = rock.Layout.Zeros<byte>(rock.Layout.Length / Width);

    /// <summary>What enters each cell from outside, in reservoir m³/day.</summary>
    public float* WaterIn { get; } = rock.Layout.Cells<float>();

    /// <inheritdoc cref="WaterIn"/>
    public float* OilIn { get; } = rock.Layout.Cells<float>();

    /// <summary>Each cell's last Newton step.</summary>
    public float* LastChange { get; } = rock.Layout.Cells<float>();

    /// <summary>The longest that its next may be.</summary>
    public float* Reach { get; } = rock.Layout.Cells<float>();

    public float PerDay { get; private set; }

    /// <summary>The water in m³/day by which a cell of the mean size may be out of balance.</summary>
    public float MeanSlack => meanPores * tolerance;

    public bool Any => new ReadOnlySpan<byte>(Waiting, layout.Length / Width).Contains((byte)1);

    /// <summary>
    /// Sets waiting all but the vectors that are in balance with only one phase moving in and around them.
    /// </summary>
    /// <param name="saturation">By which a cell may be out of balance.</param>
    public void Begin(double days, double saturation)
    {
        (PerDay, tolerance) = ((float)(1 / days), (float)(saturation / days));

        // A phase counts as still where its share of all the wells' flow would be within the slack.
        float still = (float)Math.Min(MostStill, MeanSlack / rock.Wells.Sum(well => well.GrossFlux));
        layout.ForBlocks(block => Classify(block, still));
        layout.ForBlocks(Screen);
        Supply(wakeAll: true);
    }

    /// <summary>Lets cells be further out of balance.</summary>
    public void Loosen(float factor) => tolerance *= factor;

    /// <summary>The water in m³/day by which a vector's cells may be out of balance.</summary>
    [MethodImpl(Inline)]
    public Vector<float> Slack(nint c, Vector<float> share) =>
        Vector.MaxNative(At(pores + c), All(SmallCell * meanPores))
            * Upwind(share - All(Dry), All(tolerance), All(4 * tolerance));

    /// <summary>Has no branch, which would be unpredictable, and touches no flag that another thread may own.</summary>
    [MethodImpl(Inline)]
    public void Wake(nint c, bool woken)
    {
        byte spare;
        nint mask = -(nint)Unsafe.BitCast<bool, byte>(woken);
        *(&spare + ((Waiting + Number(c) - &spare) & mask)) = 1;
    }

    /// <summary>Notes what enters from outside, which changes as wells mix what their layers give.</summary>
    public void Supply(bool wakeAll)
    {
        foreach ((int c, _) in supplied)
        {
            WaterIn[c] = OilIn[c] = 0;
        }

        int count = 0;
        void Put(int c, double water, double oil)
        {
            water /= rock.Water.Shrinkage[c];
            (WaterIn[c], OilIn[c]) = (WaterIn[c] + (float)water, OilIn[c] + (float)(oil / rock.Oil.Shrinkage[c]));
            if (wakeAll)
            {
                supplied.Add((c, water));
                Wake(c, true);
            }
            else if (Math.Abs(water - supplied[count].Water) > MeanSlack + (1e-5 * Math.Abs(water)))
            {
                supplied[count] = (c, water);
                Wake(c, true);
            }

            count++;
        }

        supplied.RemoveRange(0, wakeAll ? supplied.Count : 0);
        foreach (Wellbore well in rock.Wells)
        {
            well.Resaturate();
            foreach (Perforation each in well.Perforations)
            {
                if (each.Flux < 0)
                {
                    Put(each.Cell, -each.Water, -each.Oil);
                }
            }
        }

        foreach (Influx aquifer in rock.Aquifers)
        {
            for (int n = 0; n < aquifer.Cells.Length; n++)
            {
                Put(aquifer.Cells[n], aquifer.Rates[n], 0);
            }
        }
    }

    private void Classify(Block block, float still)
    {
        float* shares = rock.Share, saturation = rock.Saturation, water = rock.Water.Volume, excess = rock.Excess;
        foreach (nint c in layout.VectorsOf(block))
        {
            Vector<float> share = At(shares + c), volume = At(pores + c);
            Vector<float> byWater = Where(volume, At(rock.Water.Mobility + c));
            Vector<float> byOil = Where(volume, At(rock.Oil.Mobility + c));
            bool wet = Vector.GreaterThanAny(byWater, byOil * still);
            bool oily = Vector.GreaterThanAny(byOil, byWater * still);
            Vector<float> surplus = At(water + c) - (volume * At(saturation + c)) - (share * At(excess + c));
            moving[Number(c)] = (byte)((wet ? MovesWater : 0) | (oily ? MovesOil : 0));
            Waiting[Number(c)] =
                Vector.GreaterThanAny(Vector.Abs(surplus) * PerDay, Slack(c, share)) ? (byte)1 : (byte)0;
            At(LastChange + c) = default;
            At(Reach + c) = All(LongestStep);
        }
    }

    private void Screen(Block block)
    {
        nint row = Number(layout.Row), slab = Number(layout.Slab);
        foreach (nint c in layout.VectorsOf(block))
        {
            byte* own = moving + Number(c);
            int around = *own | own[-1] | own[1] | own[-row] | own[row] | own[-slab] | own[slab];
            Waiting[Number(c)] |= (byte)(around & (around >> 1));
        }

        foreach (ref readonly Bundle bundle in rock.Network.BundlesOf(block))
        {
            int around = moving[Number(bundle.Own)] | moving[Number(bundle.Other)] | moving[Number(bundle.Other) + 1];
            Waiting[Number(bundle.Own)] |= (byte)(around & (around >> 1));
        }
    }
}
