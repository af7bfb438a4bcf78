"""match_facies: probability perturbation."""

import numpy as np
import pandas as pd
import pytest
from history_cases import caers
from reference import cases
from scipy import stats

import strataloom as sl

GRID = sl.Grid(24, 24, dx=10, dy=10, dz=10)
WELLS = [
    sl.Injector("I", 125, 125, rate=200),
    sl.Producer("W", 5, 125, bhp=150),
    sl.Producer("E", 235, 125, bhp=150),
]
FLOW = sl.FlowModel(GRID, WELLS, times=range(30, 451, 30))
LOGS = pd.DataFrame({"x": [125, 5, 235], "y": 125, "facies": [7, 3, 7]})
PRIOR = sl.SIS(GRID, sl.Spherical(80), LOGS, "facies", {0: 0.4, 3: 0.3, 7: 0.3})
ROCK = {"porosity": 0.2, "permeability": {0: 30, 3: 200, 7: 1000}}


def history_of(facies, sand=1000):
    permeability = np.select([facies == 0, facies == 3], [30, 200], sand)
    return FLOW.run(0.2, permeability).drop_sel(well="I")


@pytest.fixture(scope="module")
def observed():
    return history_of(PRIOR.simulate(seed=99)[0])


def test_caerss_quarter_five_spot_is_matched_with_its_wells_and_patterns():
    ratios, excesses = [], []
    for seed in range(5):
        arguments = caers("ellipses", seed)
        result, prior = sl.match_facies(**arguments, iterations=10, seed=seed), arguments["prior"]
        at_wells = result.best.sel({axis: prior.data[axis].to_xarray() for axis in "xyz"})
        assert (at_wells == prior.data["facies"]).all()
        models = [result.best.values, *prior.simulate(20, seed=100).values]
        matched, *others = (cases().pattern_divergence(m, prior.training_image) for m in models)
        ratios.append(result.history["misfit"].iloc[-1] / result.history["misfit"].iloc[0])
        excesses.append(matched - max(others))
    assert np.median(ratios) <= 0.05 and np.median(excesses) <= 0


@pytest.mark.parametrize("regions", [None, "wells"])
def test_chains_of_three_facies_each_improve_and_stay_distinct(observed, regions):
    sigma = {"water_cut": 0.02, "oil_rate": 3}
    result = sl.match_facies(PRIOR, FLOW, observed, sigma, **ROCK, seed=1, n=4, regions=regions)
    start = sl.misfit(result.prior_production, observed, sigma).values
    assert (result.misfits < start).all() and result.misfits.median() < 0.2 * np.median(start)
    final = [sl.misfit(history_of(cube), observed, sigma) for cube in result.realizations]
    np.testing.assert_allclose(final, result.misfits)
    assert len({cube.tobytes() for cube in result.realizations.values}) == 4
    assert (result.realizations == 0).mean() == pytest.approx(0.4, abs=0.06)


def test_a_chain_does_not_depend_on_how_many_run(observed):
    arguments = (PRIOR, FLOW, observed, {"water_cut": 0.02})
    one, three = (sl.match_facies(*arguments, **ROCK, iterations=2, seed=1, n=n) for n in (1, 3))
    np.testing.assert_array_equal(one.realizations[0], three.realizations[0])


def test_cells_in_no_region_never_change(observed):
    regions = np.digitize(GRID.x, [80, 160]) * np.ones((24, 1))
    regions[regions == 1] = -1
    result = sl.match_facies(
        PRIOR, FLOW, observed, {"oil_rate": 3}, **ROCK, iterations=3, seed=1, regions=regions
    )
    changed = (result.best != PRIOR.simulate(seed=1)[0]).values[0]
    assert changed[regions >= 0].any() and not changed[regions < 0].any()


def test_gradual_deformation_matches_what_the_facies_cannot_and_keeps_the_rocks_prior():
    sample = np.geomspace(100, 5000)
    logs = pd.DataFrame({"x": [125], "y": [125], "k": [700.0]})
    sand = sl.SGS(GRID, sl.Spherical(100), logs, "k", distribution=sample)
    all_sand = sl.SIS(GRID, sl.Spherical(80), proportions={0: 0, 7: 1})
    observed = FLOW.run(0.2, sand.simulate(seed=99)[0]).drop_sel(well="I")
    result = sl.match_facies(
        all_sand, FLOW, observed, {"oil_rate": 3}, 0.2, {0: 1, 7: sand}, 5, 1, n=6, trials=5
    )
    assert result.misfits.median() < 0.2 * result.history["median_misfit"].iloc[0]
    assert (result.models.permeability.sel(x=125, y=125) == 700).all()
    assert stats.ks_2samp(result.models.permeability.values.ravel(), sample).statistic < 0.12


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"permeability": {0: 30, 3: 200}}, "permeability lacks facies 7"),
        ({"porosity": {0: 20, 3: 0.2, 7: 0.2}}, r"porosity\[0\] is 20"),
        ({"regions": np.indices((24, 24))[1] // 8}, "region 1 holds no observed well"),
        ({"prior": sl.SGS(GRID, sl.Spherical(80))}, "cannot draw facies"),
    ],
)
def test_bad_input_is_refused_with_its_cause(observed, change, cause):
    arguments = dict(prior=PRIOR, flow=FLOW, observed=observed, sigma={"oil_rate": 3}, **ROCK)
    with pytest.raises(sl.InputError, match=cause):
        sl.match_facies(**{**arguments, **change})


def test_a_resumed_match_equals_an_uninterrupted_one(observed, tmp_path):
    sand = sl.SGS(GRID, sl.Spherical(100), distribution=[500, 2000])
    arguments = (PRIOR, FLOW, observed, {"oil_rate": 3}, 0.2, {0: 30, 3: 200, 7: sand})
    options = dict(seed=1, n=2, trials=3, regions="wells")
    sl.match_facies(*arguments, 1, **options, checkpoint=tmp_path / "match")
    sl.save(
        sl.match_facies(*arguments, 2, **options, checkpoint=tmp_path / "match"),
        tmp_path / "result",
    )
    assert sl.load(tmp_path / "result") == sl.match_facies(*arguments, 2, **options)
