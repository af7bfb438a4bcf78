using System.Numerics;
using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>What approximates the change of pressure that a residual calls for.</summary>
internal unsafe interface IPreconditioner : IDisposable
{
    /// <summary>Where <see cref="Apply"/> leaves its answer.</summary>
    float* Correction { get; }

    /// <summary>Takes in the matrix as it is now.</summary>
    void Prepare();

    void Apply();
}

/// <summary>The pressure equation's linear problem: conductances between cells, storage in them, and wells.</summary>
internal sealed unsafe class PressureMatrix(Network network, Wellbore[] wells)
{
    public Network Network { get; } = network;

    public Wellbore[] Wells { get; } = wells;

    /// <summary>Of each face, in m³/day/bar. After the faces there is room for one for each perforation.</summary>
    public float* Conductance { get; } = network.Faces(wells.Sum(well => well.Completed.Length));

    /// <summary>The part of the diagonal that belongs to no face and no well.</summary>
    public float* Storage { get; } = network.Layout.Cells<float>();

    /// <summary>In m³/day.</summary>
    public float* Residual { get; } = network.Layout.Cells<float>();

    /// <summary>
    /// What leaves a vector's cells by the stencil, from differences so that a uniform change makes none.
    /// </summary>
    /// <param name="x">Their conductances along x.</param>
    /// <param name="energy">Gains the faces' flux times drop, in which no term cancels another.</param>
    [MethodImpl(Inline)]
    public static Vector<float> Outflow(float* u, float* x, nint row, nint slab, nint stride, ref Vector<float> energy)
    {
        float* y = x + stride, z = y + stride;
        Vector<float> own = At(u), dx = own - At(u + 1), dy = own - At(u + slab), dz = own - At(u + row);
        Vector<float> fx = At(x) * dx, fy = At(y) * dy, fz = At(z) * dz;
        energy += Fma(fx, dx, Fma(fy, dy, fz * dz));
        return Fma(At(x - 1), own - At(u - 1), fx) + Fma(At(y - slab), own - At(u - slab), fy)
            + Fma(At(z - row), own - At(u - row), fz);
    }

    /// <summary>Sets the image of a vector, and returns their product.</summary>
    public double Multiply(float* u, float* image)
    {
        double product = Network.Layout.Sum(block => Multiply(block, u, image));
        foreach (Wellbore well in Wells)
        {
            product += well.Multiply(u, image);
        }

        return product;
    }

    private double Multiply(Block block, float* u, float* image)
    {
        Layout layout = Network.Layout;
        nint row = layout.Row, slab = layout.Slab, stride = Network.Stride;
        float* g = Conductance, storage = Storage;
        Vector<float> energy = default, twice = default;
        for (int j = block.First; j < block.End; j++)
        {
            foreach (nint c in layout.VectorsOf(j))
            {
                Vector<float> stored = At(storage + c) * At(u + c);
                energy = Fma(stored, At(u + c), energy);
                At(image + c) = stored + Outflow(u + c, g + c, row, slab, stride, ref energy);
            }

            foreach (ref readonly Bundle bundle in Network.BundlesOfSlab(j))
            {
                Vector<float> drop = At(u + bundle.Own) - At(u + bundle.Other), flux = At(g + bundle.Face) * drop;
                At(image + bundle.Own) += flux;
                twice = Fma(flux, drop, twice);
            }
        }

        return Vector.Sum(energy) + (Vector.Sum(twice) / 2.0);
    }
}
