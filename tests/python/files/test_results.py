"""INIT and restart files, against OPM's own reader."""

import shutil

import numpy as np
import pytest
import xarray as xr
from faulted_cases import faulted
from hypothesis import given, settings
from hypothesis import strategies as st
from simulator_files import ROCK, damaged, deck, opm_arrays, packed, run_flow

import strataloom as sl

GRID = faulted((4, 2, 3), throw=2)


def run(folder, runspec):
    """ACTNUM turns off one cell, and MINPV another."""
    sl.write_grdecl(GRID, folder / "grid.inc", actnum=False)
    section = f"INCLUDE\n'grid.inc' /\nACTNUM\n0 23*1 /\n{ROCK}NTG\n1 1e-6 22*1 /\nMINPV\n1 /\n"
    return run_flow(folder / "A.DATA", deck(section, runspec))


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return run(tmp_path_factory.mktemp("results"), "UNIFOUT\n")


def test_an_init_file_lies_on_the_egrid_beside_it(case, tmp_path):
    ours, theirs = sl.read_grid(case.with_suffix(".INIT")), opm_arrays(case.with_suffix(".INIT"))
    grid = sl.geometry_of(ours["PORO"])
    assert grid.active.sum() == 22 and ours["FIPNUM"].dtype == np.int16
    for name in ("DEPTH", "TRANX", "PERMZ", "FIPNUM"):
        np.testing.assert_array_equal(ours[name].values[grid.active], theirs[name])
    np.testing.assert_allclose(grid.centres, GRID.centres, rtol=0, atol=0.5)
    assert "TRANNNC" not in ours
    sl.write_grdecl(ours[["PORO", "DX", "DY", "DZ"]].assign(TOPS=ours["DX"]), tmp_path / "a")
    assert sl.read_geometry(tmp_path / "a") == grid


def test_report_steps_are_a_dimension_with_days_and_dates(case):
    path = case.with_suffix(".UNRST")
    ours, theirs = sl.read_grid(path), pytest.importorskip("opm.io.ecl").ERst(str(path))
    assert ours["SWAT"].dims == ("time", "z", "y", "x") and "IWEL" not in ours
    assert ours.time.values.tolist() == [0, 10, 30.25, 60.25]
    assert ours.date[2] == np.datetime64("2020-03-02T06:00")
    for step in range(4):
        cube = ours["PRESSURE"].isel(time=step).values
        np.testing.assert_array_equal(cube[~np.isnan(cube)], theirs["PRESSURE", step])
    some = sl.read_grid(path, names="swat", steps=[-1, 1])
    assert "PRESSURE" not in some and some["SWAT"].equals(ours["SWAT"][[1, 3]])
    with pytest.raises(sl.InputError, match="A.UNRST has no report step 7"):
        sl.read_grid(path, steps=7)
    with pytest.raises(sl.InputError, match="A.UNRST has no property SOIL"):
        sl.read_grid(path, names="SOIL")


def test_formatted_files_of_single_steps_hold_the_same_cubes(case, tmp_path):
    run(tmp_path, "FMTOUT\n")
    ours = sl.read_grid([tmp_path / "A.FINIT", *tmp_path.glob("A.F0*")])
    unified = sl.read_grid(case.with_suffix(".UNRST"))
    np.testing.assert_allclose(ours["PRESSURE"], unified["PRESSURE"], rtol=1e-6)
    xr.testing.assert_equal(ours.date.variable, unified.date.variable)
    assert ours.step.values.tolist() == [0, 1, 2, 3] and ours["PORO"].ndim == 3


def test_a_restart_file_alone_needs_its_grid(case, tmp_path):
    alone = shutil.copy(case.with_suffix(".UNRST"), tmp_path)
    with pytest.raises(sl.InputError, match="22 active cells, but nothing says which"):
        sl.read_grid(alone)
    with pytest.raises(sl.InputError, match="22 active cells, but its grid has 23"):
        sl.read_grid(alone, sl.read_geometry(case))
    grid = sl.read_geometry(case, minpv=True)
    assert sl.geometry_of(sl.read_grid(alone, grid)["SWAT"]) == grid


def headers(dual=False):
    head, flags = np.zeros(95, int), np.zeros(80, int)
    head[[2, 8, 9, 10, 11, 64, 65, 66]] = 2, 2, 1, 1, 2, 1, 1, 2000
    flags[14] = dual
    return packed([("INTEHEAD", head), ("LOGIHEAD", flags), ("DOUBHEAD", [0.0])]).replace(
        b"PINTE", b"PLOGI"  # The count of 80 ends in the letter P.
    )


def test_local_grids_are_left_out_and_dual_porosity_is_refused(tmp_path):
    local = [("LGR", ["FINE"]), ("PORO", [0.5, 0.5]), ("LGRSGONE", [0]), ("SWL", [-1e20, 0.5])]
    (tmp_path / "A.INIT").write_bytes(headers() + packed([("DEPTH", [1.0, 2.0]), *local]))
    with pytest.warns(sl.DataWarning, match=r"local grids \(LGR\) are left out"):
        cubes = sl.read_grid(tmp_path / "A.INIT")
    assert "PORO" not in cubes and cubes["DEPTH"].attrs["units"] == "ft"
    np.testing.assert_array_equal(cubes["SWL"].values.ravel(), [np.nan, 0.5])
    (tmp_path / "A.INIT").write_bytes(headers(dual=True) + packed([("PORO", [0.5, 0.5])]))
    with pytest.raises(sl.InputError, match="A.INIT is of a dual-porosity run"):
        sl.read_grid(tmp_path / "A.INIT")


@settings(max_examples=80)
@given(st.integers(0, 2**31), st.sampled_from([".INIT", ".UNRST"]))
@pytest.mark.filterwarnings("ignore::strataloom.DataWarning")
def test_a_damaged_result_is_named_and_a_cut_one_gives_no_wrong_value(case, seed, ending):
    shutil.copy(case.with_suffix(".EGRID"), case.with_name("HURT.EGRID"))
    content, is_cut = damaged(case.with_suffix(ending).read_bytes(), seed)
    case.with_name("HURT" + ending).write_bytes(content)
    try:
        cubes = sl.read_grid(case.with_name("HURT" + ending))
    except sl.InputError as error:
        assert "HURT" in str(error)
    else:
        whole = sl.read_grid(case.with_suffix(ending)) if is_cut else {}
        for name in set(cubes) & set(whole):
            np.testing.assert_array_equal(cubes[name], whole[name][: len(cubes[name])])
