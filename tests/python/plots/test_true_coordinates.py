"""Figures of cubes on corner points."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from faulted_cases import faulted
from pytest import approx

import strataloom as sl

GRID = faulted(left=True, active=np.arange(540).reshape(6, 9, 10) % 7 > 0)
CUBE = GRID.label(np.arange(540.0).reshape(GRID.shape), "number")
WELL = pd.DataFrame(GRID.centres[:, 4, 3], columns=list("xyz")).assign(well="A")


def drawn(ax):
    """The number in each coloured quadrilateral, and its middle."""
    mesh = ax.collections[0]
    corners, values = np.asarray(mesh.get_coordinates()), mesh.get_array().ravel()
    middles = (corners[1:, 1:] + corners[:-1, 1:] + corners[1:, :-1] + corners[:-1, :-1]) / 4
    return values.compressed().astype(int), middles.reshape(-1, 2)[~np.ma.getmaskarray(values)]


@pytest.mark.parametrize("cube, k", [(CUBE, 2), (CUBE[1:, 2:7, ::2], 1), (CUBE[2], None)])
def test_a_layers_active_cells_are_drawn_where_they_lie(cube, k):
    ax = sl.plot_slice(cube, k=k, wells=WELL)
    cells, middles = drawn(ax)
    assert middles == approx(GRID.centres.reshape(-1, 3)[cells, :2], abs=1e-6)
    assert set(cells // 90) == {2} and (cells % 7 > 0).all() and ax.get_title() == "k = 2"
    assert ax.lines[-1].get_xydata()[0] == approx(GRID.centres[2, 4, 3, :2], abs=1e-6)


def test_a_section_has_true_depths_and_distances_and_shows_the_fault():
    ax = sl.plot_slice(CUBE, j=7)
    cells, middles = drawn(ax)
    centres = GRID.centres.reshape(-1, 3)[cells]
    assert middles[:, 1] == approx(centres[:, 2]) and ax.yaxis_inverted()
    apart = np.hypot(*(centres - centres[middles[:, 0].argmin()]).T[:2])
    assert middles[:, 0] - middles[:, 0].min() == approx(apart, abs=1e-3)
    sides = np.array(ax.collections[1].get_segments())
    assert len(sides) >= 4 and sides[..., 0] == approx(250, abs=6)


def test_a_map_of_means_is_drawn_in_place_and_has_no_section():
    assert sl.plot_slice(CUBE.mean("z")).get_xlim()[0] > 4e5
    with pytest.raises(sl.InputError, match="has no section"):
        sl.plot_slice(CUBE.mean("z"), j=0)


def test_a_section_along_a_line_shows_the_cells_that_the_line_crosses():
    start, end = GRID.centres[0, 1, 1, :2], GRID.centres[0, 7, 8, :2]
    cells, middles = drawn(sl.plot_section(CUBE, [start, end], wells=WELL))
    places = start + np.outer(middles[::97, 0], end - start) / np.hypot(*(end - start))
    assert (GRID.cells_at(np.column_stack([places, middles[::97, 1]])) == cells[::97]).all()
    with pytest.raises(sl.InputError, match="'B' has no sample in the grid; the wells are A"):
        sl.plot_section(CUBE, ["A", "B"], wells=WELL)


def test_the_slicer_says_that_it_counts_cells_and_puts_wells_in_theirs():
    page = sl.slicer(CUBE[:, 2:], wells=WELL).page
    content = json.loads(re.search(r'id="content"[^>]*>(.*?)</script>', page, re.S)[1])
    assert "mirrored" in content["note"] and content["axes"][1]["label"] == "j (cell)"
    assert content["wells"] == [[k, 2, 3] for k in range(6)]


def test_a_cube_that_has_lost_its_grid_is_drawn_by_cells_with_a_warning():
    with pytest.warns(sl.DataWarning, match="cells' numbers"):
        ax = sl.plot_slice(CUBE.assign_coords(geometry="corner points 0"))
    assert ax.get_xlabel() == "x (cells)"


def test_a_facies_cubes_proportions_are_stacked_layer_by_layer():
    facies = sl.Grid(4, 1, 2).label([[[0, 0, 0, 2]], [[2, 2, 0, -1]]])
    assert [bar.get_width() for bar in sl.plot_trend(facies).patches] == approx(
        [0.75, 1 / 3, 0.25, 2 / 3]
    )
