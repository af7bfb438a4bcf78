namespace Strataloom.Engine.Objects;

/// <summary>A body's main axis: a straight line, or a backbone of equal segments.</summary>
internal sealed class Axis
{
    private readonly Segment[] segments;
    private readonly double half;

    public Axis(double x, double y, double azimuth, double length) =>
        (segments, half) = ([Segment.Towards(x, y, azimuth)], length / 2);

    /// <summary>A backbone with its middle at (x, y), whose segments follow an azimuth map.</summary>
    public Axis(double x, double y, Func<double, double, double> azimuthAt, double length, int count)
    {
        (segments, half) = (new Segment[count], length / count / 2);
        foreach (int sense in (ReadOnlySpan<int>)[1, -1])
        {
            Segment last = Segment.Towards(x, y, azimuthAt(x, y));
            (double endX, double endY, double step) = (x, y, sense * half);
            for (int index = (count + sense) / 2; index >= 0 && index < count; index += sense)
            {
                Segment next = Segment.Towards(0, 0, azimuthAt(endX + (step * last.East), endY + (step * last.North)));

                // A map may give the same line as 10 or as 190 degrees; a backbone never doubles back.
                int turn = (next.East * last.East) + (next.North * last.North) < 0 ? -1 : 1;
                (double east, double north) = (turn * next.East, turn * next.North);
                segments[index] = last = new(endX + (step * east), endY + (step * north), east, north);
                (endX, endY) = (last.X + (step * east), last.Y + (step * north));
            }
        }
    }

    public bool IsStraight => segments.Length == 1;

    /// <summary>Metres along the axis from its middle, and to the right of it.</summary>
    public (double Along, double Aside) Project(double x, double y)
    {
        if (IsStraight)
        {
            return segments[0].Project(x, y);
        }

        (double nearest, double along, double aside) = (double.MaxValue, 0, 0);
        for (int index = 0; index < segments.Length; index++)
        {
            (double ahead, double right) = segments[index].Project(x, y);
            double within = Math.Clamp(
                ahead, index == 0 ? double.MinValue : -half, index == segments.Length - 1 ? double.MaxValue : half);
            double squared = (right * right) + ((ahead - within) * (ahead - within));
            if (squared < nearest)
            {
                (nearest, along, aside) = (squared, Middle(index) + within, right);
            }
        }

        return (along, Math.CopySign(Math.Sqrt(nearest), aside));
    }

    public (double X, double Y) Locate(double along, double aside)
    {
        int index = Math.Clamp((int)((along / (2 * half)) + (segments.Length / 2.0)), 0, segments.Length - 1);
        (double x, double y, double east, double north) = segments[index];
        double ahead = along - Middle(index);
        return (x + (ahead * east) + (aside * north), y + (ahead * north) - (aside * east));
    }

    private double Middle(int index) => ((2 * index) + 1 - segments.Length) * half;

    private readonly record struct Segment(double X, double Y, double East, double North)
    {
        public static Segment Towards(double x, double y, double azimuth)
        {
            (double east, double north) = double.SinCosPi(azimuth / 180);
            return new(x, y, east, north);
        }

        public (double Along, double Aside) Project(double x, double y) =>
            (((x - X) * East) + ((y - Y) * North), ((x - X) * North) - ((y - Y) * East));
    }
}
