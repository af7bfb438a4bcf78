"""Absurd input is refused by name or survived, and long calls can be stopped."""

import warnings

import numpy as np
import pandas as pd
import pytest

import strataloom as sl
from strataloom import errors
from strataloom._core import checks
from strataloom._core.bridge import engine
from strataloom._core.progress import Progress

GRID, MODEL = sl.Grid(6, 5, 2), sl.Spherical(3)
WELLS = pd.DataFrame({"x": [0.5, 2.5, 5.5], "y": 1.5, "z": 0.5, "poro": [0.1, 0.3, 0.2]})
CUBE = GRID.label(np.ones(GRID.shape))
NO_CELLS = CUBE.isel(y=slice(0, 0))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: sl.cross_validate(WELLS, ["poro"], MODEL), "column is"),
        (lambda: sl.decluster(WELLS, WELLS["poro"]), "column is a Series"),
        (lambda: sl.block_logs(GRID, WELLS, [["poro"]]), "columns is"),
        (lambda: sl.Grid.from_array(NO_CELLS), "no cells along y"),
        (lambda: sl.SGS(GRID, MODEL, trend=NO_CELLS), "trend has no cells"),
        (lambda: GRID.replace(active=[[1], [1, 0]]), "active has rows of unequal lengths"),
        (lambda: sl.Spherical([[1], [1, 2]]), "range is"),
        (lambda: sl.Spherical(10**400), "range is"),
        (lambda: sl.plot_slice(CUBE, ax="left"), "ax is a str"),
        (lambda: sl.SGS(GRID, MODEL).simulate(progress=CUBE), "progress is"),
        (lambda: sl.SGS(GRID, sl.Spherical(1e250)).simulate(), "range is too many powers of ten"),
        (lambda: sl.SGS(GRID, sl.Spherical(1e-250)).simulate(), "range is too many powers of ten"),
        (lambda: sl.DSS(GRID, MODEL, distribution=[1, 1e60]).simulate(), "too large for float32"),
        (lambda: sl.SGS(GRID, MODEL, WELLS.assign(poro=-1e45), "poro"), "data holds -1e"),
    ],
)
@pytest.mark.filterwarnings("ignore::strataloom.DataWarning", "ignore:overflow")
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(sl.InputError, match=message):
        call()


def test_the_semivariance_of_an_unknown_distance_is_unknown_and_of_an_endless_one_the_sill():
    model = sl.Nugget(0.5) + sl.Spherical((9, 3), 2, azimuth=20) + sl.Gaussian(4)
    np.testing.assert_array_equal(model.gamma([np.nan, np.inf, 0]), [np.nan, 3.5, 0])


def test_ignoring_a_warning_leaves_no_filter_behind_however_threads_overlap():
    before, first, second = list(warnings.filters), errors.ignoring("a"), errors.ignoring("b")
    with warnings.catch_warnings(record=True, action="always") as caught, errors.ignoring("old"):
        warnings.warn("old format")
        warnings.warn("new format")
    assert [str(each.message) for each in caught] == ["new format"]
    first.__enter__(), second.__enter__()
    first.__exit__(None, None, None), second.__exit__(None, None, None)
    assert warnings.filters == before


def test_ctrl_c_stops_despiking(monkeypatch):
    reached = []

    def interrupt(_, share):
        reached.append(share)
        raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "advance", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sl.despike(np.random.default_rng(1).random(400_000), 2001)
    assert reached[0] < 0.5


@pytest.mark.parametrize(
    "prior, bytes_per_cell",
    [
        (sl.SGS(GRID, MODEL), 4 + 4),
        (sl.SIS(GRID, MODEL, proportions=dict.fromkeys(range(4), 0.25)), 2 + 3 * 4),
    ],
)
def test_the_memory_check_counts_the_lanes_beside_the_result(prior, bytes_per_cell, monkeypatch):
    asked = []
    monkeypatch.setattr(checks, "memory", lambda _, size: asked.append(size))
    prior.simulate(100, 1, progress=False)
    assert max(asked) == 100 * GRID.size * bytes_per_cell


@pytest.mark.parametrize("sigma", [1e-3, 1e-8, 1e-30, 1e-200])
@pytest.mark.parametrize("wells", [[0, 0, 0], [0, 1, 2]])
def test_an_exact_measurement_is_met_and_does_not_drown_the_others(sigma, wells):
    """The first cell is measured twice, all but exactly, and the second once, with σ = 1."""
    n = 200
    cells = np.random.default_rng(3).standard_normal((n, 2))
    cells = np.linalg.qr(cells - cells.mean(axis=0))[0] * np.sqrt(n - 1)
    residuals = (cells[:, [0, 0, 1]] - [0.7, 0.7, 1.0]) / [sigma, 3 * sigma, 1]
    scores = cells.astype(np.float32)
    data = engine.ProductionData.Grouped(np.int32(wells))
    engine.EnsembleSmoother(data, residuals, 1, 5).Update(
        [scores], np.ones(wells[-1] + 1), Progress()
    )
    np.testing.assert_allclose(scores[:, 0], 0.7, atol=0.005)
    # Kalman's update of a standard normal by a measurement of 1 ± 1.
    assert scores[:, 1].mean() == pytest.approx(0.5, abs=0.005)
    assert scores[:, 1].var() == pytest.approx(0.5, abs=0.1)
