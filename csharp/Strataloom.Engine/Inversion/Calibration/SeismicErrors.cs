namespace Strataloom.Engine.Inversion;

/// <summary>
/// How recorded seismic departs from the textbook's, in which the wavelet and the wells are exact, nothing outside the
/// grid reflects, and the noise is independent from trace to trace. <see cref="WellCalibration"/> estimates it.
/// </summary>
public sealed record SeismicErrors
{
    public static SeismicErrors Textbook { get; } = new();

    /// <summary>Whether rock above and below the grid reflects into it.</summary>
    public bool Margin { get; init; }

    /// <summary>Whether all but the margin is as in the textbook.</summary>
    internal bool IsPlain => Whiteness is null;

    /// <summary>The share of the noise that is independent from trace to trace, and its standard error.</summary>
    internal (double Share, double Error)? Whiteness { get; init; }

    /// <summary>Noise at every frequency alike, as a share of the noise with the wavelet's spectrum.</summary>
    internal double Floor { get; init; }

    /// <summary>
    /// The seismic plus this multiple of its roughness is <see cref="SharpGain"/> times the unsmeared seismic.
    /// </summary>
    internal double Sharpening { get; init; }

    internal double SharpGain { get; init; } = 1;

    /// <summary>The share of the noise that is left once the smearing is allowed for.</summary>
    internal double SharpNoise { get; init; } = 1;

    /// <summary>The standard deviation of the wavelet's relative amplitude, and of its phase in radians.</summary>
    internal double WaveletDeviation { get; init; }

    /// <summary>Stretches of the prior's wells, with the probability of each shift.</summary>
    internal (LoggedRun Run, double[] Shifts)[] Logs { get; init; } = [];
}
