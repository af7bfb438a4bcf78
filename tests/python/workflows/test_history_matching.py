"""match_history, by both methods, and the misfit that all methods share."""

import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from history_cases import thesis
from hypothesis import given
from hypothesis import strategies as st
from reference import cases
from scipy import stats

import strataloom as sl

GRID = sl.Grid(16, 16, dx=20, dy=20, dz=10, origin=(600_000, 6_000_000, 2000))
CORNERS = {"A": (10, 10), "B": (310, 10), "C": (10, 310)}
WELLS = [sl.Producer(w, 600_000 + x, 6_000_000 + y, bhp=150) for w, (x, y) in CORNERS.items()]
FLOW = sl.FlowModel(
    GRID, [*WELLS, sl.Injector("I", 600_310, 6_000_310, rate=300)], range(50, 501, 50)
)
PERM = sl.SGS(GRID, sl.Spherical(160), distribution=np.geomspace(30, 1500))
SIGMA = {"water_cut": 0.02, "oil_rate": sl.Relative(0.05, floor=1)}
methods = pytest.mark.parametrize("method", ["ghm", "esmda"])


@pytest.fixture(scope="module")
def observed():
    return FLOW.run(0.2, PERM.simulate(seed=99)[0]).drop_sel(well="I")


def curves(**quantities):
    variables = {name: (("time", "well"), values) for name, values in quantities.items()}
    return xr.Dataset(variables, {"time": [0, 10, 20], "well": ["A", "B"]})


def test_the_misfit_skips_gaps_interpolates_times_and_takes_each_kind_of_sigma():
    simulated = curves(bhp=[[200, 100], [180, 100], [160, 100]], rate=[[0, 0], [10, 5], [20, 5]])
    table = pd.DataFrame(
        {"Well": list("AAB"), "Time": [5, 20, 10], "bhp": [194, np.nan, 97], "rate": [4, 25, 0]}
    )
    sigma = {"bhp": {"A": 2, "B": 1}, "rate": sl.Relative(0.1, floor=1)}
    expected = {"A": (2**2 + 1**2 + 2**2) / 2, "B": (3**2 + 5**2) / 2}
    assert sl.misfit(simulated, table, sigma, by_well=True).to_series().to_dict() == expected
    long = table.melt(["Well", "Time"], var_name="quantity")
    assert sl.misfit(simulated, long, sigma) == sum(expected.values())


@given(st.integers(0, 1000))
def test_the_misfit_of_an_ensemble_is_the_sum_of_squares(seed):
    rng = np.random.default_rng(seed)
    truth, sigma = curves(bhp=rng.random((3, 2))), curves(bhp=rng.random((3, 2)) + 0.1).bhp
    ensemble = xr.concat([curves(bhp=rng.random((3, 2))) for _ in range(4)], "realization")
    expected = (((ensemble - truth).bhp / sigma) ** 2 / 2).sum(["time", "well"])
    shuffled = ensemble.isel(well=[1, 0]).transpose("well", "time", "realization")
    np.testing.assert_allclose(sl.misfit(shuffled, truth, {"bhp": sigma}), expected)


def test_the_smoother_gives_the_exact_posterior_of_a_linear_gaussian_problem():
    grid, model, n = sl.Grid(12, 1), sl.Exponential(8), 3000
    operator = np.random.default_rng(0).random((6, 12)) / 4
    measured = operator @ np.sin(np.arange(12) / 2)
    smoother = sl.EnsembleSmoother(
        None, curves(q=measured.reshape(3, 2)), {"q": 0.2}, 0.2, sl.SGS(grid, model), n=n, seed=1
    )
    while not smoother.finished:
        responses = smoother.propose().permeability.values.reshape(n, 12) @ operator.T
        smoother.tell(
            curves().assign(q=(("realization", "time", "well"), responses.reshape(n, 3, 2)))
        )

    prior = 1 - model.gamma(np.abs(np.subtract.outer(grid.x, grid.x)))
    gain = prior @ operator.T @ np.linalg.inv(operator @ prior @ operator.T + 0.04 * np.eye(6))
    ensemble = smoother.result().realizations.permeability.values.reshape(n, 12)
    np.testing.assert_allclose(ensemble.mean(axis=0), gain @ measured, atol=0.06)
    np.testing.assert_allclose(np.cov(ensemble.T), prior - gain @ operator @ prior, atol=0.06)


@methods
@pytest.mark.parametrize(
    "influence", ["auto", "global", "correlation", {"A": 90, "B": 150, "C": 150}]
)
def test_a_waterflood_is_matched_under_each_kind_of_influence(observed, method, influence):
    result = sl.match_history(
        FLOW, observed, SIGMA, 0.2, PERM, None, None, None, influence, seed=1, method=method
    )
    history = result.history
    assert history["median_misfit"].iloc[-1] < 0.2 * history["median_misfit"].iloc[0]
    assert history["misfit"].iloc[-1] < 0.05 * history["median_misfit"].iloc[0]
    assert history["flow_runs"].tolist() == [32 * (row + 1) for row in range(len(history))]
    again = FLOW.run(result.best.porosity, result.best.permeability)
    assert sl.misfit(again, observed, SIGMA) == pytest.approx(history["misfit"].iloc[-1])
    assert result.by_well["best"].sum() == pytest.approx(history["misfit"].iloc[-1])


def test_selection_alone_gives_each_well_its_own_circle_and_converges(observed):
    result = sl.match_history(
        FLOW, observed, SIGMA, 0.2, PERM, influence=100, seed=1, correct=False
    )
    assert result.history["misfit"].iloc[-1] < 0.1 * result.history["median_misfit"].iloc[0]
    x, y = np.meshgrid(GRID.x - 600_000, GRID.y - 6_000_000)
    expected = np.full(x.shape, -1)
    for number, (east, north) in enumerate(CORNERS.values()):
        expected[np.hypot(x - east, y - north) <= 100] = number
    np.testing.assert_array_equal(result.influence[0], expected)
    assert len(result.plot().axes) == 7 and len(result.plot_mds().axes) == 3
    assert [t.get_text() for t in result.plot_influence().get_legend().texts] == list("ABC")


def test_localization_leaves_distant_cells_alone():
    grid = sl.Grid(60, 1)
    prior = sl.SGS(grid, sl.Spherical(5))
    history = pd.DataFrame({"well": ["W"], "time": [1], "q": [1.5]})

    def first_cell(porosity, permeability):
        return (
            history.assign(q=permeability[0, 0, 0].item()).set_index(["time", "well"]).to_xarray()
        )

    smoother = sl.EnsembleSmoother(
        first_cell, history, {"q": 0.1}, 0.2, prior, influence=2, seed=1, wells={"W": (0.5, 0.5)}
    )
    before = smoother.propose().permeability.values[:, 0, 0]
    while not smoother.finished:
        smoother.step()
    after = smoother.result().realizations.permeability.values[:, 0, 0]
    assert after[:, 0].mean() == pytest.approx(1.5, abs=0.1)
    np.testing.assert_array_equal(after[:, 15:], before[:, 15:])


@methods
def test_production_seismic_wells_and_cross_plots_all_hold_in_3d(method):
    arguments = thesis(1, shape=(20, 25, 20)).arguments
    result = sl.match_history(**arguments, influence="correlation", seed=1, method=method)
    history, best, logs = result.history, result.best, arguments["porosity"].data
    assert history["best_misfit"].iloc[-1] <= 0.1 * history["median_misfit"].iloc[0]
    synthetic = cases().forward(best.impedance.values.astype(float), arguments["wavelet"])
    assert cases().correlation(synthetic, arguments["seismic"]) >= 0.8
    at_wells = result.realizations.sel({axis: logs[axis].to_xarray() for axis in "xyz"})
    for name, column in (("impedance", "ai"), ("porosity", "poro"), ("permeability", "perm")):
        assert (at_wells[name].values == logs[column].to_numpy("float32")).all()
        assert stats.ks_2samp(best[name].values.ravel(), logs[column]).statistic < 0.15
    ranks = stats.spearmanr(best.porosity.values.ravel(), best.permeability.values.ravel())[0]
    assert ranks == pytest.approx(stats.spearmanr(logs["poro"], logs["perm"])[0], abs=0.05)


@methods
def test_a_function_and_a_loop_by_hand_give_the_flow_models_result(observed, method):
    places = {well.name: (well.x, well.y) for well in WELLS}
    options = dict(n=6, iterations=2, seed=3, method=method, wells=places)
    expected = sl.match_history(FLOW, observed, SIGMA, 0.2, PERM, **options)
    assert sl.match_history(FLOW.run, observed, SIGMA, 0.2, PERM, **options) == expected

    stepper, more = (
        (sl.GeostatisticalMatch, {})
        if method == "ghm"
        else (sl.EnsembleSmoother, {"iterations": 2})
    )
    by_hand = stepper(None, observed, SIGMA, 0.2, PERM, n=6, seed=3, wells=places, **more)
    while by_hand.iteration < 2:
        models = by_hand.propose()
        by_hand.tell(FLOW.run(models.porosity, models.permeability))
    assert pickle.loads(pickle.dumps(by_hand.result())) == expected


@methods
def test_a_failed_run_costs_one_realization_and_is_reported(observed, method):
    calls = []

    def fragile(porosity, permeability):
        calls.append(1)
        if len(calls) == 3:
            raise RuntimeError("licence server is down")
        return FLOW.run(porosity, permeability)

    with pytest.warns(sl.DataWarning, match="(?s)1 of 8 flow runs failed.*licence server is down"):
        result = sl.match_history(
            fragile, observed, SIGMA, 0.2, PERM, n=8, iterations=2, seed=1, method=method
        )
    assert result.history["failed_runs"].iloc[-1] == 1
    assert result.misfits.notna().sum() == (8 if method == "ghm" else 7)


def test_if_all_runs_fail_the_error_shows_why(observed):
    with pytest.raises(sl.FlowError, match="(?s)4 of 4 flow runs failed.*ZeroDivisionError"):
        sl.match_history(lambda *_: 1 / 0, observed, SIGMA, 0.2, PERM, n=4)


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda o: {"observed": o.assign_coords(well=["A", "B", "Z"])}, "well 'Z'.*A, B, C, I"),
        (lambda o: {"observed": o.rename(bhp="gor"), "sigma": {"gor": 1}}, "quantity 'gor'"),
        (lambda o: {"observed": o.assign_coords(time=o.time * 2)}, "extend its times"),
        (lambda o: {"sigma": {"gor": 1}}, "observed lacks 'gor'"),
        (lambda o: {"sigma": {"bhp": 0}}, r"sigma\['bhp'\] is 0"),
        (lambda o: {"sigma": {"bhp": {"A": 1}}}, "lacks well 'B'"),
        (lambda o: {"observed": 0 * o, "sigma": {"oil_rate": sl.Relative(0.1)}}, "a floor"),
        (lambda o: {"permeability": 100}, "neither porosity nor permeability"),
        (lambda o: {"seismic": np.ones(GRID.shape)}, "impedance is missing"),
        (lambda o: {"influence": -5}, "influence is -5"),
        (lambda o: {"flow": FLOW.run, "influence": 100}, "where the wells are"),
        (lambda o: {"noise": 0.3}, "noise is for method='esmda'"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(observed, monkeypatch, change, cause):
    arguments = dict(flow=FLOW, observed=observed, sigma=SIGMA, porosity=0.2, permeability=PERM)
    arguments.update(change(observed))
    monkeypatch.setattr(sl.FlowModel, "respond", lambda *_, **__: pytest.fail("a simulation ran"))
    with pytest.raises(sl.InputError, match=cause):
        sl.match_history(**arguments)


@pytest.mark.skipif(not shutil.which("flow"), reason="OPM Flow is not installed")
def test_a_small_match_runs_through_opm_flow():
    pytest.importorskip("opm.io")
    opm, sigma = sl.OPMFlow(FLOW.replace(times=[50, 100])), {"oil_rate": 3}
    observed = opm.run(0.2, PERM.simulate(seed=99)[0]).drop_sel(well="I")
    result = sl.match_history(
        opm, observed, sigma, 0.2, PERM, n=8, iterations=2, seed=1, method="esmda"
    )
    assert result.misfits.median() < 0.2 * result.history["median_misfit"].iloc[0]


@methods
def test_a_match_is_the_same_on_an_executor_after_a_resume_and_from_a_file(
    observed, method, tmp_path
):
    arguments = (FLOW, observed, SIGMA, 0.2, PERM)
    expected = sl.match_history(*arguments, n=8, iterations=3, seed=1, method=method)
    more = {} if method == "ghm" else {"iterations": 3}
    begun = (sl.GeostatisticalMatch if method == "ghm" else sl.EnsembleSmoother)(
        *arguments, n=8, seed=1, **more
    )
    begun.step()
    begun.save(tmp_path / "match")
    with ThreadPoolExecutor(2) as pool:
        options = dict(method=method, executor=pool, checkpoint=tmp_path / "match")
        sl.save(
            sl.match_history(*arguments, n=8, iterations=3, seed=1, **options), tmp_path / "result"
        )
    assert sl.load(tmp_path / "result") == expected
