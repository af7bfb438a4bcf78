using System.Numerics;
using System.Runtime.CompilerServices;

namespace Strataloom.Engine.Inversion;

/// <summary>How a segment of synthetic seismic, a, is ranked against the observed, b.</summary>
public enum Criterion
{
    /// <summary>2 Σab / (Σa² + Σb²), which is 1 only if the amplitudes agree too.</summary>
    Similarity,

    /// <summary>Pearson's coefficient, which ignores amplitude.</summary>
    Correlation,

    /// <summary>The least Σ(a - b)².</summary>
    Difference,
}

/// <summary>The sums over a segment's live samples from which every criterion follows, a trace in each lane.</summary>
internal struct SegmentFit
{
    public Vector<float> Count, A, B, Aa, Bb, Ab;

    public readonly Vector<float> Similarity => (Ab + Ab) / (Aa + Bb);

    public readonly Vector<float> Correlation =>
        (Ab - (A * B / Count)) / (Vector.SquareRoot(Aa - (A * A / Count)) * Vector.SquareRoot(Bb - (B * B / Count)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Vector<float> synthetic, Vector<float> observed)
    {
        Vector<float> dead = Vector.IsNaN(synthetic + observed);
        Vector<float> a = Vector.AndNot(synthetic, dead), b = Vector.AndNot(observed, dead);
        Count += Vector.AndNot(Vector<float>.One, dead);
        A += a;
        B += b;
        Aa += a * a;
        Bb += b * b;
        Ab += a * b;
    }

    public void Add(in SegmentFit other) =>
        (Count, A, B, Aa, Bb, Ab) =
            (Count + other.Count, A + other.A, B + other.B, Aa + other.Aa, Bb + other.Bb, Ab + other.Ab);

    /// <summary>
    /// The rank, and the correlation that the next generation gets. Both are 0 where nothing is known.
    /// </summary>
    public readonly (Vector<float> Score, Vector<float> Correlation) By(Criterion criterion)
    {
        Vector<float> correlation = criterion == Criterion.Similarity ? Similarity : Correlation;
        correlation &= Vector.IsFinite(correlation);
        return (criterion == Criterion.Difference ? Ab + Ab - Aa - Bb : correlation, correlation);
    }
}
