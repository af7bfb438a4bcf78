"""From fine grids to coarse ones."""

import numpy as np
import pytest
import xarray as xr
from faulted_cases import faulted
from pytest import approx
from scipy import stats

import strataloom as sl

FINE = sl.Grid(6, 4, 4, 10, 20, 2, origin=(4e5, 6e6, 1000), rotation=30)
COARSE = sl.coarsen(FINE, i=3, j=2, k=2)


def random(grid, *count, seed=0):
    return grid.label(np.random.default_rng(seed).uniform(0.05, 0.35, (*count, *grid.shape)))


def blocks(values):
    return (
        np.reshape(np.asarray(values), (2, 2, 2, 2, 2, 3))
        .transpose(0, 2, 4, 1, 3, 5)
        .reshape(2, 2, 2, -1)
    )


@pytest.mark.parametrize(
    "average, mean",
    {
        "arithmetic": np.mean,
        "geometric": stats.gmean,
        "harmonic": stats.hmean,
        "sum": np.sum,
    }.items(),
)
def test_nested_means_are_those_of_the_blocks(average, mean):
    cube = random(FINE)
    assert sl.upscale(cube, COARSE, average).values == approx(mean(blocks(cube), axis=-1))


def test_facies_take_the_most_frequent_and_saturation_its_pore_volume():
    poro, sw = random(FINE, 2), random(FINE, seed=1)
    facies = (poro[0] > 0.15).astype(np.int16) * 7
    found = sl.upscale(
        xr.Dataset({"f": facies, "poro": poro, "sw": sw}), COARSE, weights={"sw": "poro"}
    )
    shares = blocks(facies).mean(axis=-1) / 7
    assert found["f"].dtype == np.int16
    assert (found["f"].values == 7 * (shares > 0.5))[shares != 0.5].all()
    assert (found["sw"] * found["poro"])[1].values == approx(blocks(poro[1] * sw).mean(axis=-1))


@pytest.mark.parametrize("axis", range(3))
def test_permeability_is_harmonic_across_layers_and_arithmetic_along_them(axis):
    grid, layers = sl.Grid(3, 3, 3), np.array([1, 10, 100.0])
    cube = grid.label(np.broadcast_to(layers.reshape(np.roll([3, 1, 1], axis)), grid.shape))
    found = [sl.upscale(cube, sl.coarsen(grid, i=3, j=3, k=3), f"along_{n}").item() for n in "kji"]
    assert found == approx(np.roll([stats.hmean(layers), 37, 37], axis))


def test_a_chequerboards_permeability_is_the_geometric_mean_and_a_seal_stops_flow():
    grid = sl.Grid(2, 2)
    coarse = sl.coarsen(grid, i=2, j=2)
    assert sl.upscale([[1.0, 100], [100, 1]], coarse, "along_i", grid=grid).item() == approx(10)
    assert sl.upscale([[0.0, 100], [0, 1]], coarse, "along_i", grid=grid).item() == 0


def test_grids_that_are_not_nested_share_their_true_overlaps():
    fine, coarse = sl.Grid(3, 1, 5, 10, 10, 1.4), sl.Grid(2, 1, 2, 15, 10, 3.5)
    cube = random(fine)
    expected = cube.values.repeat(2, 0).repeat(2, 2).reshape(2, 5, 1, 2, 3).mean(axis=(1, 4))
    assert sl.upscale(cube, coarse).values == approx(expected)


@pytest.mark.parametrize("i, j, k, left", [(2, 3, 3, False), (4, 2, 6, True), (1, 4, 1, True)])
def test_a_coarsened_faulted_grid_keeps_each_zones_pore_volume(i, j, k, left):
    active = np.random.default_rng(0).random((6, 9, 10)) > 0.2
    fine = faulted(left=left, active=active, zones=[1, 1, 1, 1, 2, 2])
    poro, coarse = random(fine), sl.coarsen(fine, i=i, j=j, k=k)
    before, after = (
        sl.oil_in_place(p).table for p in (poro, sl.upscale(poro, coarse, "conserved"))
    )
    assert after["pore"].to_numpy() == approx(before["pore"].to_numpy(), rel=1e-5)


def test_zones_keep_their_own_rock_on_a_grid_with_other_cells_and_horizons():
    y, x = np.mgrid[0:501:20, 0:701:20]
    top = sl.Surface(2000 + 15 * np.sin(x / 90) + 0.03 * y, 20, 20)
    build = sl.CornerPointGrid.from_surfaces
    fine, coarse = build([top, top + 6, top + 14], 4, 20), build(
        [top, top + 6, top + 14], 2, 70, 50
    )
    layers = fine.label(np.broadcast_to(np.arange(8.0)[:, None, None] / 10, fine.shape))
    found = sl.upscale(layers, coarse).values
    assert found == approx(
        np.broadcast_to([[[0.05]], [[0.25]], [[0.45]], [[0.65]]], found.shape), abs=1e-5
    )
    kept = sl.upscale(layers, coarse, "conserved")
    assert sl.pore_volumes(kept).p50 == approx(sl.pore_volumes(layers).p50, rel=1e-5)


def test_a_faulted_grid_is_sampled_into_a_turned_box_where_it_lies():
    fine = faulted()
    centre = fine.centres.mean(axis=(0, 1, 2))
    box = sl.Grid(3, 3, 2, 50, 50, 3, origin=centre - (75, 75, 3))
    with pytest.warns(sl.DataWarning, match="of the fine grid's volume lies in no coarse cell"):
        found = sl.upscale(fine.label(fine.centres[..., 0] - centre[0]), box)
    points = box.replace(nx=60, ny=60, nz=12, dx=2.5, dy=2.5, dz=0.5).centres.reshape(-1, 3)
    sampled = fine.centres[..., 0].ravel()[fine.cells_at(points)] - centre[0]
    expected = sampled.reshape(2, 6, 3, 20, 3, 20).mean(axis=(1, 3, 5))
    assert found.values == approx(expected, abs=50 / 8)
    assert np.abs(found.values - expected).mean() < 1.5


def test_a_named_fault_still_parts_the_coarse_grid():
    faces = [(k, j, 4, 0) for k in range(6) for j in range(9)]
    coarse = sl.coarsen(faulted(faults={"F": sl.Fault(faces, 0.1)}), i=2, j=3, k=6)
    assert coarse.faults["F"] == sl.Fault([(0, j, 1, 1) for j in range(3)], 0.1)


def test_grids_apart_and_unknown_names_are_refused():
    with pytest.raises(sl.InputError, match="share no active cell"):
        sl.upscale(random(FINE), sl.Grid(2, 2, 2))
    with pytest.raises(sl.InputError, match=r"averages names \['perm'\]"):
        sl.upscale({"poro": random(FINE)}, COARSE, {"perm": "harmonic"})
