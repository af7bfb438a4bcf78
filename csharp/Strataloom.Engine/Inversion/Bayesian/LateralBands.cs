namespace Strataloom.Engine.Inversion;

/// <summary>The lateral cosines in bands of half an octave along each axis, over which spectra are averaged.</summary>
internal sealed class LateralBands
{
    private const int PerAxis = 11;
    private readonly LateralCosines cosines;

    public LateralBands(LateralCosines cosines)
    {
        static int Band(int cosine, int count) => (int)(2 * Math.Log2(1 + (32.0 * cosine / count)));
        (this.cosines, int nx, int ny) = (cosines, cosines.Nx, cosines.Ny);
        Places = [.. Enumerable.Range(0, nx * ny)
            .GroupBy(n => (Band(n / nx, ny) * PerAxis) + Band(n % nx, nx), cosines.Place)
            .OrderBy(band => band.Key).Select(band => band.ToArray())];
    }

    /// <summary>Each band's places in a padded map. The last band has the shortest waves.</summary>
    public int[][] Places { get; }

    /// <summary>The share of a cosine that is left when the mean of its neighbours is taken from each trace.</summary>
    public double Roughness(int place)
    {
        static double Along(int cosine, int count) => 1 - double.CosPi((double)cosine / count);
        int axes = Math.Max(1, (cosines.Nx > 1 ? 1 : 0) + (cosines.Ny > 1 ? 1 : 0));
        return (Along(place % cosines.Row, cosines.Nx) + Along(place / cosines.Row, cosines.Ny)) / axes;
    }
}
