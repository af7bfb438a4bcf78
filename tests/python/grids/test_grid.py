import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import strataloom as sl
from strataloom.grids import on_grid, tables

GRID = sl.Grid(nx=4, ny=3, nz=2, dx=25, dy=50, dz=4, origin=(606000, 6080000, 900))


def test_a_grid_turned_a_quarter_has_its_y_axis_east():
    cube = GRID.replace(rotation=90).label(np.zeros(GRID.shape))
    np.testing.assert_allclose(cube.easting[:, 0], 606000 + np.array([25, 75, 125]))
    np.testing.assert_allclose(cube.northing[0], 6080000 - np.array([12.5, 37.5, 62.5, 87.5]))


@given(st.floats(-360, 360), st.integers(0, 3), st.integers(0, 2))
def test_a_window_of_a_cube_keeps_its_place_in_the_world(rotation, i, j):
    grid = GRID.replace(rotation=rotation)
    window = sl.Grid.from_array(grid.label(np.zeros(grid.shape))[:, j:, i:])
    assert window.shape == (2, 3 - j, 4 - i)
    assert grid.native.CellAt(window.native.Centre(0)) == j * 4 + i
    np.testing.assert_allclose(window.native.Centre(0), grid.native.Centre(j * 4 + i), rtol=1e-12)


def test_a_grid_is_a_value_that_its_maker_cannot_change():
    active = np.ones(GRID.shape, bool)
    grid = GRID.replace(active=active)
    active[:] = False
    assert grid.active.all() and not grid.active.flags.writeable
    assert pickle.loads(pickle.dumps(grid)) == grid != GRID
    with pytest.raises(AttributeError):
        grid.nx = 5


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"nx": 2.5}, "nx is 2.5"),
        ({"dz": -4}, "dz is -4"),
        ({"origin": (0, np.nan, 0)}, "origin holds NaN"),
        ({"active": np.ones((4, 3, 2))}, "transpose it"),
        ({"active": np.zeros((2, 3, 4))}, "at least one active cell"),
        ({"active": np.full((2, 3, 4), 0.3)}, "other than 0 and 1"),
        ({"nx": 10**5, "ny": 10**5, "nz": 1000}, "too large for memory"),
    ],
)
def test_a_bad_grid_is_refused_with_its_cause(change, cause):
    with pytest.raises(sl.InputError, match=cause):
        GRID.replace(**change)


def test_named_dimensions_may_come_in_any_order_but_not_reversed():
    cube = GRID.label(np.arange(24.0).reshape(GRID.shape))
    np.testing.assert_array_equal(on_grid.cube("trend", cube.transpose("x", "z", "y"), GRID), cube)
    with pytest.raises(sl.InputError, match="y coordinate falls"):
        on_grid.cube("trend", cube[:, ::-1], GRID)


def test_unusable_rows_are_left_out_with_one_warning_that_counts_them():
    active = np.ones(GRID.shape, bool)
    active[0, 0, 1] = False
    x = 606000 + np.array([1, 30, -5, 60, 100])
    data = pd.DataFrame({"X": x, "Y": 6080001, "Z": 901, "Poro": [0.1, 0.2, 0.3, np.nan, 0.4]})
    with pytest.warns(sl.DataWarning) as caught:
        table = tables.samples(data, "poro", grid=GRID.replace(active=active))
    assert [str(warning.message) for warning in caught] == [
        "3 of data's 5 rows were left out: 1 with NaN, 1 outside the grid, 1 in inactive cells"
    ]
    assert table["poro"].tolist() == [0.1, 0.4]
    assert list(data.columns) == ["X", "Y", "Z", "Poro"]


def test_text_among_numbers_is_refused_with_its_row():
    data = {"x": [1, 2], "y": [1, 2], "poro": ["0.2", "n/a"]}
    with pytest.raises(sl.InputError, match="'n/a' in column 'poro', row 1"):
        tables.samples(data, "poro")


def test_a_missing_value_code_does_not_pass_silently():
    with pytest.warns(sl.DataWarning, match="-999.25 in 1 rows"):
        tables.samples({"x": [1, 2], "y": [1, 2], "poro": [0.2, -999.25]}, "poro")
