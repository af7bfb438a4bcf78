using System.Numerics;
using MathNet.Numerics.IntegralTransforms;

namespace Strataloom.Engine.Numerics;

/// <summary>A transform of any length as a convolution of a fast one (Bluestein, 1970).</summary>
internal sealed unsafe class ChirpFft
{
    private readonly LaneFft fast;
    private readonly Phasor[] chirp, response;

    public ChirpFft(int length)
    {
        fast = new(LaneFft.FastLength((2 * length) - 1));
        double HalfTurns(long n) => (double)(n * n % (2 * length)) / length;
        chirp = [.. Enumerable.Range(0, length).Select(n => new Phasor(-HalfTurns(n)))];
        var kernel = new Complex[Room];
        for (int n = 0; n < length; n++)
        {
            kernel[n] = kernel[(Room - n) % Room] = Complex.FromPolarCoordinates(1.0 / Room, Math.PI * HalfTurns(n));
        }

        Fourier.Forward(kernel, FourierOptions.NoScaling);
        response = Array.ConvertAll(kernel, factor => new Phasor(factor.Phase / Math.PI, factor.Magnitude));
    }

    public int Room => fast.Length;

    public ComplexLanes* Transform(ComplexLanes* line, ComplexLanes* spare, bool backwards)
    {
        for (int n = 0; n < Room; n++)
        {
            line[n] = n < chirp.Length ? (backwards ? line[n].Conjugate() : line[n]) * chirp[n] : default;
        }

        ComplexLanes* waves = fast.Forward(line, spare);
        for (int n = 0; n < Room; n++)
        {
            waves[n] *= response[n];
        }

        waves = fast.Inverse(waves, waves == line ? spare : line);
        for (int n = 0; n < chirp.Length; n++)
        {
            ComplexLanes wave = waves[n] * chirp[n];
            waves[n] = backwards ? wave.Conjugate() : wave;
        }

        return waves;
    }
}
