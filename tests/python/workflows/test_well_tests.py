import functools
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import strataloom as sl
from strataloom._core.progress import Progress

GRID = sl.Grid(nx=48, ny=40, dx=25, dy=25)
MODEL = sl.Spherical(range=300)
SAMPLE = np.random.default_rng(0).beta(4, 4, 400) * 0.4
WELLS = pd.DataFrame({"x": [312.5, 887.5], "y": [512.5, 287.5], "poro": [0.23, 0.15]})
PRIOR = sl.SGS(GRID, MODEL, WELLS, "poro", sl.Distribution(SAMPLE, tails=(0, 0.4)))
TEST = sl.WellTest(312.5, 512.5, 150, 0.22, name="A")


@functools.cache
def seismic():
    return (9000 + 500 * sl.SGS(GRID, MODEL).simulate(seed=9)[0]).rename("ai")


def distance(grid, x, y):
    return np.hypot(grid.x - x, grid.y[:, None] - y)


def means(result, inside):
    return result.realizations.values[:, np.broadcast_to(inside, result.best.shape)].mean(axis=1)


@pytest.mark.filterwarnings("ignore:.*disagrees")
@pytest.mark.parametrize("method", [sl.SGS, sl.DSS])
@pytest.mark.parametrize("rho", [0.9, -0.9, 0.7, -0.7, 0.4, -0.4])
def test_the_papers_experiment_converges_and_changes_nothing_far_away(rho, method):
    grid = sl.Grid(nx=50, ny=50)
    truth = np.loadtxt(reference.data("gslib/true.dat"), skiprows=4)[:, 0].reshape(50, 50)
    rows = pd.DataFrame(
        np.loadtxt(reference.data("gslib/ydata.dat"), skiprows=6), columns=[*"xyvs"]
    )
    wells, secondary = rows[rows.v >= 0], rows.s.to_numpy().reshape(50, 50)
    heads = [(10, 10), (40, 10), (25, 25), (10, 40), (40, 40)]
    heads = [wells.iloc[np.hypot(wells.x - x, wells.y - y).argmin()] for x, y in heads]
    away = [distance(grid, head.x, head.y) for head in heads]
    tests = [
        sl.WellTest(head.x, head.y, 5, truth[apart <= 5].mean(), error=0.05)
        for head, apart in zip(heads, away)
    ]
    prior = method(grid, sl.Spherical(range=10), wells, "v")
    result = sl.match_pore_volumes(prior, tests, secondary, rho, n=100, seed=1)

    reached = np.column_stack([means(result, apart <= 5) for apart in away])
    assert result.converged.all() and len(result.history) <= 10
    np.testing.assert_allclose(reached, result.targets, rtol=0.0011)
    shares = reached / [test.porosity for test in tests]
    np.testing.assert_allclose(shares.mean(axis=0), 1, atol=0.015)
    np.testing.assert_allclose(shares.std(axis=0), 0.05, atol=0.011)
    at_wells = result.realizations.values[:, 0, wells.y.astype(int), wells.x.astype(int)]
    assert (at_wells == wells.v.to_numpy(np.float32)).all()
    plain, far = prior.simulate(100, 1, secondary=secondary, correlation=rho), np.min(away, 0) > 7.5
    np.testing.assert_array_equal(result.realizations.values[..., far], plain.values[..., far])


@pytest.mark.filterwarnings("error")
def test_stanford_v_is_matched_in_3d_without_a_false_alarm():
    case = reference.cases().stanford_v()
    grid, heads = sl.Grid(**case.grid), case.wells.groupby("well").first()[:5]
    insides = [distance(grid, head.x, head.y) <= 200 for head in heads.itertuples()]
    tests = [
        sl.WellTest(head.x, head.y, 200, case.poro[:, inside].mean(), 0.05)
        for head, inside in zip(heads.itertuples(), insides)
    ]
    prior = sl.SGS(grid, sl.Spherical(case.ranges), case.wells, "poro")
    result = sl.match_pore_volumes(prior, tests, case.ai, n=8, seed=1)
    reached = np.column_stack([means(result, inside) for inside in insides])
    np.testing.assert_allclose(reached, result.targets, rtol=0.0011)


def test_a_matched_realization_is_the_cosimulation_with_its_updated_seismic():
    result = sl.match_pore_volumes(PRIOR, [TEST], seismic(), -0.7, n=4, seed=1)
    scores = sl.Distribution(seismic()).to_scores(result.secondary).astype(np.float32)
    again = np.empty_like(scores)
    PRIOR._draw(again, 0, 1, Progress(), scores=scores, correlation=np.float32([-0.7]))
    assert abs(result.change).max() > 0.2
    assert np.quantile(abs(again - result.realizations), 0.99) < 0.02 * SAMPLE.std()
    np.testing.assert_allclose(result.secondary_change * -0.7, result.change, rtol=1e-5)


@given(st.floats(0, 360), st.floats(0.17, 0.24), st.floats(0.17, 0.24), st.integers(0, 99))
def test_rings_layers_masks_and_overlaps_are_all_matched_on_any_grid(rotation, near, far, seed):
    active = np.random.default_rng(seed).random((6, 24, 24)) > 0.1
    grid = sl.Grid(24, 24, 6, 25, 25, 2, (6e5, 6e6, 1000), rotation, active)
    turn = np.radians(rotation)
    x, y = 6e5 + 300 * (np.cos(turn) + np.sin(turn)), 6e6 + 300 * (np.cos(turn) - np.sin(turn))
    apart = np.hypot(*np.meshgrid(*[np.arange(24) * 25 - 287.5] * 2))
    upper, west = (np.arange(6) < 2)[:, None, None], np.tile(np.arange(24) < 11, (24, 1))
    ring = (apart > 100) & (apart <= 200) & active
    tests = [
        sl.WellTest(x, y, 100, near),
        sl.WellTest(x, y, 200, inner_radius=100, pore_volume=far * ring.sum() * 1250),
        sl.WellTest(x, y, 150, 0.2, top=1000, base=np.full((24, 24), 1004)),
        sl.WellTest(mask=west, porosity=0.2),
    ]
    prior = sl.DSS(grid, sl.Spherical((200, 200, 6)), distribution=SAMPLE)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*disagrees")
        result = sl.match_pore_volumes(prior, tests, n=3, seed=seed)
    volumes = [apart <= 100, ring, (apart <= 150) & upper, west]
    for inside, target in zip(volumes, (near, far, 0.2, 0.2)):
        np.testing.assert_allclose(means(result, inside & active), target, rtol=0.0011)
    assert (np.isnan(result.realizations) == ~active).all() and result.secondary is None


@pytest.mark.parametrize("power", [-1, 0, 0.5, 1])
def test_permeability_thickness_is_matched_through_its_power_average(power):
    from scipy.stats import pmean

    grid, sample = GRID.replace(nz=5, dz=3), np.random.default_rng(0).lognormal(4, 1.5, 500)
    prior = sl.SGS(grid, sl.Spherical((300, 300, 6)), distribution=sample)
    kh = 1.3 * 15 * pmean(sample, power)
    result = sl.match_pore_volumes(
        prior, sl.WellTest(600, 500, 200, kh=kh, power=power), n=8, seed=1
    )
    cells = result.realizations.values[..., distance(grid, 600, 500) <= 200].reshape(8, -1)
    np.testing.assert_allclose(15 * pmean(cells, power, axis=1), kh, rtol=0.0011)


def test_a_taper_leaves_no_step_at_the_edge_of_the_volume():
    def steepest(taper):
        prior = PRIOR.replace(data=None, column=None)
        test = sl.WellTest(600, 500, 200, 0.24, taper=taper)
        after = sl.match_pore_volumes(prior, [test], n=20, seed=1).realizations
        change = (after - prior.simulate(20, 1)).mean("realization")
        assert (change.values[0, distance(GRID, 600, 500) > 200 + taper] == 0).all()
        return abs(change.diff("x")).max() / change.max()

    assert steepest(0) > 0.9 and steepest(200) < 0.25


def test_each_facies_keeps_its_own_range_and_a_trend_is_kept():
    facies = sl.SIS(GRID, MODEL, proportions={0: 0.3, 1: 0.7}).simulate(seed=1)
    shale = sl.SGS(GRID, MODEL, distribution=[0.01, 0.03, 0.05])
    sand = sl.SGS(GRID, MODEL, distribution=[-0.1, 0, 0.1], trend=np.full(GRID.shape, 0.25))
    prior, inside = sl.ByFacies(facies, {0: shale, 1: sand}), distance(GRID, 600, 500) <= 300
    value = 1.05 * np.where(facies[0, 0], 0.25, 0.03)[inside].mean()
    result = sl.match_pore_volumes(
        prior, [sl.WellTest(600, 500, 300, value)], seismic(), -0.5, 6, 1
    )
    np.testing.assert_allclose(means(result, inside), value, rtol=0.0011)
    assert ((result.realizations > 0.1).values == facies.values).all()


def test_a_realization_depends_on_neither_n_nor_the_executor_nor_the_stepper():
    tests = [TEST.replace(error=0.05)]
    many = sl.match_pore_volumes(PRIOR, tests, seismic(), 0.6, n=20, seed=3)
    with ThreadPoolExecutor(2) as pool:
        assert sl.match_pore_volumes(PRIOR, tests, seismic(), 0.6, 20, 3, executor=pool) == many
    matching = sl.PoreVolumeMatching(PRIOR, tests, seismic(), 0.6, n=3, seed=3)
    while not matching.finished:
        matching.step()
    np.testing.assert_array_equal(matching.result().realizations, many.realizations[:3])
    assert pickle.loads(pickle.dumps(many)) == many


def test_a_test_that_disagrees_with_the_rest_is_named():
    tests = [TEST, sl.WellTest(900, 750, 200, 0.33, name="B")]
    with pytest.warns(sl.DataWarning, match="B disagrees") as caught:
        result = sl.match_pore_volumes(PRIOR, tests, seismic(), 0.5, n=20, seed=1)
    assert len(caught) == 1 and result.converged.all()


def test_seismic_too_weak_to_explain_a_test_is_warned_of():
    with pytest.warns(sl.DataWarning, match="A takes a change of .* too weak"):
        sl.match_pore_volumes(PRIOR, [TEST], seismic(), 0.01, n=5, seed=1)


def test_permeability_follows_each_realization_of_matched_porosity():
    porosity = sl.match_pore_volumes(PRIOR, [TEST], n=6, seed=1).realizations
    prior = sl.DSS(GRID, MODEL, distribution=np.exp(20 * SAMPLE))
    test = TEST.replace(porosity=None, permeability=80)
    result = sl.match_pore_volumes(prior, [test], porosity, 0.9, seed=2)
    assert len(result.realizations) == 6 and result.converged.all()
    for own, guide in zip(np.log(result.realizations.values), porosity.values):
        assert np.corrcoef(own.ravel(), guide.ravel())[0, 1] > 0.8


def test_tests_that_cannot_both_hold_are_flagged_and_spoil_no_other():
    nested = [sl.WellTest(850, 700, 190, 0.33, name="B"), sl.WellTest(850, 700, 200, 0.1, name="C")]
    with pytest.warns(sl.DataWarning) as caught:
        result = sl.match_pore_volumes(PRIOR, [TEST, *nested], n=5, seed=1)
    assert "B in 5, C in 5" in str(caught[0].message)
    assert not result.converged.any() and result.summary["matched"].tolist() == [1, 0, 0]
    assert "not matched" in result.plot().axes[0].get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"x": 5000}, "B at x = 5000.* outside the grid"),
        ({"x": 300, "radius": 5}, "B has no active cell"),
        ({"top": 10, "base": 20}, "B has no active cell"),
        ({"porosity": 22, "radius": 99}, "B's porosity is 22, beyond the range"),
        ({"radius": 5}, "B's porosity is 0.22.* can hold 0.23 to 0.23"),
        ({"porosity": 0.18}, "A and B contradict"),
        ({"porosity": None, "kh": 500}, "A gives porosity and B gives kh"),
        ({"pore_volume": 1e4}, "B: porosity and pore_volume are given"),
        ({"error": 5}, "B: error is 5"),
    ],
)
def test_a_bad_test_is_named(changes, message):
    with pytest.raises(sl.InputError, match=message):
        sl.match_pore_volumes(PRIOR, [TEST, TEST.replace(name="B", **changes)], n=2)


@pytest.mark.parametrize("correlation", [0, 0.7 * (distance(GRID, 312.5, 512.5) > 150)])
def test_seismic_with_no_correlation_cannot_be_updated(correlation):
    with pytest.raises(sl.InputError, match="correlation is 0.* throughout A"):
        sl.match_pore_volumes(PRIOR, [TEST], seismic(), correlation, n=2)
