using System.Numerics;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>The terms of Darcy's law on the faces along one axis.</summary>
internal readonly unsafe struct Faces(Reservoir rock, int axis)
{
    private readonly nint step = rock.Layout.Step(axis);
    private readonly double* pressure = rock.Pressure;
    private readonly float* depth = rock.Depth, bw = rock.Water.Shrinkage, bo = rock.Oil.Shrinkage;
    private readonly float waterGradient = (float)rock.Water.Phase.Gradient / 2;
    private readonly float oilGradient = (float)rock.Oil.Phase.Gradient / 2;

    public float* Transmissibility { get; } = rock.Transmissibility[axis];

    public float* WaterMobility { get; } = rock.Water.Mobility;

    public float* OilMobility { get; } = rock.Oil.Mobility;

    /// <summary>Each phase's fall of potential towards the next cell, and the difference of their heads.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Drive(nint c, out Vector<float> water, out Vector<float> oil, out Vector<float> weight)
    {
        Vector<float> drop = Drop(pressure + c, step), descent = At(depth + c + step) - At(depth + c);
        Vector<float> waterHead = (At(bw + c) + At(bw + c + step)) * descent * waterGradient;
        Vector<float> oilHead = (At(bo + c) + At(bo + c + step)) * descent * oilGradient;
        water = drop + waterHead;
        oil = drop + oilHead;
        weight = waterHead - oilHead;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector<float> Conductance(float* mobility, nint c, Vector<float> drive) =>
        At(Transmissibility + c) * Upwind(drive, At(mobility + c), At(mobility + c + step));
}
