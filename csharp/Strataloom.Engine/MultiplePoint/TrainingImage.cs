using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.MultiplePoint;

/// <summary>A cube of facies whose patterns are to be borrowed. A facies is an index into the rising codes.</summary>
public sealed class TrainingImage
{
    /// <summary>A set of facies is held in the bits of one word.</summary>
    public const int MostFacies = 64;

    private readonly Lag padded;
    private readonly int[][] places;

    /// <param name="cube">A code for each cell, x fastest; a negative one leaves the cell out.</param>
    /// <param name="codes">The codes that occur, rising.</param>
    public TrainingImage(ReadOnlyMemory<short> cube, int nx, int ny, int nz, short[] codes)
    {
        Size = new(nx, ny, nz);
        InputException.ThrowIfNotCells("training_image", cube.Length, Size.Volume);
        if (codes.Length > MostFacies)
        {
            throw new InputException($"training_image has {codes.Length} facies; expected at most {MostFacies}");
        }

        // Each row's padding also serves the start of the next, and so does each layer's.
        Reach = Lag.Of(axis => (Size[axis] + 1) / 3);
        Lag rim = Reach + new Lag(1, 1, 1);
        padded = Size + rim;
        int margin = padded.Index(rim);
        Cells = new byte[checked((2 * margin) + (padded.X * padded.Y * nz))];
        Array.Fill(Cells, (byte)codes.Length);

        List<int>[] found = [.. codes.Select(_ => new List<int>())];
        ReadOnlySpan<short> values = cube.Span;
        for (int cell = 0; cell < values.Length; cell++)
        {
            if (Array.BinarySearch(codes, values[cell]) is >= 0 and int facies)
            {
                int place = margin + padded.Index(Size.Position(cell));
                Cells[place] = (byte)facies;
                found[facies].Add(place);
            }
        }

        places = Array.ConvertAll(found, list => list.ToArray());
        Counts = Array.ConvertAll(places, list => list.Length);
        Specks = [.. Enumerable.Range(0, Facies).Select(ShareInSpecks)];
        RunLengths = new(RunLength(new(1, 0, 0)), RunLength(new(0, 1, 0)), RunLength(new(0, 0, 1)));
    }

    public int Facies => places.Length;

    internal Lag Size { get; }

    /// <summary>The longest lag that may be looked up from a cell: longer ones see only the image's middle.</summary>
    internal Lag Reach { get; }

    /// <summary>How many cells have each facies.</summary>
    internal int[] Counts { get; }

    /// <summary>The mean number of cells from one change of facies to the next, along each axis.</summary>
    internal Point RunLengths { get; }

    /// <summary>The commonest facies, in which the others' bodies lie.</summary>
    internal int Background => Array.IndexOf(Counts, Counts.Max());

    /// <summary>The mean thickness in cells of the bodies that lie in the commonest facies.</summary>
    internal double Thickness => 2 * RunLengths.Z * (1 - ((double)Counts.Max() / Counts.Sum()));

    /// <summary>The share of each facies' cells that have no neighbour of the same.</summary>
    internal double[] Specks { get; }

    /// <summary>The image, padded with the value <see cref="Facies"/>, which no datum matches.</summary>
    internal byte[] Cells { get; }

    /// <summary>
    /// The semi-axes of a template in the shape of the image's bodies, with the volume of a ball of this radius. A
    /// round one spends its nodes on other layers, which say little of a thin channel, and the channel breaks.
    /// </summary>
    public Point TemplateRadii(double radius)
    {
        // Chosen on channels 2 and 6 cells thick. A flatter template keeps them longer, and makes them too thin.
        const double Likeness = 0.7, Thick = 6.5, Flattest = 0.35, Shortest = 1.5;
        double[] sides = [.. Enumerable.Range(0, 3).Select(axis => Math.Pow(RunLengths[axis], Likeness))];
        sides[2] *= Math.Clamp(Thickness / Thick, Flattest, 1);
        double Side(int axis) => Math.Max(Shortest, radius * sides[axis] / Math.Cbrt(sides[0] * sides[1] * sides[2]));
        return new(Side(0), Side(1), Side(2));
    }

    /// <summary>The facies without the padding, and <see cref="Snesim.Unknown"/> where a cell is left out.</summary>
    internal byte[] Unpadded()
    {
        int margin = padded.Index(padded - Size);
        return [.. Enumerable.Range(0, Size.Volume).Select(cell => Cells[margin + Step(Size.Position(cell))])
            .Select(facies => facies < Facies ? facies : Snesim.Unknown)];
    }

    /// <summary>What a lag adds to a place in <see cref="Cells"/>.</summary>
    internal int Step(Lag lag) => padded.Index(lag);

    /// <summary>The places of a facies: all of them, or its share of about <paramref name="most"/> in all.</summary>
    internal int[] Places(int facies, int most)
    {
        int[] all = places[facies];
        int count = (int)Math.Min(all.Length, Math.Ceiling((double)most * all.Length / Counts.Sum()));
        int[] sample = new int[count];
        for (int index = 0; index < count; index++)
        {
            // One from each stratum, at random: a fixed stride could fall in step with the image's rows.
            int start = (int)((long)index * all.Length / count), end = (int)((index + 1L) * all.Length / count);
            sample[index] = all[start + default(Seed).Below(end - start, index)];
        }

        return sample;
    }

    private double ShareInSpecks(int facies) => Places(facies, 1 << 14)
        .Average(place => Lag.Faces.Any(face => Cells[place + Step(face)] == facies) ? 0 : 1);

    /// <summary>The mean number of steps from one change of facies to the next.</summary>
    internal double RunLength(Lag unit)
    {
        (int step, long pairs, long changes) = (Step(unit), 0, 0);
        for (int facies = 0; facies < Facies; facies++)
        {
            foreach (int place in places[facies])
            {
                int next = Cells[place + step];
                pairs += next < Facies ? 1 : 0;
                changes += next < Facies & next != facies ? 1 : 0;
            }
        }

        // A body that never ends is as long as the image.
        double longest = Math.Abs(Size.X * unit.X) + Math.Abs(Size.Y * unit.Y) + Math.Abs(Size.Z * unit.Z);
        return Math.Min((pairs + 1.0) / (changes + 1), longest);
    }
}
