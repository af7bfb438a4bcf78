"""Surfaces: interpolation, labels, arithmetic and points."""

import pickle

import numpy as np
import pandas as pd
import pytest
from faulted_cases import faulted
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import strataloom as sl

ORIGIN = (461_000.0, 5_930_000.0)
ROTATIONS = st.floats(-180, 360)


def plane(x, y):
    return 1500 + 0.1 * (x - ORIGIN[0]) - 0.05 * (y - ORIGIN[1])


def places(i, j, dx, dy, rotation):
    sin, cos = np.sin(np.radians(rotation)), np.cos(np.radians(rotation))
    return ORIGIN[0] + i * dx * cos + j * dy * sin, ORIGIN[1] - i * dx * sin + j * dy * cos


def tilted(rotation=0.0, dy=20.0, shape=(7, 9)):
    j, i = np.indices(shape)
    return sl.Surface(plane(*places(i, j, 25, dy, rotation)), 25, dy, ORIGIN, rotation)


@given(ROTATIONS, st.sampled_from([20.0, -20.0]))
def test_a_plane_is_read_exactly_at_any_rotation_and_handedness(rotation, dy):
    surface = tilted(rotation, dy)
    x, y = places(*np.random.default_rng(0).uniform(0, (8, 6), (50, 2)).T, 25, dy, rotation)
    assert surface.at(x, y) == approx(plane(x, y), abs=1e-5)
    assert surface.at(*surface.nodes) == approx(surface.values, abs=1e-5)
    assert np.isnan(surface.at(*places(np.array([-0.1, 8.1]), 3, 25, dy, rotation))).all()
    assert sl.Surface.from_array(surface.labelled()).at(x, y) == approx(plane(x, y), abs=1e-5)


def test_an_undefined_node_blanks_its_cells_but_not_its_neighbouring_nodes():
    surface = sl.Surface([[1, 2, np.nan], [3, 8, 5]])
    found = surface.at([0.5, 1, 1.5, 1.5, np.nan], [0.5, 0.5, 0.5, 1, 0])
    assert found == approx([3.5, 5, np.nan, 6.5, np.nan], nan_ok=True)


def test_arithmetic_reads_the_other_surface_at_this_ones_nodes_and_in_its_unit():
    top = tilted(shape=(3, 3)).replace(z_unit="m")
    base = ((tilted(-10, shape=(30, 30)) + 40) / 0.3048).replace(z_unit="ft")
    assert (top - base).values[1:, 1:] == approx(-40)
    assert (np.float64(2) * top).values == approx((0 - -top + top).values)
    with pytest.raises(sl.InputError, match="the surface's z"):
        top - base.replace(z_unit="ms")


@given(ROTATIONS, st.integers(0, 99))
def test_shuffled_and_rounded_points_with_gaps_find_their_lattice(rotation, seed):
    rng = np.random.default_rng(seed)
    j, i = np.indices((40, 60)).reshape(2, -1)
    kept = rng.permutation(np.flatnonzero(np.hypot(i - 20, j - 20) > 6))
    x, y = places(i[kept], j[kept], 12.5, 25, rotation)
    z = rng.normal(size=len(x))
    surface = sl.Surface.from_points({"x": x.round(1), "y": y.round(1), "z": z})
    assert sorted(surface.shape) == [40, 60]
    assert np.sort(surface.values[~np.isnan(surface.values)]) == approx(np.sort(z))
    assert np.nanmax(np.abs(surface.at(x, y) - z)) < 0.02
    assert np.isnan(surface.at(*places(20, 20, 12.5, 25, rotation)))


def test_scattered_points_are_kriged_and_elevations_become_depths():
    x, y = places(*np.random.default_rng(1).uniform(0, 40, (2, 300)), 25, 25, 0)

    def dome(x, y):
        return plane(x, y) + 10 * np.sin((x - ORIGIN[0]) / 200)

    table = pd.DataFrame({"x": x, "y": y, "z": -dome(x, y)})
    table.attrs["positive"] = {"z": "up"}
    surface = sl.Surface.from_points(table)
    assert np.abs(surface.values - dome(*surface.nodes)).mean() < 0.15
    assert not np.isnan(surface.at(x, y)).any()


def test_a_map_on_corner_points_becomes_a_surface_in_its_true_place():
    grid = faulted(left=True, active=np.arange(90).reshape(9, 10) != 33)
    numbers = grid.label(np.broadcast_to(np.arange(90.0).reshape(9, 10), grid.shape))
    for array in (numbers.mean("z"), numbers[3]):
        found = sl.Surface.from_array(array).at(*grid.centres[3, ..., :2].reshape(-1, 2).T)
        assert np.isnan(found[33]) and np.nanmedian(np.abs(found - np.arange(90))) < 1e-9


def test_a_horizon_grid_takes_surfaces():
    grid = sl.Grid(4, 3, 50, 30, 30, 4, origin=(*ORIGIN, 1450))
    bedding = sl.HorizonGrid(grid, tilted(), tilted() + 40)
    assert bedding.top == approx(plane(grid.x, grid.y[:, None])) and bedding.layers == 10
    with pytest.raises(sl.InputError, match="top is undefined all over"):
        sl.HorizonGrid(grid.replace(origin=(0, 0)), tilted(), 1600)


def test_a_surface_is_saved_pickled_and_drawn_in_its_place(tmp_path):
    surface = tilted(30, -20.0)
    sl.save(surface, tmp_path / "top")
    assert sl.load(tmp_path / "top") == surface == pickle.loads(pickle.dumps(surface))
    assert surface.plot().get_xlim() == approx((surface.nodes[0].min(), surface.nodes[0].max()))


@pytest.mark.parametrize(
    "arguments, message",
    [
        (([1, 2],), "expected a map"),
        (([[1e30]],), "expected NaN where"),
        (([[1]], 1, 0), "dy is 0"),
        (([[1]], 1, 1, (0, 0, 0)), r"expected \(x, y\)"),
    ],
)
def test_a_bad_surface_is_refused(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        sl.Surface(*arguments)
