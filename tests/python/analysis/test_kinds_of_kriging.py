"""Trends, drifts, cokriging, blocks, points and the newer models, beside gstat and algebra."""

import numpy as np
import pandas as pd
import pytest
from gaussian_cases import QUIET, centres, covariance, simple_kriging, table, vertical_wells
from reference import gstat
from scipy import optimize, special
from scipy.spatial.distance import cdist

import strataloom as sl

GRID = sl.Grid(9, 8, 5, dx=12, dy=12, dz=4, origin=(1000, 2000, 300))
MODEL = sl.Spherical((80, 40, 20), 0.9, azimuth=30) + sl.Nugget(0.1)
RNG = np.random.default_rng(0)
SEISMIC = RNG.normal(10, 2, GRID.shape).astype("float32")
SAMPLES = pd.DataFrame(GRID.origin + RNG.random((70, 3)) * (108, 96, 20), columns=list("xyz"))
SAMPLES["s"] = SEISMIC[GRID.locate(SAMPLES.x, SAMPLES.y, SAMPLES.z)].astype(float)
SAMPLES["v"] = 0.3 * SAMPLES["s"] + RNG.normal(2, 0.8, 70)
CELLS = table(GRID, slice(None), 0).drop(columns="v").assign(s=SEISMIC.ravel().astype(float))

MATERN_SCALE = optimize.brentq(
    lambda x: 2**-0.2 / special.gamma(1.2) * x**1.2 * special.kv(1.2, x) - np.exp(-3), 1, 20
)
# For each kind: our arguments, and gstat's formula and arguments.
KINDS = {
    "linear": ({"trend": "linear"}, "v ~ x + y + z, model = model"),
    "local linear": ({"trend": "linear", "neighbours": 15}, "v ~ x + y + z, model, nmax = 15"),
    "quadratic": ({"trend": "quadratic"}, "v ~ 1, model = model, degree = 2"),
    "drift": ({"drift": SEISMIC}, "v ~ s, model = model"),
    "local drift": ({"drift": {"s": SEISMIC}, "neighbours": 12}, "v ~ s, model, nmax = 12"),
    "block": ({"block": True}, "v ~ 1, model = model, block = cell"),
    "local simple block": (
        {"block": True, "mean": 5, "neighbours": 9},
        "v ~ 1, model = model, block = cell, beta = 5, nmax = 9",
    ),
    "matern": (
        {"variogram": sl.Matern(60, smoothness=1.2) + sl.Nugget(0.1)},
        f'v ~ 1, model = vgm(1, "Mat", {60 / MATERN_SCALE}, 0.1, kappa = 1.2)',
    ),
    "hole effect": (
        {"variogram": sl.HoleEffect(25) + sl.Nugget(0.2)},
        'v ~ 1, model = vgm(1, "Wav", 25, 0.2)',
    ),
}


def kriged(**options):
    options = {"variogram": MODEL, "neighbours": None, "search": "euclidean", **options}
    found = sl.krige(GRID, data=SAMPLES, column="v", **options, **QUIET)
    return np.column_stack([cube.values.ravel() for cube in found.values()])


@pytest.fixture(scope="module")
def by_gstat(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gstat")
    SAMPLES.to_csv(folder / "data.csv")
    CELLS.to_csv(folder / "cells.csv")
    script = """
        suppressMessages(library(sp))
        data <- read.csv("data.csv"); coordinates(data) <- ~ x + y + z
        cells <- read.csv("cells.csv"); coordinates(cells) <- ~ x + y + z
        along <- (1:4 - 2.5) / 4
        cell <- expand.grid(x = 12 * along, y = 12 * along, z = 4 * along)
        scaled <- function(by) vgm(0.9 * by, "Sph", 80, 0.1 * by, anis = c(30, 0, 0, 0.5, 0.25))
        model <- scaled(1)
        cells$t <- (cells$s - mean(cells$s)) / sqrt(mean((cells$s - mean(cells$s))^2))
        g <- gstat(NULL, "v", v ~ 1, data, model = model, beta = 5)
        g <- gstat(g, "t", t ~ 1, cells, model = model, beta = 0, nmax = 1)
        g <- gstat(g, c("v", "t"), model = scaled(0.6))
        write.csv(predict(g, cells, debug.level = 0)@data, "collocated.csv")
        """
    for name, (_, call) in KINDS.items():
        found = f"krige({call}, locations = data, newdata = cells, debug.level = 0)"
        script += f'write.csv({found}@data, "{name}.csv")\n        '
    gstat(script, folder)
    return lambda name: pd.read_csv(folder / f"{name}.csv").to_numpy()[:, 1:3]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_equals_gstat_s(by_gstat, kind):
    assert kriged(**KINDS[kind][0]) == pytest.approx(by_gstat(kind), abs=2e-5)


def test_collocated_cokriging_equals_gstat_s(by_gstat):
    found = kriged(secondary=SEISMIC, correlation=0.6, mean=5)
    assert found == pytest.approx(by_gstat("collocated"), abs=2e-5)


@pytest.mark.parametrize("kind", ["linear", "drift", "block", "matern", "local drift"])
def test_the_estimate_is_the_same_without_its_variance(kind):
    options = KINDS[kind][0]
    assert kriged(**options, variance=False) == pytest.approx(kriged(**options)[:, :1], abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [MODEL, sl.Cubic((70, 50, 9), dip=5) + sl.Nugget(0.05), sl.Exponential((900, 700, 9), 3)],
)
def test_the_dual_form_by_fft_is_simple_kriging(model):
    cells = vertical_wells(GRID, 7)
    values, mean, _ = simple_kriging(GRID, model, cells)
    found = sl.krige(GRID, model, table(GRID, cells, values), "v", 0, None, variance=False)
    assert found["estimate"].values.ravel() == pytest.approx(mean, abs=2e-5)


@pytest.mark.parametrize("count, neighbours", [(70, 1), (70, 13), (3000, 5)])
def test_each_cell_is_kriged_from_its_own_nearest_samples(count, neighbours):
    rng, at = np.random.default_rng(1), centres(GRID)
    places, values = GRID.origin + rng.random((count, 3)) * (108, 96, 20), rng.normal(size=count)
    expected = [
        np.linalg.solve(covariance(MODEL, places[rows], places[rows]), values[rows])
        @ covariance(MODEL, places[rows], [centre])[:, 0]
        for centre, rows in zip(at, cdist(at, places).argsort()[:, :neighbours])
    ]
    data = pd.DataFrame(places, columns=list("xyz")).assign(v=values)
    found = sl.krige(GRID, MODEL, data, "v", 0, neighbours, search="euclidean", **QUIET)
    assert found["estimate"].values.ravel() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "on_grid, at_points",
    [
        ({}, {}),
        ({"drift": SEISMIC}, {"drift": "s"}),
        ({"secondary": SEISMIC}, {"secondary": "s"}),
        ({"block": True}, {"block": (12, 12, 4)}),
    ],
)
def test_points_at_the_cells_centres_get_the_cells_estimates(on_grid, at_points):
    shuffled = CELLS.sample(frac=1, random_state=0)
    found = sl.krige_at(shuffled, MODEL, SAMPLES, "v", search="euclidean", **at_points, **QUIET)
    expected = kriged(neighbours=24, **on_grid)
    assert found.sort_index()[["estimate", "variance"]].values == pytest.approx(expected, abs=1e-5)


def test_a_point_on_a_sample_has_its_value_and_one_without_a_place_has_none():
    points = SAMPLES[:3].assign(x=SAMPLES.x[:3] * [1, np.nan, 1])
    found = sl.krige_at(points, MODEL, SAMPLES, "v", **QUIET)
    np.testing.assert_array_equal(found["estimate"], SAMPLES.v[:3] * [1, np.nan, 1])
    np.testing.assert_array_equal(found["variance"], [0, np.nan, 0])


def test_a_known_trend_is_taken_out_and_put_back():
    found = sl.krige(GRID, MODEL, SAMPLES, "s", trend=SEISMIC, **QUIET)
    assert found["estimate"].values == pytest.approx(SEISMIC, abs=1e-5)


def test_points_and_drifts_follow_the_layers_of_a_faulted_grid():
    field = sl.datasets.faulted_field(15, 10, (2, 1, 2))
    grid, wells, truth = field.grid, field.wells, field.truth["poro"].values
    given = (field.variogram, wells, "poro")
    cells = grid.active_cube
    points = pd.DataFrame(grid.centres[cells], columns=list("xyz"))
    found = sl.krige_at(points, *given, neighbours=None, grid=grid, **QUIET)["estimate"]
    expected = sl.krige(grid, *given, neighbours=None, **QUIET)["estimate"].values[cells]
    assert np.corrcoef(found, expected)[0, 1] > 0.99
    exact = wells.assign(poro=truth[grid.locate(wells.x, wells.y, wells.z)])
    drifted = sl.krige(grid, field.variogram, exact, "poro", drift=3 * truth + 1, **QUIET)
    assert drifted["estimate"].values[cells] == pytest.approx(truth[cells], abs=1e-4)


def test_a_trend_that_one_well_cannot_show_is_left_out_with_a_warning():
    data = table(GRID, vertical_wells(GRID, 4), np.arange(20.0))
    with pytest.warns(sl.DataWarning, match="cannot tell all terms"):
        found = sl.krige(GRID, MODEL, data, "v", neighbours=4, trend="linear", **QUIET)
    assert np.isfinite(found["estimate"]).all()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"trend": "cubic"}, "trend"),
        ({"trend": "linear", "mean": 1}, "mean is given with a trend"),
        ({"drift": np.ones(GRID.shape)}, "drift is 1 at all samples"),
        ({"drift": SEISMIC, "secondary": SEISMIC}, "secondary is given with a drift"),
        ({"correlation": 0.5}, "without a secondary"),
        ({"secondary": SEISMIC, "correlation": 2}, "correlation"),
    ],
)
def test_terms_that_make_no_sense_are_refused(options, message):
    with pytest.raises(sl.InputError, match=message):
        kriged(**options)


@pytest.mark.parametrize(
    "model", [sl.Cubic(300, 2), sl.HoleEffect(150, 2), sl.Matern(300, 2, smoothness=0.8)]
)
def test_a_newer_model_has_its_formula_and_is_fitted_back(model):
    distance = np.arange(20.0, 500, 20)
    gamma = 2 - covariance(model, [[0, 0, 0]], np.outer(distance, [1, 0, 0]))[0]
    assert model.gamma(distance) == pytest.approx(gamma, abs=1e-9)
    points = pd.DataFrame({"distance": distance, "gamma": gamma, "pairs": 50})
    fitted = sl.fit_variogram(points, type(model), nugget=0, smoothness=0.8)
    assert fitted.gamma(distance) == pytest.approx(gamma, abs=1e-3)
