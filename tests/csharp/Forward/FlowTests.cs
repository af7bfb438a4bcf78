using MathNet.Numerics.LinearAlgebra;
using Strataloom.Engine.Flow;
using Strataloom.Engine.Numerics;

namespace Strataloom.Tests;

public unsafe class FlowTests
{
    [Theory]
    [InlineData(19, 7, 3, 1.0)]
    [InlineData(1, 30, 4, 1.0)]
    [InlineData(33, 9, 1, 0.1)]
    [InlineData(8, 17, 2, 10.0)]
    public void The_vector_pressure_solver_agrees_with_a_dense_factorisation(int nx, int ny, int nz, double anisotropy)
    {
        using var layout = new Layout(nx, ny, nz);
        using var multigrid = new Multigrid(nx, ny, nz, anisotropy);
        var random = new Random(1);
        int[] cells =
            [.. Enumerable.Range(0, nx * ny * nz).Select(n => layout.Index(n % nx, n / nx % ny, n / nx / ny))];
        Matrix<double> dense = Matrix<double>.Build.Dense(cells.Length, cells.Length);
        Vector<double> sources = Vector<double>.Build.Dense(cells.Length);
        foreach ((int n, int cell) in cells.Index())
        {
            sources[n] = multigrid.Residual[cell] = random.NextSingle() - 0.4f;
            dense[n, n] += multigrid.Storage[cell] = 0.01f;
            (bool Exists, int Next)[] neighbours =
                [(n % nx < nx - 1, n + 1), (n / nx % ny < ny - 1, n + nx), (n / nx / ny < nz - 1, n + (nx * ny))];
            foreach ((int axis, (_, int next)) in neighbours.Index().Where(face => face.Item.Exists))
            {
                float conductance = multigrid.Conductance[axis][cell] = MathF.Pow(1000, random.NextSingle());
                (dense[n, n], dense[next, next]) = (dense[n, n] + conductance, dense[next, next] + conductance);
                dense[n, next] = dense[next, n] = -conductance;
            }
        }

        var solver = new PressureSolver(layout, multigrid, [], new Progress());
        Assert.True(solver.Solve(tolerance: 0, guess: null));
        Vector<double> exact = dense.Cholesky().Solve(sources);
        Assert.All(cells.Index(), cell => Assert.Equal(exact[cell.Index], solver.Change[cell.Item], 1e-3));
    }
}
