"""Parts that users put together go where they belong, or are refused."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from released_cases import FOLDER
from scipy import stats

import strataloom as sl
from strataloom.storage.fingerprints import differences, fingerprints

FIELD = sl.datasets.channel_reservoir(nx=10, ny=8, nz=12, wells=5, seed=1)
GRID, LOGS = FIELD.grid.replace(z_unit="m"), FIELD.wells
TRUTH = {name: GRID.label(cube.values) for name, cube in FIELD.truth.items()}
SEISMIC = GRID.label(FIELD.seismic.values), FIELD.wavelet
SIS = sl.SIS(GRID, FIELD.variogram, LOGS, "facies")
RECORD = pd.DataFrame({"well": ["W"], "time": [1.0], "q": [np.log(900)]})
HISTORY = RECORD, {"q": 0.05}
methods = pytest.mark.parametrize("method", ["ghm", "esmda"])


def flow(porosity, permeability, skin=0):
    """The logarithm of the mean permeability, which costs next to nothing."""
    q = np.log(permeability.values.mean()) + skin
    return xr.Dataset({"q": (("time", "well"), [[q]])}, {"time": [1.0], "well": ["W"]})


def match(*rock, flow=flow, **options):
    usual = {"n": 8, "iterations": 1, "seed": 1, "method": "esmda"}
    return sl.match_history(flow, *HISTORY, *rock, **usual | options)


def dss(column, wells=LOGS, **given):
    return sl.DSS(GRID, FIELD.variogram, wells, column, **given)


def by_facies(facies, column, **given):
    return sl.ByFacies(facies, {c: dss(column, w, **given) for c, w in LOGS.groupby("facies")})


def drawn(**parameters):
    return sl.Model(parameters).draw(4, seed=1)


def rank_correlation(first, second):
    return stats.spearmanr(np.ravel(first), np.ravel(second))[0]


def at_wells(cubes):
    return cubes.sel({axis: xr.DataArray(LOGS[axis].values) for axis in "xyz"}).values


class Uniform(sl.Prior):
    def __init__(self, median=np.exp(5), bounds=None):
        self.grid, self.median, self.bounds, self.calls = GRID, median, bounds, 0

    def draw_one(self, rng):
        self.calls += 1
        value = self.median * np.exp(rng.normal())
        return np.full(GRID.shape, value if self.bounds is None else min(value, self.bounds[1]))


@pytest.fixture(scope="module")
def inverted():
    return sl.invert_impedance(dss("ai"), *SEISMIC, 8, seed=1, method="bayesian")


@pytest.fixture(scope="module")
def matched_by_facies():
    return match(by_facies(SIS, "poro"), by_facies(SIS, "perm"))


@pytest.mark.parametrize("name", ["impedance", "anything"])
def test_given_finds_its_property_by_name_or_else_by_range(name):
    cubes = {name: TRUTH["ai"].rename(None), "porosity": TRUTH["poro"]}
    found = drawn(**cubes, permeability=dss("perm", given="ai"))
    expected = rank_correlation(LOGS["ai"], LOGS["perm"])
    assert rank_correlation(found[name], found["permeability"]) == pytest.approx(expected, abs=0.15)


def test_a_cubes_name_tells_it_from_another_of_the_same_range():
    other = dss("poro").simulate(seed=5)[0].rename("vsh")
    model = sl.Model(
        {"a": TRUTH["poro"].rename("poro"), "b": other, "k": dss("perm", given="poro")}
    )
    found = pickle.loads(pickle.dumps(model)).draw(4, seed=1)
    assert rank_correlation(found["a"], found["k"]) > 0.7


def test_given_follows_a_fixed_cube_that_comes_later():
    found = drawn(porosity=dss("poro", given="perm"), permeability=TRUTH["perm"])
    assert rank_correlation(found["porosity"], found["permeability"]) > 0.7


def test_given_never_follows_another_property():
    prior = dss("perm", given="ai")
    with pytest.warns(sl.DataWarning, match="drawn without the cross-plot"):
        found = drawn(porosity=TRUTH["poro"], permeability=prior)
    alone = drawn(porosity=0.2, permeability=dss("perm"))
    np.testing.assert_array_equal(found["permeability"], alone["permeability"])
    with pytest.warns(sl.DataWarning, match=r"permeability\[.\] is given 'ai'"):
        sl.ProbabilityPerturbation(SIS, flow, *HISTORY, TRUTH["poro"], prior)
    with pytest.raises(sl.InputError, match="given 'ai', but the prior before it is of 'poro'"):
        drawn(porosity=dss("poro").simulate(4, seed=1), permeability=prior)


def test_a_users_prior_with_given_is_refused():
    prior = Uniform()
    prior.given = "poro"
    with pytest.raises(sl.InputError, match="Uniform is given 'poro', but cannot"):
        drawn(porosity=TRUTH["poro"], permeability=prior)


def test_a_users_prior_reaches_beyond_its_sample():
    prior = Uniform()
    values = prior.simulate(200, seed=1).values
    np.testing.assert_allclose(prior.from_latent(prior.to_latent(values)), values, rtol=0.01)
    # The measurement is 20 times surer than the prior, and 2.5 deviations from its median.
    result = match(0.2, Uniform(900 / np.exp(2.5)), n=16, iterations=4)
    assert float(result.models["permeability"].median()) == pytest.approx(900, rel=0.1)


def test_latent_values_lead_to_no_value_beyond_the_bounds():
    far = np.full((1, *GRID.shape), 5, np.float32)
    assert (
        Uniform(bounds=(0, 3000)).from_latent(far).max() <= 3000 < Uniform().from_latent(far).max()
    )
    assert Uniform().from_latent(-far).min() > 0
    with pytest.raises(sl.InputError, match="expected its bounds, 100 to 3000"):
        Uniform(bounds=(100, 3000)).from_latent(far)


def test_a_prior_that_is_changed_is_measured_again_but_one_that_counts_is_not():
    prior, middle = Uniform(100), np.zeros((1, *GRID.shape), np.float32)
    before = prior.from_latent(middle)
    prior.simulate(seed=1)
    calls = prior.calls
    assert (prior.from_latent(middle) == before).all() and prior.calls == calls
    prior.median = 1000
    np.testing.assert_allclose(prior.from_latent(middle), 10 * before, rtol=1e-4)


@methods
def test_facies_that_do_not_know_their_wells_keep_those_of_the_rock(method):
    facies = sl.EnsemblePrior(SIS.simulate(8, seed=0))
    models = match(0.2, by_facies(facies, "perm"), method=method, iterations=2).models
    assert (at_wells(models["facies"]) == LOGS["facies"].values).all()
    assert (at_wells(models["permeability"]) == LOGS["perm"].to_numpy(np.float32)).all()


def test_a_result_of_another_property_is_refused(inverted):
    with pytest.raises(sl.InputError, match="permeability is a result of impedance"):
        match(0.2, inverted)
    test = sl.WellTest(100, 100, 60, porosity=float(LOGS["poro"].mean()))
    with pytest.raises(sl.InputError, match="prior is a result of impedance.*expected porosity"):
        sl.match_pore_volumes(inverted, [test])


@methods
def test_a_match_that_starts_from_one_by_facies_keeps_each_facies_rock(matched_by_facies, method):
    first = matched_by_facies
    start = sl.Model({"porosity": first, "permeability": first}).draw(8, seed=1)
    assert all((start[name] == first.models[name]).all() for name in first.models)
    models = match(first, first, method=method, iterations=2).models
    assert ((models["porosity"] > 0.17) == models["facies"]).all()
    assert ((models["permeability"] > 50) == models["facies"]).all()
    assert (at_wells(models["permeability"]) == LOGS["perm"].to_numpy(np.float32)).all()


def test_a_match_of_facies_starts_every_workflow_of_facies(matched_by_facies, tmp_path):
    rock = 0.2, {0: 5, 1: 500}
    sl.save(sl.match_facies(SIS, flow, *HISTORY, *rock, 1, 1, n=3, trials=2), tmp_path / "first")
    first = sl.load(tmp_path / "first")
    for own in rock, (first, first), (by_facies(first, "poro"), by_facies(first, "perm")):
        start = sl.ProbabilityPerturbation(first, flow, *HISTORY, *own, n=3).propose()
        assert (start["facies"] == first.realizations).all()
        assert ((start["permeability"] > 50) == start["facies"]).all()
    one = first.replace(models=first.models.isel(realization=[0]))
    again = sl.match_facies(one, flow, *HISTORY, *rock, 1, 2, trials=2)
    assert again.misfits[0] <= first.misfits[0]
    inversion = sl.FaciesInversion(first, *SEISMIC, {0: 9600, 1: 7400}, seed=1)
    assert (inversion.propose() == first.realizations).all()
    models = match(first, first).models
    assert (models["permeability"] == 5 + 495 * models["facies"]).all()
    fields = sl.ProbabilityPerturbation(SIS, flow, *HISTORY, 0.2, matched_by_facies).propose()
    assert ((fields["permeability"] > 50) == fields["facies"]).all()


def test_a_match_hands_on_its_scalars_seismic_and_wells(inverted):
    rock = dss("poro"), dss("perm"), inverted
    first = match(*rock, parameters={"skin": stats.norm()}, wells={"W": (50, 60)})
    for parameters in {"skin": first.parameters["skin"]}, first.parameters:
        second = sl.EnsembleSmoother(flow, *HISTORY, *[first] * 3, parameters=parameters, seed=2)
        xr.testing.assert_equal(second.propose(), first.models)
    second.step()
    assert second.history["correlation"].iloc[-1] > 0.8
    assert second.result().well_places.values.tolist() == [["W", 50, 60]]


def test_ensembles_go_together_by_their_labels():
    porosity = dss("poro").simulate(4, seed=1)
    for permeability in (1000 * porosity)[::-1], 1000 * porosity.values:
        found = drawn(porosity=porosity, permeability=permeability)
        np.testing.assert_array_equal(found["permeability"], 1000 * found["porosity"])
    with pytest.raises(sl.InputError, match="permeability has realizations 7, 8, 9"):
        drawn(porosity=porosity, permeability=porosity.assign_coords(realization=range(7, 11)))


def test_measurements_meet_responses_by_their_labels(tmp_path):
    values = xr.DataArray([[1.0, 2], [3, 4]], {"y": [5.0, 15], "x": [10, 20]})
    sl.save(sl.Measurements(values, values.T, values["x"], values["y"]), tmp_path / "cores")
    measured = sl.load(tmp_path / "cores")
    responses = (3 * values).T[::-1].expand_dims("realization", 2)
    assert measured.residuals(responses).tolist() == [[2, 2, 2, 2]]
    assert measured.places.tolist() == [[10, 5], [20, 5], [10, 15], [20, 15]]
    with pytest.raises(sl.InputError, match="x = 20, which is not once in the responses"):
        measured.residuals(responses.assign_coords(x=[30, 10]))
    with pytest.raises(sl.InputError, match="expected the same names"):
        measured.residuals(responses.rename(x="well"))


def test_a_well_test_that_no_model_can_reach_is_refused():
    with pytest.raises(sl.InputError, match="beyond the range of the prior"):
        match(dss("poro"), 100, tests=[sl.WellTest(100, 100, 60, porosity=0.45, error=0.02)])


def test_well_tests_that_contradict_each_other_are_reported():
    tests = [sl.WellTest(100, 100, 60, porosity=value, error=0.02) for value in (0.12, 0.2)]
    with pytest.warns(sl.DataWarning, match="the match misses .* σ"):
        match(dss("poro"), 100, tests=tests)


def test_a_checkpoint_knows_the_code_and_the_constants_of_a_users_objects(monkeypatch):
    class Core:
        def __init__(self, cell):
            self.cell, self.runs = cell, 0

        def respond(self, models, executor, progress):
            self.runs += 1
            return self.sampled(models)

        def sampled(self, models):
            return models[self.cell]

    used, prior = Core(1), Uniform()
    then = fingerprints({"core": used, "prior": prior})
    used.respond([0, 1], None, None), prior.simulate()
    assert differences(fingerprints({"core": used, "prior": prior}), then) == []
    monkeypatch.setattr(Uniform, "draw_one", lambda self, rng: setattr(self, "calls", 1))
    Core.sampled = lambda self, models: -models[self.cell]
    changed = differences(fingerprints({"core": Core(9), "prior": prior}), then)
    assert {"core.cell", "core.sampled", "prior.draw_one"} <= set(changed)


def test_a_prior_gets_the_conditions_that_it_supplies_itself():
    @dataclass(frozen=True, eq=False, repr=False)
    class Scaled(sl.Prior):
        grid: sl.Grid

        def _conditions(self, n, scale=100):
            return n, {"scale": scale}

        def _draw(self, out, first, seed, progress, scale):
            for row in range(len(out)):
                out[row] = scale * np.random.default_rng([seed, first + row]).uniform(1, 2)

    values = match(0.2, Scaled(GRID), method="ghm").models["permeability"]
    assert 100 <= values.min() < values.max() <= 200


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (lambda curves: xr.Dataset(), "an empty Dataset"),
        (lambda curves: curves.rename(q="other"), "lacks q"),
        (lambda curves: curves.isel(time=[]), "has no time"),
        (lambda curves: curves["q"], "is a DataArray"),
        (lambda curves: None, "is None"),
    ],
)
def test_a_run_that_returns_something_else_fails_alone_and_says_why(spoil, cause):
    runs = iter(range(99))

    def spoiled(*rock):
        return spoil(flow(*rock)) if next(runs) == 0 else flow(*rock)

    with pytest.warns(sl.DataWarning, match=f"1 of 4 flow runs failed. Run 0: .*{cause}"):
        match(0.2, dss("perm"), flow=spoiled, method="ghm", n=4)


def test_a_plain_ensemble_is_inverted_where_it_has_values():
    cubes = dss("ai").simulate(4, seed=1).values.copy()
    cubes[:, :, :2, :3] = np.nan
    result = sl.invert_impedance(cubes, *SEISMIC, seed=1, method="bayesian")
    assert np.array_equal(np.isnan(result.realizations), np.isnan(cubes))


def test_a_list_of_cubes_and_a_stack_of_maps_are_ensembles():
    cubes = dss("perm").simulate(4, seed=1)
    assert (drawn(permeability=list(cubes))["permeability"] == cubes).all()
    maps = sl.Model({"k": cubes.values[:, 0]}, GRID.replace(nz=1)).draw(4, seed=1)
    assert (maps["k"] == cubes.values[:, :1]).all()
    with pytest.raises(sl.InputError, match=r"\.astype\(float\)"):
        match(0.2, cubes.clip(1, 60).astype(int))
    parts = {0: sl.EnsemblePrior(cubes / 100), 1: sl.EnsemblePrior(cubes)}
    assert match(0.2, sl.ByFacies(SIS, parts), n=32).models.sizes["realization"] == 4


def test_a_search_that_the_first_release_pickled_goes_on():
    """It was pickled between propose() and tell(), with no seed given."""
    search, proposed = pickle.loads((FOLDER / "0.1.0" / "search.pickle").read_bytes())
    assert search.propose()["facies"].values.tolist() == proposed
    search.tell(RECORD.set_index(["time", "well"]).to_xarray())
    assert search.history["flow_runs"].tolist() == [1]
