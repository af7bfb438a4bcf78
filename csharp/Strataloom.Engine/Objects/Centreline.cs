using System.Runtime.Intrinsics;
using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.Objects;

/// <summary>
/// A channel's centre line on the map, with a node and a half width at each station. The channel is what a disc
/// sweeps along it, so it is as wide in a bend as in a straight. Places are relative to the grid's origin.
/// </summary>
internal sealed class Centreline
{
    /// <summary>Segments that are measured at once.</summary>
    public const int Block = 8;

    private readonly Body body;
    private readonly Frame[] frames;
    private readonly float[] xs, ys, halfWidths;

    /// <param name="other">The line of a body with the same axis, if there is one.</param>
    public Centreline(Body body, Centreline? other)
    {
        (this.body, frames) = (body, other?.frames ?? FramesOf(body));
        int padded = body.Stations + Block;
        (xs, ys, halfWidths) = (new float[padded], new float[padded], new float[padded]);
        Refresh(0, body.Stations);
    }

    public (float X, float Y) Node(int station) => (xs[station], ys[station]);

    /// <summary>Follows a change of the body's fields at some stations.</summary>
    public void Refresh(int first, int end)
    {
        float[] fields = body.Fields;
        (float amplitude, float half) = ((float)body.Placement.Amplitude, (float)body.Placement.Width / 2);
        float roughness = (float)body.Shape.Roughness;
        ReadOnlySpan<Frame> own = frames.AsSpan(first..end);
        Span<float> x = xs.AsSpan(first, own.Length), y = ys.AsSpan(first, own.Length);
        Span<float> h = halfWidths.AsSpan(first, own.Length);
        for (int at = 0, row = first * BodyFields.PerStation; at < own.Length; at++, row += BodyFields.PerStation)
        {
            float aside = amplitude * fields[row + BodyFields.Centre];
            (x[at], y[at]) = (own[at].X + (aside * own[at].North), own[at].Y - (aside * own[at].East));
            h[at] = half * float.MaxNative((float)Body.LeastScale, 1 + (roughness * fields[row + BodyFields.Width]));
        }

        for (int padding = end; end == frames.Length && padding < xs.Length; padding++)
        {
            (xs[padding], ys[padding], halfWidths[padding]) = (xs[end - 1], ys[end - 1], halfWidths[end - 1]);
        }
    }

    /// <summary>The stations that come within a radius of a point if they swing this far from the axis.</summary>
    public (int First, int End) Near(float x, float y, double swing, double radius)
    {
        (int first, int end, double perMetre) = (frames.Length, 0, body.StationsPerMetre);
        if (body.Axis.IsStraight)
        {
            (float ahead, float right) = frames[0].Project(x, y);
            (first, end) = ((int)((ahead - radius) * perMetre), (int)((ahead + radius) * perMetre) + 2);
            return Math.Abs(right) > swing + radius ? (0, 0) : (Math.Max(0, first), Math.Min(frames.Length, end));
        }

        const int stride = 4;
        double slack = stride / perMetre;
        for (int station = 0; station < frames.Length; station += stride)
        {
            (float ahead, float right) = frames[station].Project(x, y);
            if (Math.Abs(ahead) < radius + slack && Math.Abs(right) < swing + radius)
            {
                (first, end) = (Math.Min(first, station - stride), station + stride);
            }
        }

        return (Math.Max(0, first), Math.Min(frames.Length, end));
    }

    /// <summary>
    /// Among the segments from some stations on, the place that is fewest half widths from a point: in stations, and
    /// with the metres and the half widths to the right of it.
    /// </summary>
    public (double Place, double Offset, double Across) Nearest(float x, float y, int first, int end)
    {
        (Vector256<float> least, Vector256<int> where) = (Vector256.Create(float.MaxValue), Vector256<int>.Zero);
        for (int start = first; start < end; start += Block)
        {
            Vector256<float> fromX = Vector256.Create(xs, start), fromY = Vector256.Create(ys, start);
            Vector256<float> stepX = Vector256.Create(xs, start + 1) - fromX, lagX = Vector256.Create(x) - fromX;
            Vector256<float> stepY = Vector256.Create(ys, start + 1) - fromY, lagY = Vector256.Create(y) - fromY;
            Vector256<float> share = ((lagX * stepX) + (lagY * stepY))
                / ((stepX * stepX) + (stepY * stepY) + Vector256.Create(1e-12f));
            share = Vector256.MinNative(Vector256.MaxNative(share, Vector256<float>.Zero), Vector256<float>.One);
            Vector256<float> half = Vector256.Create(halfWidths, start);
            half += share * (Vector256.Create(halfWidths, start + 1) - half);
            (lagX, lagY) = (lagX - (share * stepX), lagY - (share * stepY));
            Vector256<float> squared = ((lagX * lagX) + (lagY * lagY)) / (half * half);
            Vector256<int> nearer = Vector256.LessThan(squared, least).AsInt32();
            where = Vector256.ConditionalSelect(nearer, Vector256<int>.Indices + Vector256.Create(start), where);
            least = Vector256.MinNative(squared, least);
        }

        Vector128<float> four = Vector128.MinNative(least.GetLower(), least.GetUpper());
        float smallest = float.MinNative(float.MinNative(four[0], four[1]), float.MinNative(four[2], four[3]));
        where |= Vector256.GreaterThan(least, Vector256.Create(smallest)).AsInt32() >>> 1;
        Vector128<int> lowest = Vector128.Min(where.GetLower(), where.GetUpper());
        int at = Math.Min(Math.Min(Math.Min(lowest[0], lowest[1]), Math.Min(lowest[2], lowest[3])), frames.Length - 2);

        (float dx, float dy, float east, float north) =
            (xs[at + 1] - xs[at], ys[at + 1] - ys[at], x - xs[at], y - ys[at]);
        float part = Math.Clamp(((east * dx) + (north * dy)) / ((dx * dx) + (dy * dy) + 1e-12f), 0, 0.99999f);
        double across = MathF.CopySign(MathF.Sqrt(smallest), (east * dy) - (north * dx));
        return (at + (double)part, across * (halfWidths[at] + (part * (halfWidths[at + 1] - halfWidths[at]))), across);
    }

    /// <summary>A point's metres to the right of a node and downstream of it, and the half width there.</summary>
    public (double Right, double Ahead, double HalfWidth) Beside(int station, float x, float y)
    {
        (float east, float north) = (xs[station + 1] - xs[station - 1], ys[station + 1] - ys[station - 1]);
        float length = MathF.Sqrt((east * east) + (north * north)) + 1e-9f;
        (float ahead, float right) = new Frame(xs[station], ys[station], east / length, north / length).Project(x, y);
        return (right, ahead, halfWidths[station]);
    }

    /// <summary>For each block of segments, the box on the map that holds all of the body there.</summary>
    public Box[] Boxes()
    {
        Box[] boxes = new Box[(frames.Length + Block - 1) / Block];
        for (int block = 0; block < boxes.Length; block++)
        {
            Box box = new(float.MaxValue, float.MaxValue, float.MinValue, float.MinValue);
            for (int station = block * Block; station <= (block + 1) * Block; station++)
            {
                float radius = 1.01f * (float)body.Radius(halfWidths[station]);
                box = new(
                    Math.Min(box.West, xs[station] - radius), Math.Min(box.South, ys[station] - radius),
                    Math.Max(box.East, xs[station] + radius), Math.Max(box.North, ys[station] + radius));
            }

            boxes[block] = box;
        }

        return boxes;
    }

    /// <summary>
    /// A backbone's direction is taken over half a correlation length, so that its corners are rounded.
    /// </summary>
    private static Frame[] FramesOf(Body body)
    {
        (Point origin, double reach) = (body.Family.Grid.Origin, body.Shape.CorrelationLength / 4);
        Frame[] frames = new Frame[body.Stations];
        for (int station = 0; station < frames.Length; station++)
        {
            double along = body.AlongAt(station);
            (double x, double y) = body.Axis.Locate(along, 0);
            Frame frame = frames[0];
            if (station == 0 || !body.Axis.IsStraight)
            {
                (double fromX, double fromY) = body.Axis.Locate(along - reach, 0);
                (double toX, double toY) = body.Axis.Locate(along + reach, 0);
                double length = Math.Sqrt(((toX - fromX) * (toX - fromX)) + ((toY - fromY) * (toY - fromY))) + 1e-12;
                frame = new(0, 0, (float)((toX - fromX) / length), (float)((toY - fromY) / length));
            }

            frames[station] = frame with { X = (float)(x - origin.X), Y = (float)(y - origin.Y) };
        }

        return frames;
    }

    internal readonly record struct Box(float West, float South, float East, float North)
    {
        public bool Holds(float x, float y) => y >= South && y <= North && x >= West && x <= East;
    }

    /// <summary>A place and a direction.</summary>
    private readonly record struct Frame(float X, float Y, float East, float North)
    {
        public (float Ahead, float Right) Project(float x, float y) =>
            (((x - X) * East) + ((y - Y) * North), ((x - X) * North) - ((y - Y) * East));
    }
}
