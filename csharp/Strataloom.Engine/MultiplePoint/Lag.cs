using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>Whole cells along x, y and z: a separation, a position, a spacing or a size.</summary>
internal readonly record struct Lag(int X, int Y, int Z)
{
    /// <summary>The steps through a cell's faces: back and then forth along x, y and z.</summary>
    public static Lag[] Faces { get; } =
        [new(-1, 0, 0), new(1, 0, 0), new(0, -1, 0), new(0, 1, 0), new(0, 0, -1), new(0, 0, 1)];

    public int Volume => X * Y * Z;

    public Point Point => new(X, Y, Z);

    public int this[int axis] => axis == 0 ? X : axis == 1 ? Y : Z;

    public static Lag operator +(Lag a, Lag b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);

    public static Lag operator -(Lag a, Lag b) => new(a.X - b.X, a.Y - b.Y, a.Z - b.Z);

    public static Lag operator *(Lag a, Lag b) => new(a.X * b.X, a.Y * b.Y, a.Z * b.Z);

    public static Lag Of(Func<int, int> along) => new(along(0), along(1), along(2));

    /// <summary>Every lag from -<paramref name="reach"/> to <paramref name="reach"/>, x fastest.</summary>
    public static IEnumerable<Lag> Within(Lag reach)
    {
        Lag box = Of(axis => (2 * reach[axis]) + 1);
        for (int index = 0; index < box.Volume; index++)
        {
            yield return box.Position(index) - reach;
        }
    }

    /// <summary>Every lag up to a length, shortest first.</summary>
    public static IEnumerable<Lag> Ball(int radius) => Within(new(radius, radius, radius))
        .Where(lag => lag.Point.Length <= radius).OrderBy(lag => lag.Point.Length);

    public bool IsWithin(Lag reach) => Math.Abs(X) <= reach.X && Math.Abs(Y) <= reach.Y && Math.Abs(Z) <= reach.Z;

    /// <summary>Whether a box of this size holds a position.</summary>
    public bool Holds(Lag at) => (uint)at.X < (uint)X && (uint)at.Y < (uint)Y && (uint)at.Z < (uint)Z;

    /// <summary>The number of a cell in a box of this size, or the difference of two such numbers.</summary>
    public int Index(Lag at) => (((at.Z * Y) + at.Y) * X) + at.X;

    public Lag Position(int index)
    {
        (int row, int x) = Math.DivRem(index, X);
        (int z, int y) = Math.DivRem(row, Y);
        return new(x, y, z);
    }
}
