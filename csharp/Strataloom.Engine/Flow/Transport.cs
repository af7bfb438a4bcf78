using System.Numerics;
using System.Runtime.CompilerServices;
using Strataloom.Engine.Numerics;
using static Strataloom.Engine.Flow.CellVectors;

namespace Strataloom.Engine.Flow;

/// <summary>
/// Implicit transport of water at fixed total flux. Sweeps go to and fro along y, and take Newton steps on whole
/// columns, in which gravity and capillarity are stiff. Only vectors that are out of balance are visited.
/// </summary>
internal sealed unsafe class Transport
{
    /// <summary>After so many sweeps the few cells that still move are judged twice as leniently, and so on.</summary>
    private const int PatientSweeps = 40, MostSweeps = 8 * PatientSweeps;

    /// <summary>The Newton steps that a slab takes before the sweep moves on.</summary>
    private const int StepsPerSlab = 8;

    /// <summary>The saturation by which a cell may be out of balance, as a share of the model's tolerance.</summary>
    private const double Slack = 0.05;

    private readonly Reservoir rock;
    private readonly Layout layout;
    private readonly Progress progress;
    private readonly Imbalances cells;
    private readonly SlabNewton[] members;

    public Transport(Reservoir rock, Progress progress)
    {
        (this.rock, layout, this.progress, cells) = (rock, rock.Layout, progress, new Imbalances(rock));
        members = [.. Enumerable.Range(0, layout.Team.Size).Select(_ => new SlabNewton(rock, cells))];
    }

    /// <summary>Finds the saturations at the end of a step; false if the sweeps do not converge.</summary>
    public bool Solve(double days)
    {
        cells.Begin(days, Slack * rock.Model.Tolerance);
        for (int sweep = 1; cells.Any; sweep++)
        {
            progress.ThrowIfCancelled();
            if (sweep > MostSweeps)
            {
                return false;
            }

            // Blocks that run together must not touch, so that the result does not depend on which is first.
            bool back = sweep % 2 == 0;
            layout.ForBlocks(block => Sweep(block, back), rock.Network.IsLocal, first: 0, stride: 2);
            layout.ForBlocks(block => Sweep(block, back), rock.Network.IsLocal, first: 1, stride: 2);
            cells.Supply(wakeAll: false);
            cells.Loosen(sweep % PatientSweeps == 0 ? 2 : 1);
        }

        return true;
    }

    /// <summary>
    /// Divides the total flux between the phases, and returns how far it is from Darcy's law at the present
    /// mobilities, as a share of it in the energy norm.
    /// </summary>
    /// <param name="faces">With the heads that restrained this pass.</param>
    /// <param name="conductance">Of each face, when the flux was found.</param>
    public double SplitFluxes(Faces faces, double days, float* conductance)
    {
        var split = new Split(faces, conductance);
        Split[] parts = layout.Map(block => Faces.Visit(rock.Network, block, split));

        // A reservoir near rest is judged against a millionth of its pore volume falling through a millibar.
        double least = (1e-9 * rock.Network.TotalPoreVolume / days) + double.Epsilon;
        return Math.Sqrt(parts.Sum(part => Vector.Sum(part.Error))
            / (parts.Sum(part => Vector.Sum(part.Energy)) + least));
    }

    private void Sweep(Block block, bool back)
    {
        for (int n = block.First; n < block.End; n++)
        {
            int j = back ? block.End - 1 - (n - block.First) : n, steps = 0;
            while (steps < StepsPerSlab && members[block.Member].Step(j))
            {
                steps++;
            }
        }
    }

    private struct Split(Faces faces, float* conductance) : IFaceKernel
    {
        public Vector<float> Error, Energy;

        [MethodImpl(Inline)]
        public void Visit(nint a, nint b, nint face, bool vertical)
        {
            Vector<float> v = At(faces.Flux + face), t = At(faces.Transmissibility + face);
            Vector<float> wa = At(faces.WaterMobility + a), wb = At(faces.WaterMobility + b);
            Vector<float> oa = At(faces.OilMobility + a), ob = At(faces.OilMobility + b);
            Vector<float> g = Fma(t, At(faces.Capillary + b) - At(faces.Capillary + a), At(faces.Buoyancy + face));
            Faces.Upstream(v, g, wa, wb, oa, ob, out Vector<float> water, out Vector<float> oil);
            Vector<float> inverse = Vector<float>.One / (water + oil + All(1e-20f));
            Vector<float> waterFlux = water * inverse * Fma(oil, g, v), oilFlux = oil * inverse * (v - (water * g));
            At(faces.WaterFlux + face) =
                waterFlux * Upwind(waterFlux, At(faces.WaterShrinkage + a), At(faces.WaterShrinkage + b));
            At(faces.OilFlux + face) =
                oilFlux * Upwind(oilFlux, At(faces.OilShrinkage + a), At(faces.OilShrinkage + b));

            faces.Drive(a, b, out Vector<float> waterDrive, out Vector<float> oilDrive, out Vector<float> weight);
            (water, oil) = (t * Upwind(waterDrive, wa, wb), t * Upwind(oilDrive, oa, ob));
            Vector<float> gap = Fma(water, waterDrive, Fma(oil, oilDrive, -v));
            Vector<float> resistance = Vector<float>.One / (water + oil + At(conductance + face) + All(1e-20f));
            if (vertical)
            {
                Vector<float> stiffer = Fma(faces.Restoring(a, b, face, weight), water + oil, Vector<float>.One);
                gap /= stiffer;
                resistance *= stiffer;
            }

            Error = Fma(gap * resistance, gap, Error);
            Energy = Fma(v * resistance, v, Energy);
        }
    }
}
