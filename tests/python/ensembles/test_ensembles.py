import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import strataloom as sl


@pytest.fixture(scope="module")
def field():
    return sl.datasets.channel_reservoir(30, 24, 16, wells=5)


@pytest.fixture(scope="module")
def prior(field):
    return sl.SGS(field.grid.replace(z_unit="m"), field.variogram, field.wells, "poro")


@settings(max_examples=30, deadline=None, derandomize=True)
@given(n=st.integers(2, 70), nx=st.integers(1, 300), seed=st.integers(0, 99))
def test_statistics_and_scores_equal_their_definitions(n, nx, seed):
    rng = np.random.default_rng(seed)
    # Rounding makes ties.
    truth, *cubes = rng.normal(5, 2, (n + 1, 1, 2, nx)).round(seed % 3).astype("float32")
    cubes = np.array(cubes)
    cubes[rng.integers(n), 0, 0, 0] = np.nan
    found, known = sl.ensemble_statistics(cubes), ~np.isnan(cubes).any(axis=0)
    low, high = np.quantile(cubes.astype(float), [0.1, 0.9], axis=0)
    expected = {"mean": cubes.mean(0), "std": cubes.std(0, ddof=1), "p10": low, "p90": high}
    for name, cube in expected.items():
        np.testing.assert_allclose(found[name], cube, atol=1e-5)
    above = np.where(known, (cubes > truth).mean(axis=0), np.nan)
    np.testing.assert_allclose(sl.exceedance(cubes, truth), above, atol=1e-6)

    accuracy = sl.check_accuracy(cubes, truth)
    crps = np.abs(cubes - truth).mean(axis=0) - np.abs(cubes - cubes[:, None]).mean((0, 1)) / 2
    assert accuracy.crps == pytest.approx(crps[known].mean(), abs=1e-4)
    inside = (low - 1e-6 <= truth) & (truth <= high + 1e-6)
    assert accuracy.coverage == pytest.approx(inside[known].mean())


def test_a_calibrated_ensemble_covers_what_is_expected_and_a_narrow_one_less():
    truth, *cubes = np.random.default_rng(0).normal(size=(33, 1, 200, 200))
    accuracy = sl.check_accuracy(np.array(cubes), truth)
    assert accuracy.coverage == pytest.approx(accuracy.expected_coverage, abs=0.01)
    assert accuracy.crps == pytest.approx(33 / 32 / np.sqrt(np.pi), rel=0.01)
    assert (sl.check_accuracy(np.array(cubes) / 2, truth).curve < accuracy.curve).all()


def test_wells_score_an_ensemble_as_the_same_cells_of_a_cube_do(field):
    grid = field.grid.replace(origin=(606000, 6080000, 900), rotation=30)
    ensemble = sl.SGS(grid, field.variogram).simulate(8, seed=1)
    truth = ensemble[0].rename("log").isel(x=[3], y=[7])
    well = {"X": truth.easting.item(), "Y": truth.northing.item(), "Z": grid.z}
    at_well = sl.check_accuracy(ensemble[1:], {**well, "log": truth.values.ravel()}, "log")
    assert at_well.crps == sl.check_accuracy(ensemble[1:].isel(x=[3], y=[7]), truth).crps


def test_a_blind_well_is_hidden_from_its_run(field, prior):
    seen = []

    def simulate(wells):
        seen.append(set(field.wells["well"]) - set(wells["well"]))
        return prior.replace(data=wells).simulate(32, seed=1)

    test = sl.blind_well_test(simulate, field.wells, "poro")
    assert seen == [{name} for name in test.by_well.index] and len(seen) == 5
    assert len(test.samples) == len(field.wells) and 0.55 < test.coverage < 0.9
    assert sl.check_accuracy(prior.simulate(4, seed=1), field.wells).crps == 0 < test.crps


def test_reproduction_passes_a_priors_own_realizations_and_flags_others():
    grid, skewed = sl.Grid(90, 80, 12, rotation=20), np.random.default_rng(0).lognormal(size=900)
    prior = sl.SGS(grid, sl.Spherical((12, 5, 3), azimuth=65), distribution=skewed)
    ensemble = prior.simulate(4, seed=1)
    own = sl.check_reproduction(ensemble, prior)
    assert own.variogram_error.max() < 0.06 and len(own.variogram_error) == 3
    turned = prior.replace(variogram=sl.Spherical((12, 5, 3), azimuth=155))
    assert sl.check_reproduction(ensemble, turned).variogram_error["major"] > 0.25
    expected = stats.ks_2samp(2 * ensemble[0].values.ravel(), skewed).statistic
    assert sl.check_reproduction(2 * ensemble, prior).ks[0] == pytest.approx(expected, abs=0.01)


def test_pore_volume_counts_net_rock_in_the_region(field, prior):
    porosity = prior.simulate(11, seed=1)
    region, net = np.indices(field.grid.shape)[0] < 9, porosity < 0.27
    found = sl.pore_volumes(porosity, net=net, cutoff=0.1, region=region)
    expected = porosity.where(net & (porosity >= 0.1))[:, :9].sum(["z", "y", "x"]).values * 2500
    np.testing.assert_allclose(found.volumes, expected, rtol=1e-5)
    assert found.cases.tolist() == np.argsort(expected)[[1, 5, 9]].tolist()


def test_representatives_are_the_best_medoids_of_separate_groups():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(12, 3)) + 20 * np.repeat(np.eye(3), [6, 4, 2], axis=0)
    found = sl.choose_representatives(points.reshape(12, 1, 1, 3), 3)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    costs = [distances[list(c)].min(axis=0).sum() for c in itertools.combinations(range(12), 3)]
    assert distances[found.chosen].min(axis=0).sum() == pytest.approx(min(costs))
    assert found.weights.tolist() == pytest.approx([6 / 12, 4 / 12, 2 / 12])


def test_inactive_facies_cells_are_nan():
    facies = np.array([[0, 1, -1], [1, 1, -1]], np.int16).reshape(2, 1, 1, 3)
    np.testing.assert_array_equal(sl.exceedance(facies, 0.5).values.ravel(), [0.5, 1, np.nan])


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda e, f: sl.ensemble_statistics(e[0]), "one realization"),
        (lambda e, f: sl.ensemble_statistics(e, [10, 90]), "quantiles is 10"),
        (lambda e, f: sl.exceedance(e.where(e.realization != 1), 0), "realization 1 is NaN"),
        (lambda e, f: sl.check_accuracy(e, f.truth["poro"].values.T), "transpose it"),
        (lambda e, f: sl.check_accuracy(e.values, f.wells, "poro"), "no coordinates"),
        (lambda e, f: sl.check_reproduction(e), "prior is None"),
        (lambda e, f: sl.pore_volumes(100 * e), "fractions from 0 to 1"),
        (lambda e, f: sl.pore_volumes(e, net=e[:2]), "net has 2 realizations"),
        (lambda e, f: sl.choose_representatives(e, 5), "n is 5"),
        (lambda e, f: sl.blind_well_test(e, f.wells, "poro"), "expected a function"),
        (lambda e, f: sl.blind_well_test(print, f.wells[:9], "poro"), "at least two"),
    ],
)
def test_bad_input_is_refused_with_its_cause(field, prior, call, cause):
    with pytest.raises(sl.InputError, match=cause):
        call(prior.simulate(3, seed=1), field)
