using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>One phase in every cell.</summary>
internal sealed unsafe class PhaseState(Network network)
{
    private readonly nint row = network.Layout.Row, slab = network.Layout.Slab, stride = network.Stride;

    /// <summary>At the start of the step, in surface m³. Only fluxes ever change it, so it is conserved.</summary>
    public double* Mass { get; } = network.Layout.Cells<double>();

    /// <summary>What <see cref="Mass"/> fills at the present pressure, in m³.</summary>
    public float* Volume { get; } = network.Layout.Cells<float>();

    /// <summary>Surface volume over reservoir volume.</summary>
    public float* Shrinkage { get; } = network.Layout.Cells<float>();

    /// <summary>One over the viscosity.</summary>
    public float* Fluidity { get; } = network.Layout.Cells<float>();

    public float* Mobility { get; } = network.Layout.Cells<float>();

    /// <summary>Through each face, in surface m³/day.</summary>
    public float* Flux { get; } = network.Faces();

    public double InPlace() => TensorPrimitives.Sum(new ReadOnlySpan<double>(Mass, network.Layout.Length));

    /// <summary>What a vector's cells lose through their faces, in surface m³/day.</summary>
    [MethodImpl(Inline)]
    public Vector<float> Outflow(nint c, ReadOnlySpan<Bundle> bundles)
    {
        float* x = Flux + c, y = x + stride, z = y + stride;
        Vector<float> sum = At(x) - At(x - 1) + (At(y) - At(y - slab)) + (At(z) - At(z - row));
        foreach (Bundle bundle in bundles)
        {
            sum += At(Flux + bundle.Face) * bundle.Outward;
        }

        return sum;
    }

    /// <summary>Moves a vector's mass through its faces for so many days, with sums that lose nothing.</summary>
    [MethodImpl(Inline)]
    public void Move(nint c, ReadOnlySpan<Bundle> bundles, double days)
    {
        float* x = Flux + c, y = x + stride, z = y + stride;
        Vector<double> low = Low(x) - Low(x - 1) + (Low(y) - Low(y - slab)) + (Low(z) - Low(z - row));
        Vector<double> high = High(x) - High(x - 1) + (High(y) - High(y - slab)) + (High(z) - High(z - row));
        foreach (Bundle bundle in bundles)
        {
            low += Low(Flux + bundle.Face) * bundle.Outward;
            high += High(Flux + bundle.Face) * bundle.Outward;
        }

        At(Mass + c) -= low * days;
        Upper(Mass + c) -= high * days;
    }

    [MethodImpl(Inline)]
    private static Vector<double> Low(float* first) => Vector.WidenLower(At(first));

    [MethodImpl(Inline)]
    private static Vector<double> High(float* first) => Vector.WidenLower(At(first + (Width / 2)));
}
