using Strataloom.Engine.Numerics;

namespace Strataloom.Engine.RockPhysics;

/// <summary>
/// Rock physics for many samples. An argument is a column with a value for each sample, or one for all. A result is
/// three columns, one after another, with NaN for a sample that has it anywhere.
/// </summary>
[Bridged]
internal static class RockColumns
{
    private const int Run = 4096;

    /// <summary>Bulk modulus, shear modulus and density.</summary>
    /// <param name="columns">Those three and the fraction, of each part.</param>
    public static double[] Mixed(ReadOnlyMemory<double>[] columns, MixingRule rule) => Each(columns, row =>
    {
        Span<Medium> parts = stackalloc Medium[row.Length / 4];
        Span<double> fractions = stackalloc double[parts.Length];
        for (int n = 0; n < parts.Length; n++)
        {
            (parts[n], fractions[n]) = (new(row[4 * n], row[(4 * n) + 1], row[(4 * n) + 2]), row[(4 * n) + 3]);
        }

        return Moduli(Mixing.Of(parts, fractions, rule));
    });

    /// <param name="columns">Temperature in °C, pressure in bar, and salinity.</param>
    public static double[] Brine(ReadOnlyMemory<double>[] columns) =>
        Each(columns, row => Moduli(BatzleWang.Brine(row[0], row[1] / 10, row[2])));

    /// <param name="columns">Temperature, pressure, API gravity, gas-oil ratio and gas gravity.</param>
    public static double[] Oil(ReadOnlyMemory<double>[] columns) =>
        Each(columns, row => Moduli(BatzleWang.Oil(row[0], row[1] / 10, row[2], row[3], row[4])));

    /// <param name="columns">Temperature, pressure and gas gravity.</param>
    public static double[] Gas(ReadOnlyMemory<double>[] columns) =>
        Each(columns, row => Moduli(BatzleWang.Gas(row[0], row[1] / 10, row[2])));

    /// <summary>Vp, Vs and density with another fluid; infinite where no dry frame could give the rock.</summary>
    /// <param name="columns">
    /// Vp, Vs, density, porosity, the mineral's bulk modulus, and the bulk modulus and density of each fluid.
    /// </param>
    public static double[] Substituted(ReadOnlyMemory<double>[] columns) => Each(columns, row =>
    {
        (double porosity, double mineral) = (row[3], row[4]);
        Medium frame = Medium.OfVelocities(row[0], row[1], row[2]).Drained(porosity, mineral, new(row[5], 0, row[6]));
        Medium rock = frame.Saturated(porosity, mineral, new(row[7], 0, row[8]));
        return frame.Bulk > 0 && frame.Density > 0 && (frame.Bulk <= mineral || porosity == 0)
            ? (rock.Vp, rock.Vs, rock.Density)
            : (double.PositiveInfinity, double.PositiveInfinity, double.PositiveInfinity);
    });

    internal static double[] Each(
        ReadOnlyMemory<double>[] columns, Func<ReadOnlySpan<double>, (double, double, double)> function)
    {
        int count = columns.Max(column => column.Length);
        double[] result = new double[checked(3 * count)];
        Threads.ForRanges(count, Run, (start, end) =>
        {
            Span<double> row = new double[columns.Length];
            for (int n = start; n < end; n++)
            {
                double sum = 0;
                for (int column = 0; column < row.Length; column++)
                {
                    sum += row[column] = columns[column].Span[columns[column].Length == 1 ? 0 : n];
                }

                (result[n], result[count + n], result[(2 * count) + n]) =
                    double.IsNaN(sum) ? (sum, sum, sum) : function(row);
            }
        });
        return result;
    }

    private static (double, double, double) Moduli(Medium medium) => (medium.Bulk, medium.Shear, medium.Density);
}
