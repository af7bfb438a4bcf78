using System.Numerics;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>What a loop does on the faces from the cells at a to those at b.</summary>
internal interface IFaceKernel
{
    void Visit(nint a, nint b, nint face, bool vertical);
}

/// <summary>The terms of Darcy's law on faces.</summary>
/// <param name="days">The step's length.</param>
/// <param name="restraint">The interfaces between oil and water that every vertical face is taken to move.</param>
internal readonly unsafe struct Faces(Reservoir rock, double days = 1, float restraint = 0)
{
    /// <summary>A typical slope of water's share of the flow by its saturation.</summary>
    private const float FlowSlope = 2f;

    private readonly double* pressure = rock.Pressure;
    private readonly float* depth = rock.Depth, pores = rock.Pores;
    private readonly float waterGradient = (float)rock.Fluids.Water.Gradient / 2;
    private readonly float oilGradient = (float)rock.Fluids.Oil.Gradient / 2;
    private readonly float perStep = (float)(0.5 / (days * FlowSlope));

    public float* Transmissibility { get; } = rock.Network.Transmissibility;

    public float* Flux { get; } = rock.Flux;

    public float* Buoyancy { get; } = rock.Buoyancy;

    public float* WaterFlux { get; } = rock.Water.Flux;

    public float* OilFlux { get; } = rock.Oil.Flux;

    public float* WaterMobility { get; } = rock.Water.Mobility;

    public float* OilMobility { get; } = rock.Oil.Mobility;

    public float* Share { get; } = rock.Share;

    public float* Capillary { get; } = rock.Capillary;

    public float* WaterShrinkage { get; } = rock.Water.Shrinkage;

    public float* OilShrinkage { get; } = rock.Oil.Shrinkage;

    /// <summary>Runs a kernel on a block's regular faces and its bundles.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static TKernel Visit<TKernel>(Network network, Block block, TKernel kernel)
        where TKernel : struct, IFaceKernel
    {
        Layout layout = network.Layout;
        for (int j = block.First; j < block.End; j++)
        {
            ReadOnlySpan<int> vectors = layout.VectorsOf(j);
            for (nint axis = 0, step = 1; axis < 2; axis++, step = layout.Slab)
            {
                nint offset = axis * network.Stride;
                foreach (nint c in vectors)
                {
                    kernel.Visit(c, c + step, c + offset, vertical: false);
                }
            }

            foreach (nint c in layout.Nz > 1 ? vectors : [])
            {
                kernel.Visit(c, c + layout.Row, c + (2 * network.Stride), vertical: true);
            }
        }

        foreach (Bundle bundle in network.BundlesOf(block))
        {
            kernel.Visit(bundle.First, bundle.Second, bundle.Face, vertical: false);
        }

        return kernel;
    }

    /// <summary>
    /// The mobility of the cell that each phase leaves, at a given total flux (Brenier and Jaffré, 1991).
    /// </summary>
    /// <param name="g">Transmissibility times the fall of water's potential over oil's.</param>
    [MethodImpl(Inline)]
    public static void Upstream(
        Vector<float> v, Vector<float> g, Vector<float> wa, Vector<float> wb, Vector<float> oa, Vector<float> ob,
        out Vector<float> water, out Vector<float> oil)
    {
        water = Upwind(Fma(g, Upwind(v, oa, ob), v), wa, wb);
        oil = Upwind(v - (g * Upwind(v, wa, wb)), oa, ob);
    }

    /// <summary>Each phase's fall of potential from a to b, and the difference of their heads.</summary>
    [MethodImpl(Inline)]
    public void Drive(nint a, nint b, out Vector<float> water, out Vector<float> oil, out Vector<float> weight)
    {
        Vector<float> drop = Drop(pressure + a, pressure + b), descent = At(depth + b) - At(depth + a);
        Vector<float> waterHead = (At(WaterShrinkage + a) + At(WaterShrinkage + b)) * descent * waterGradient;
        Vector<float> oilHead = (At(OilShrinkage + a) + At(OilShrinkage + b)) * descent * oilGradient;
        water = drop + waterHead + (At(Capillary + b) - At(Capillary + a));
        oil = drop + oilHead;
        weight = waterHead - oilHead;
    }

    /// <summary>
    /// The head that a further m³/day through a vertical face builds up within the step, by moving an interface
    /// between oil and water. Resisting changes of flux by it keeps pressure and transport from driving each other
    /// to oscillate in permeable rock, and leaves their common solution as it is (Kaus and others, 2010).
    /// </summary>
    [MethodImpl(Inline)]
    public Vector<float> Restoring(nint a, nint b, nint face, Vector<float> weight)
    {
        Vector<float> room =
            Fma(At(pores + a) + At(pores + b), All(perStep), Vector.Abs(At(Flux + face)) + All(1e-20f));
        return Vector.Abs(weight) * (Vector.Abs(At(Share + a) - At(Share + b)) + All(restraint)) / room;
    }
}
