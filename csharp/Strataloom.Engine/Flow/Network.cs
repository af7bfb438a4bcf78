using System.Runtime.CompilerServices;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// One realization's pore volumes and connections, arranged for vectors. Cells that no well can reach take no part.
/// A face between neighbours in the grid has the number of the cell before it, plus <see cref="Stride"/> for each
/// axis. Any other connection is a lane of a <see cref="Bundle"/>, so that the same kernels serve both.
/// </summary>
internal sealed unsafe class Network : IDisposable
{
    /// <summary>In m³: a cell with less neither holds nor passes fluid.</summary>
    private const double LeastPoreVolume = 1e-6;

    private readonly int[] bundleStarts;

    /// <param name="wellCells">The cells that wells open, from which the others must be reached.</param>
    public Network(FlowGeometry geometry, CellRock rock, IEnumerable<int> wellCells, Team team)
    {
        (int nx, int ny, int cells) = (geometry.Nx, geometry.Ny, geometry.Cells);
        double[] pores = new double[cells];
        float[][] regular = [new float[cells], new float[cells], new float[cells]];
        List<Connection> irregular = [];
        geometry.Connect(rock, pores, connection =>
        {
            (int a, int b) =
                (Math.Min(connection.First, connection.Second), Math.Max(connection.First, connection.Second));
            int axis =
                b - a == nx * ny ? 2 : b - a == nx && b % (nx * ny) >= nx ? 1 : b - a == 1 && b % nx > 0 ? 0 : -1;
            if (connection.Transmissibility > 0 && axis >= 0)
            {
                regular[axis][a] += (float)connection.Transmissibility;
            }
            else if (connection.Transmissibility > 0 && a != b)
            {
                irregular.Add(connection);
            }
        });

        int[] steps = [1, nx, nx * ny];
        bool[] live = Reach(pores, regular, steps, irregular, wellCells);
        Layout = new Layout(nx, ny, geometry.Nz, live, team);
        Stride = Layout.Length + Layout.Margin + (4 * Width);
        irregular.RemoveAll(each => !live[each.First] || !live[each.Second]);
        (Links, Bundles, List<(int Face, double Value)> lanes) = Gather(irregular);
        IsLocal = Links.All(link => Math.Abs(Layout.Indices(link.First).J - Layout.Indices(link.Second).J) <= 1);
        bundleStarts = new int[(Layout.Length / Width) + 1];
        foreach (Bundle bundle in Bundles)
        {
            bundleStarts[(bundle.Own / Width) + 1]++;
        }

        for (int vector = 1; vector < bundleStarts.Length; vector++)
        {
            bundleStarts[vector] += bundleStarts[vector - 1];
        }

        PoreVolume = Layout.Cells<float>();
        Transmissibility = Faces();
        lanes.ForEach(lane => Transmissibility[lane.Face] += (float)lane.Value);
        Fill(pores, regular, steps);
    }

    public Layout Layout { get; }

    /// <summary>The distance between the faces of one cell along successive axes.</summary>
    public int Stride { get; }

    /// <summary>Each irregular connection once.</summary>
    public Link[] Links { get; }

    /// <summary>Each irregular connection twice, once for the vector at either end; in the order of those.</summary>
    public Bundle[] Bundles { get; }

    /// <summary>In m³, at the rock's reference pressure; 0 in cells that take no part.</summary>
    public float* PoreVolume { get; }

    public double TotalPoreVolume { get; private set; }

    public int LiveCells { get; private set; }

    /// <summary>The typical transmissibility along x over that along y.</summary>
    public double Anisotropy { get; private set; }

    /// <summary>In m³ cP/day/bar.</summary>
    public float* Transmissibility { get; }

    /// <summary>Whether every connection stays within a slab or goes to the next.</summary>
    public bool IsLocal { get; }

    public int FaceCount => (3 * Stride) + (Bundles.Length * Width);

    /// <summary>An array of zeros, one for each face and some more.</summary>
    public float* Faces(int more = 0) => Layout.Zeros<float>(FaceCount + more);

    [MethodImpl(Inline)]
    public ReadOnlySpan<Bundle> BundlesOf(nint vector) =>
        new(Bundles, bundleStarts[Number(vector)], bundleStarts[Number(vector) + 1] - bundleStarts[Number(vector)]);

    public ReadOnlySpan<Bundle> BundlesOfSlab(int slab) => BundlesOf(new Block(slab, slab + 1, 0));

    public ReadOnlySpan<Bundle> BundlesOf(Block block) =>
        Bundles.AsSpan(bundleStarts[block.First * Layout.Slab / Width]..bundleStarts[block.End * Layout.Slab / Width]);

    public void Dispose() => Layout.Dispose();

    /// <summary>Joins connected cells into sets, and keeps those that hold a well.</summary>
    private static bool[] Reach(
        double[] pores, float[][] regular, int[] steps, List<Connection> irregular, IEnumerable<int> wellCells)
    {
        int[] parents = [.. Enumerable.Range(0, pores.Length)];
        int Root(int cell)
        {
            while (parents[cell] != cell)
            {
                cell = parents[cell] = parents[parents[cell]];
            }

            return cell;
        }

        void Join(int a, int b)
        {
            if (pores[a] >= LeastPoreVolume && pores[b] >= LeastPoreVolume)
            {
                (a, b) = (Root(a), Root(b));
                parents[Math.Max(a, b)] = Math.Min(a, b);
            }
        }

        for (int axis = 0; axis < 3; axis++)
        {
            for (int cell = 0; cell < pores.Length; cell++)
            {
                if (regular[axis][cell] > 0)
                {
                    Join(cell, cell + steps[axis]);
                }
            }
        }

        irregular.ForEach(each => Join(each.First, each.Second));
        bool[] live = new bool[pores.Length];
        foreach (int cell in wellCells)
        {
            live[Root(cell)] = pores[cell] >= LeastPoreVolume;
        }

        for (int cell = 0; cell < live.Length; cell++)
        {
            live[cell] = live[Root(cell)];
        }

        return live;
    }

    /// <summary>Connections that leave one vector by the same offset share a bundle.</summary>
    private (Link[], Bundle[], List<(int, double)>) Gather(List<Connection> irregular)
    {
        long Key(int from, int to) => ((long)(from - (from % Width)) << 32) + (to - (from % Width) + Width);
        long[] keys = new long[2 * irregular.Count];
        int[] ends = [.. Enumerable.Range(0, keys.Length)], places = new int[keys.Length], faces = new int[keys.Length];
        foreach ((int n, Connection each) in irregular.Index())
        {
            (int a, int b) =
                (places[2 * n], places[(2 * n) + 1]) = (Layout.Locate(each.First), Layout.Locate(each.Second));
            (keys[2 * n], keys[(2 * n) + 1]) = (Key(a, b), Key(b, a));
        }

        Array.Sort(keys, ends);
        List<Bundle> bundles = [];
        for (int n = 0; n < keys.Length; n++)
        {
            if (n == 0 || keys[n] != keys[n - 1])
            {
                bundles.Add(new((int)(keys[n] >> 32), (int)keys[n] - Width, (3 * Stride) + (bundles.Count * Width)));
            }

            faces[ends[n]] = bundles[^1].Face + (places[ends[n]] % Width);
        }

        List<Link> links = [];
        List<(int, double)> lanes = [];
        HashSet<int> seen = [];
        foreach ((int n, Connection each) in irregular.Index())
        {
            lanes.AddRange((faces[2 * n], each.Transmissibility), (faces[(2 * n) + 1], each.Transmissibility));
            if (seen.Add(Math.Min(faces[2 * n], faces[(2 * n) + 1])))
            {
                links.Add(new(places[2 * n], places[(2 * n) + 1], faces[2 * n], each.Axis));
            }
        }

        return ([.. links], [.. bundles], lanes);
    }

    private void Fill(double[] pores, float[][] regular, int[] steps)
    {
        bool[] live = Layout.Live;
        double[] sums = new double[3], counts = new double[3];
        for (int cell = 0, row = 0; row < Layout.Ny * Layout.Nz; row++)
        {
            for (int i = 0, c = Layout.Index(0, row % Layout.Ny, row / Layout.Ny); i < Layout.Nx; i++, c++, cell++)
            {
                if (!live[cell])
                {
                    continue;
                }

                TotalPoreVolume += PoreVolume[c] = (float)pores[cell];
                LiveCells++;
                for (int axis = 0; axis < 3; axis++)
                {
                    if (regular[axis][cell] > 0 && live[cell + steps[axis]])
                    {
                        sums[axis] += MathF.Sqrt(Transmissibility[(axis * Stride) + c] = regular[axis][cell]);
                        counts[axis]++;
                    }
                }
            }
        }

        Anisotropy = sums[0] * sums[1] > 0 ? Math.Pow(sums[0] * counts[1] / (sums[1] * counts[0]), 2) : 1;
    }
}

/// <summary>An irregular connection between two places in the layout.</summary>
/// <param name="Face">Holds the flux from the earlier place to the later.</param>
/// <param name="Axis">As a <see cref="Connection"/>'s.</param>
internal readonly record struct Link(int First, int Second, int Face, int Axis);

/// <summary>
/// Faces from a vector's cells to as many in a row elsewhere; lanes that are not connected have no transmissibility.
/// Both bundles of a connection compute its flux from the earlier cell to the later, so they agree to the last bit.
/// </summary>
internal readonly record struct Bundle(int Own, int Other, int Face)
{
    public int First => Math.Min(Own, Other);

    public int Second => Math.Max(Own, Other);

    /// <summary>Turns the flux into that out of the own cells.</summary>
    public float Outward { get; } = Own < Other ? 1 : -1;
}
