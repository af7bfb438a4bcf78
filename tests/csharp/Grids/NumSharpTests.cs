using NumSharp;
using Strataloom.Engine;
using Strataloom.Engine.Grids;
using Strataloom.Engine.Storage;

namespace Strataloom.Tests;

public class NumSharpTests
{
    private static readonly Grid Grid = new(4, 3, 2, dx: 10, dy: 20, origin: new(500, 600, 700));

    [Fact]
    public void An_ensemble_and_its_view_share_their_memory_even_after_a_collection()
    {
        var ensemble = new Ensemble<float>(5, Grid.Cells);
        NDArray view = Grid.View(ensemble.Slice(1, 3));
        GC.Collect(2, GCCollectionMode.Forced, blocking: true, compacting: true);
        ensemble[2].Span[Grid.Index(3, 1, 1)] = 7;
        view[2, 0, 2, 1] = 9f;
        Assert.Equal([3, 2, 3, 4], view.shape);
        Assert.Equal((7f, 9f), ((float)view[1, 1, 1, 3], ensemble[3].Span[Grid.Index(1, 2, 0)]));
        Assert.Equal(7f, (float)Grid.View(ensemble[2])[1, 1, 3]);
    }

    [Fact]
    public void The_engine_fills_a_slice_of_a_NumSharp_array_in_place()
    {
        NDArray all = np.zeros(new Shape(5, 2, 3, 4), np.int16);
        Grid.Ensemble<short>(all["2:4"])[1].Span[Grid.Index(3, 1, 1)] = 6;
        Assert.Equal(6, (short)all[3, 1, 1, 3]);
    }

    [Fact]
    public void Memory_that_cannot_be_shared_is_refused()
    {
        NDArray all = np.zeros(new Shape(5, 2, 3, 4), np.float32);
        Assert.Throws<InputException>(() => Grid.Ensemble<float>(all["::2"]));
        Assert.Throws<InputException>(() => Grid.Ensemble<int>(all));
        Assert.Throws<InputException>(() => Grid.Ensemble<float>(all.reshape(5, 4, 3, 2)));
        Assert.Throws<InputException>(() => Grid.View(new Ensemble<float>(new float[24], new float[24])));
    }

    [Fact]
    public void Centres_lie_half_a_cell_in() =>
        Assert.Equal([535, 630, 701.5], Grid.Centres()[1, 1, 3].ToArray<double>());
}
