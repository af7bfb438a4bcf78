"""Public grids and decks, against what OPM Flow and RMS find in them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reference import data

import strataloom as sl


def small(name):
    return data(f"fields/formats/grids/{name}")


def reek(name):
    return data(f"fields/reek/grids/{name}")


def pore_volumes(grid, rock):
    cube = grid.volumes * rock["PORO"].values * (rock["NTG"].values if "NTG" in rock else 1)
    return np.where(grid.active_cube, cube, 0)


@pytest.mark.parametrize(
    "deck, by_actnum, in_flow, pore_volume, faults, multipliers",
    [
        ("reek/deck/model/REEK_DISGAS.DATA", 35_820, 35_817, 3.990774e8, 6, {"F1": 0.001}),
        ("norne/NORNE_ATW2013.DATA", 44_927, 44_431, 6.731491e8, 61, {"DE_0": 20, "EF": 1}),
        ("egg-noncommercial/deck/Egg_Model_ECL.DATA", 18_553, 18_553, 949_913.6, 0, {}),
    ],
)
def test_a_deck_has_the_cells_and_the_pore_volume_that_opm_flow_finds(
    deck, by_actnum, in_flow, pore_volume, faults, multipliers
):
    rock, grid = sl.read_grid(data(f"fields/{deck}")), sl.read_geometry(
        data(f"fields/{deck}"), minpv=True
    )
    carried = sl.geometry_of(rock["PORO"])
    assert (carried.active.sum(), grid.active.sum()) == (by_actnum, in_flow)
    assert pore_volumes(grid, rock).sum() == approx(pore_volume, rel=1e-6)
    assert grid == carried.replace(active=grid.active) and isinstance(grid, sl.Grid) == (not faults)
    assert len(grid.corner_points.faults) == faults
    assert {name: grid.faults[name].multiplier for name in multipliers} == multipliers


def test_nornes_init_file_finds_its_own_active_cells():
    init = sl.read_grid(data("fields/norne/reference/NORNE_ATW2013.INIT.gz"))
    assert init["PORO"].shape == (22, 112, 46) and init["PORO"].count() == 44_431
    sums = [np.nansum(init[name].values, dtype=float) for name in ("PORV", "TRANX", "TRANZ")]
    assert sums == approx([6.731483e8, 1_127_000, 1.599907e7], rel=1e-6)


def test_volumes_centres_and_located_points_are_those_of_rms():
    model = sl.read_grid([small("gridqc1.roff"), small("gridqc1_totbulk.roff")])
    grid = sl.geometry_of(model)
    assert grid.shape == (5, 10, 9) and grid.active.sum() == 421
    theirs = model["Total_bulk"].values[grid.active]
    np.testing.assert_allclose(grid.volumes[grid.active], theirs, rtol=1e-4)
    centres = pd.read_csv(small("gridqc1_rms_cellcenter.csv"), comment="#")
    cells = tuple(centres[axis] - 1 for axis in "KJI")
    np.testing.assert_allclose(grid.centres[cells], centres[list("XYZ")], rtol=0, atol=0.01)
    points = pd.read_csv(small("gridqc1_rms_anypoint.csv.gz"), comment="#")
    found = np.transpose(grid.locate(points.X, points.Y, points.Z))
    np.testing.assert_array_equal(found, np.maximum(points[list("KJI")] - 1, -1))


@pytest.mark.parametrize(
    "names, shape, active",
    [
        ("E100_BO.EGRID E100_BO.FEGRID", (3, 2, 4), 22),
        ("IX_BO.EGRID", (3, 2, 4), 23),
        ("banal6.grdecl banal6.roff banal6.roffasc", (3, 2, 4), 24),
        ("emerald_bigend.roffbin emerald_litend.roffbin", (3, 4, 4), 48),
        ("b_grid_w_poro.roff ../../../eclipse/grdecl/b.grdecl", (8, 15, 20), 1639),
    ],
)
def test_one_grid_in_several_formats_has_the_same_corners(names, shape, active):
    first, *others = (sl.read_geometry(small(name)) for name in names.split())
    assert (first.shape, first.active_cube.sum()) == (shape, active)
    for other in others:
        np.testing.assert_array_equal(other.active_cube, first.active_cube)
        on = first.active_cube
        np.testing.assert_allclose(other.corners[on], first.corners[on], rtol=0, atol=0.02)


@pytest.mark.parametrize(
    "init, restart, active, sums, last",
    [
        ("IX_BO.INIT", "IX_BO.UNRST", 22, (7120.683, 259.3521), "2022-01-11"),
        ("TEST_SP.INIT", "TEST_SP.UNRST.gz", 11, (1.84, 4.2635), "2017-01-11"),
    ],
)
def test_the_results_of_eclipse_and_intersect_lie_on_their_grids(init, restart, active, sums, last):
    rock, states = sl.read_grid(small(init)), sl.read_grid(small(restart), steps=[0, 1])
    assert [rock[name].sum() for name in ("PORV", "TRANX")] == approx(sums, rel=1e-5)
    grid = sl.geometry_of(states["SWAT"].isel(time=1))
    assert grid.active.sum() == active and states["PRESSURE"].count() == 2 * active
    np.testing.assert_allclose(pore_volumes(grid, rock), rock["PORV"].fillna(0), rtol=0.01)
    assert states.time.values.tolist() == [0, 10] and states.date[1] == np.datetime64(last)


def test_dual_porosity_and_broken_cells_are_named():
    with pytest.warns(sl.DataWarning, match="TEST_DP.EGRID has dual porosity"):
        assert sl.read_geometry(small("TEST_DP.EGRID")).active.sum() == 13
    grid = sl.read_geometry(small("gridqc_negthick_twisted.roff"))
    with pytest.warns(sl.DataWarning, match="twisted|inside out"):
        sl.CornerPointGrid(grid.coord, grid.zcorn.copy())  # RMS has turned those cells off.


def test_either_handedness_has_positive_volumes():
    names = "sixcells2_rhand_hdr1.grdecl", "sixcells_lefthanded_hdr1.grdecl"
    grids = [sl.read_geometry(small(name)) for name in names]
    assert {grid.is_right_handed for grid in grids} == {True, False}
    assert all((grid.volumes[grid.active_cube] > 0).all() for grid in grids)


def test_reeks_roff_files_make_one_model_on_the_cells_of_its_egrid():
    parts = "grid zone facies2 poro permx".split()
    with pytest.warns(sl.DataWarning, match="28 active cells have no Zone, and take their layer's"):
        model = sl.read_grid([reek(f"reek_sim_{part}.roff") for part in parts])
    grid, egrid = sl.geometry_of(model["PORO"]), sl.read_geometry(reek("REEK.EGRID.gz"))
    assert grid.active.sum() == egrid.active.sum() == 35_838
    assert (egrid.zcorn.min(), egrid.zcorn.max()) == approx((1546.26, 1979.67), abs=0.01)
    np.testing.assert_allclose(grid.centres, egrid.centres, rtol=0, atol=0.5)
    assert grid.zones.max(axis=(1, 2)).tolist() == [1] * 5 + [2] * 5 + [3] * 4
    assert grid.zone_names[2] == "Below_Mid_reek"
    alone = sl.read_grid([reek(f"reek_sim_{part}.roff") for part in parts[2:]])
    assert np.bincount(alone["FACIES"].values.ravel()).tolist() == [20_967, 14_421, 452]
    means = [np.nanmean(alone[name].values, dtype=float) for name in ("PORO", "PERMX")]
    assert means == approx([0.167740, 984.242], rel=1e-5)


def test_subgrids_are_zones():
    grid = sl.read_geometry(reek("reek2_grid_w_zerolayer.roff.gz"))
    assert grid.active.sum() == 33_248
    assert grid.zones[:, 0, 0].tolist() == [1] * 6 + [2] * 8 + [3]
