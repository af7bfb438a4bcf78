using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>One phase in every cell.</summary>
internal sealed unsafe class PhaseState(Layout layout, Phase phase)
{
    public Phase Phase { get; } = phase;

    /// <summary>At the start of the step, in surface m³. Only fluxes ever change it, so it is conserved.</summary>
    public double* Mass { get; } = layout.Cells<double>();

    /// <summary>What <see cref="Mass"/> fills at the present pressure, in m³.</summary>
    public float* Volume { get; } = layout.Cells<float>();

    /// <summary>Surface volume over reservoir volume.</summary>
    public float* Shrinkage { get; } = layout.Cells<float>();

    public float* Mobility { get; } = layout.Cells<float>();

    /// <summary>In surface m³/day.</summary>
    public float*[] Flux { get; } = layout.Faces();

    /// <summary>Through faces and wells together, in surface m³/day.</summary>
    public float* Outflow { get; } = layout.Cells<float>();

    /// <summary>The exponential to second order, by which Eclipse and OPM Flow compress liquids and rock.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> Growth(Vector<double> x) => Vector<double>.One + x + (x * x * 0.5);

    public static double Growth(double x) => 1 + x + (x * x * 0.5);

    public double ShrinkageAt(double pressure) => Growth(Phase.Compressibility * pressure) / Phase.VolumeFactor;

    public double InPlace() => TensorPrimitives.Sum(new ReadOnlySpan<double>(Mass, layout.Length));

    /// <summary>Sets <see cref="Outflow"/> to that through the faces.</summary>
    public void SumFaces()
    {
        nint row = layout.Row, slab = layout.Slab;
        float* x = Flux[0], y = Flux[1], z = Flux[2], sum = Outflow;
        for (nint c = 0, end = layout.Length; c < end; c += Width)
        {
            At(sum + c) = At(x + c) - At(x + c - 1) + (At(y + c) - At(y + c - slab)) + (At(z + c) - At(z + c - row));
        }
    }

    /// <summary>Moves mass through the faces for so many days.</summary>
    public void Move(double days)
    {
        double* mass = Mass;
        for (int axis = 0; axis < layout.Axes; axis++)
        {
            float* flux = Flux[axis];
            for (nint c = 0, step = layout.Step(axis), end = layout.Length; c < end; c += Width)
            {
                Add(mass + c, At(flux + c), -days);
                Add(mass + c, At(flux + c - step), days);
            }
        }
    }
}
