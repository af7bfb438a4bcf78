"""Gaussian random function simulation, against theory."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gaussian_cases import QUIET, centres, conditional_mean, covariance, simple_kriging, table
from gaussian_cases import variogram_ratios, vertical_wells
from scipy import stats
from threads import one_thread

import strataloom as sl

MODELS = {
    "spherical": sl.Spherical((9, 5, 3), azimuth=50, dip=15),
    "exponential": sl.Exponential((6, 4, 2), azimuth=120),
    "gaussian": sl.Gaussian((5, 4, 3), 0.98, azimuth=30) + sl.Nugget(0.02),
    "nested": sl.Cubic(7, 2) + sl.Matern((6, 3), 1, 70, smoothness=0.8) + sl.Nugget(1),
}


def miss(found, expected):
    """The largest but for the histogram's far tails, where it is tabulated coarsely."""
    return np.quantile(abs(found - expected), 0.99)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_variogram_is_the_model_s_within_a_percent(model):
    grid = sl.Grid(61, 47, 19, rotation=20)
    cubes = sl.GRFS(grid, model).simulate(60, seed=1, **QUIET).values
    lags = [(0, 0, 1), (0, 1, 0), (1, 0, 0), (0, 2, 3), (0, 2, -3), (1, -2, 1), (-1, -2, 1)]
    assert variogram_ratios(cubes, grid, model, lags) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "shape", [(9, 1, 1), (1, 7, 1), (1, 1, 6), (5, 1, 4), (1, 4, 3), (1, 1, 1)]
)
def test_every_pair_of_cells_has_its_covariance_on_a_grid_of_any_shape(shape):
    grid, model = sl.Grid(*shape), MODELS["spherical"]
    cubes = sl.GRFS(grid, model).simulate(4000, seed=2, **QUIET).values.reshape(4000, -1)
    expected = covariance(model, centres(grid), centres(grid))
    assert cubes.T @ cubes / 4000 == pytest.approx(expected, abs=0.07)


@pytest.mark.parametrize("model", [*MODELS.values(), sl.Spherical((9000, 7000, 3))])
def test_the_conditional_mean_is_simple_kriging(model):
    grid = sl.Grid(23, 18, 8, rotation=35, origin=(4e5, 6e6, 2000))
    cells = vertical_wells(grid, 6)
    values, mean, _ = simple_kriging(grid, model, cells)
    assert miss(conditional_mean(sl.GRFS, grid, model, cells, values), mean) < 0.003


def test_the_conditional_variance_is_simple_kriging_s():
    grid, model = sl.Grid(14, 12, 5), MODELS["spherical"]
    cells = vertical_wells(grid, 5)
    values, _, variance = simple_kriging(grid, model, cells)
    prior = sl.GRFS(grid, model, table(grid, cells, values), "v", distribution=stats.norm())
    found = prior.simulate(3000, seed=3, **QUIET).values.var(axis=0).ravel()
    assert found == pytest.approx(variance, rel=0.11, abs=1e-5)
    assert found.mean() == pytest.approx(variance.mean(), rel=0.01)


def test_many_data_give_the_same_kriging_without_being_factored():
    grid, model = sl.Grid(30, 30, 20), sl.Spherical((12, 8, 4), azimuth=30)
    cells, at = vertical_wells(grid, 210), centres(grid)
    # The kriging of a sum of covariances with some of the data is that sum.
    weights = np.random.default_rng(0).normal(0, 0.4, 42)
    field = weights @ covariance(model, at[cells[::100]], at)
    found = conditional_mean(sl.GRFS, grid, model, cells, field[cells])
    assert miss(found, field) < 0.003


@pytest.mark.parametrize(
    "model, is_exact",
    [(sl.Gaussian(90), True), (sl.Spherical(70), True), (sl.Exponential(1e5), False)],
)
def test_long_ranges_do_not_wrap_around(model, is_exact):
    grid = sl.Grid(24, 24)
    prior = sl.GRFS(grid, model)
    cubes = prior.simulate(600, seed=4, **QUIET).values
    assert prior.is_exact == is_exact
    lags = [(0, 0, 1), (0, 12, 0), (0, 0, 23), (0, 23, 23)]
    assert variogram_ratios(cubes, grid, model, lags) == pytest.approx(1, abs=0.15)


def test_a_realization_depends_on_its_seed_and_number_alone():
    field = sl.datasets.channel_reservoir(20, 18, 12, wells=4)
    prior = sl.GRFS(field.grid, field.variogram, field.wells, "poro")
    with one_thread():
        cubes = prior.simulate(5, seed=5, **QUIET)
    assert prior.replace().simulate(3, seed=5, **QUIET).equals(cubes[:3])
    with ThreadPoolExecutor(2) as pool:
        again = pickle.loads(pickle.dumps(prior)).simulate(5, seed=5, executor=pool, **QUIET)
    assert again.identical(cubes)


def test_it_keeps_a_histogram_a_trend_and_its_wells_while_it_follows_a_secondary(tmp_path):
    active = np.ones((4, 60, 60), bool)
    active[:, :5] = False
    grid, model = sl.Grid(60, 60, 4, active=active), sl.Spherical((6, 6, 2))
    cells, trend = np.flatnonzero(active)[::997], np.arange(4.0)
    data = table(grid, cells, 1 + trend[cells // 3600])
    prior = sl.GRFS(grid, model, data, "v", stats.lognorm(0.5), trend)
    secondary = sl.GRFS(grid, model).simulate(8, seed=1, **QUIET)
    cubes = prior.simulate(seed=2, secondary=secondary, correlation=0.7, **QUIET).values
    assert (cubes.reshape(8, -1)[:, cells] == data["v"].to_numpy()).all()
    assert np.isnan(cubes[:, ~active]).all()
    scores = np.log((cubes - trend[:, None, None])[:, active]).ravel() / 0.5
    assert stats.kstest(scores, "norm").statistic < 0.02
    found = np.corrcoef(scores, secondary.values[:, active].ravel())[0, 1]
    assert found == pytest.approx(0.7, abs=0.02)
    sl.save(prior, tmp_path / "prior")
    assert sl.load(tmp_path / "prior").simulate(seed=3).identical(prior.simulate(seed=3))


def test_it_holds_its_wells_in_the_zones_of_a_faulted_grid():
    field = sl.datasets.faulted_field(15, 10, (2, 1, 2))
    wells = field.wells
    cubes = sl.GRFS(field.grid, field.variogram, wells, "poro").simulate(3, seed=1, **QUIET).values
    assert (np.isfinite(cubes) == field.grid.active_cube).all()
    means = wells.groupby(["k", "j", "i"])["poro"].transform("mean").to_numpy()
    assert cubes[2, wells["k"], wells["j"], wells["i"]] == pytest.approx(means)
