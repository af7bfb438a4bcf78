using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Flow;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Numerics;
using Strataloom.Engine.Storage;

namespace Strataloom.Tests;

public unsafe class FlowTests
{
    [Theory]
    [InlineData(19, 7, 3, 0)]
    [InlineData(1, 30, 4, 0)]
    [InlineData(33, 9, 1, 0)]
    [InlineData(8, 17, 2, 40)]
    [InlineData(13, 6, 5, 200)]
    public void The_vector_pressure_solver_agrees_with_a_dense_factorisation(int nx, int ny, int nz, int irregular)
    {
        var geometry = new RandomGeometry(nx, ny, nz, irregular);
        using var network = new Network(geometry, null!, [0], new Team(1));
        var matrix = new PressureMatrix(network, []);
        new Span<float>(network.Transmissibility, network.FaceCount).CopyTo(new(matrix.Conductance, network.FaceCount));
        Matrix<double> dense = Matrix<double>.Build.Dense(geometry.Cells, geometry.Cells);
        Vector<double> sources = Vector<double>.Build.Dense(geometry.Cells);
        var random = new Random(1);
        for (int cell = 0; cell < geometry.Cells; cell++)
        {
            sources[cell] = matrix.Residual[network.Layout.Locate(cell)] = random.NextSingle() - 0.4f;
            dense[cell, cell] = matrix.Storage[network.Layout.Locate(cell)] = 0.01f;
        }

        foreach ((int a, int b, double conductance, _) in geometry.Connections)
        {
            (dense[a, a], dense[b, b]) = (dense[a, a] + conductance, dense[b, b] + conductance);
            dense[a, b] = dense[b, a] -= conductance;
        }

        using var solver = new PressureSolver(matrix, new Progress());
        Assert.True(solver.Solve(tolerance: 0, reduction: 1e-6, guess: null));
        Vector<double> exact = dense.Cholesky().Solve(sources);
        double Found(int cell) => solver.Change[network.Layout.Locate(cell)];
        Assert.All(exact.Index(), cell => Assert.Equal(cell.Item, Found(cell.Index), 1e-3));
    }

    [Fact]
    public void A_closed_tank_loses_pressure_by_its_compressibility()
    {
        FlowWell well = new(false, [12], [new(0, RateKind.Oil, 1, 1)]);
        double[][] curves = [[0, 1], [0, 1], [1, 0]];
        var model = new FlowSimulator(
            new Grid(5, 5, 1, 100, 100, 10), [well], [50], 200, new(0.5, 1000, 0), new(1, 800, 1e-4), 0, curves,
            [1], [1], 5);
        Ensemble<double> production = new(1, FlowSimulator.Quantities);
        Ensemble<float> Filled(float value) => new(Enumerable.Repeat(value, 25).ToArray());
        Assert.Equal([""], model.Run(Filled(0.2f), Filled(1e4f), production, null, null, null, null, new Progress()));

        // 50 m³ out of 500,000 is 1 bar, and the well's datum lies under 5 m of oil.
        Assert.Equal(200 + (5 * 800 * 9.80665e-5) - 1, production[0].Span[3], 0.005);
    }

    /// <summary>A whole stencil, and some connections between any cells.</summary>
    private sealed class RandomGeometry : FlowGeometry
    {
        public RandomGeometry(int nx, int ny, int nz, int irregular)
            : base(nx, ny, nz)
        {
            var random = new Random(2);
            IEnumerable<(int A, int B)> pairs = Enumerable.Range(0, Cells).SelectMany(n => new[]
            {
                (n, n % nx < nx - 1 ? n + 1 : n),
                (n, n / nx % ny < ny - 1 ? n + nx : n),
                (n, n / nx / ny < nz - 1 ? n + (nx * ny) : n),
            });
            pairs = pairs.Concat(Enumerable.Range(0, irregular).Select(_ => (random.Next(Cells), random.Next(Cells))));
            Connections = [.. pairs.Where(pair => pair.A != pair.B)
                .Select(pair => new Connection(pair.A, pair.B, MathF.Pow(1000, random.NextSingle()), -1))];
        }

        public List<Connection> Connections { get; }

        public override double Depth(int cell) => 0;

        public override double Thickness(int cell) => 1;

        public override double ConnectionFactor(CellRock rock, Completion completion) => 0;

        public override void Connect(CellRock rock, Span<double> poreVolumes, Action<Connection> add)
        {
            poreVolumes.Fill(1);
            Connections.ForEach(add);
        }
    }
}
