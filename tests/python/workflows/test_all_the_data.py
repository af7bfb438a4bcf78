"""One ensemble for all the data, and the contracts by which a user's own parts join in."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from history_cases import all_the_data, egg, honoured
from pair_cases import SIGMA, study
from scipy import stats

import strataloom as sl

methods = pytest.mark.parametrize("method", ["ghm", "esmda"])
SMALL = {"n": 8, "iterations": 2, "seed": 1}


@pytest.fixture(scope="module")
def case():
    return study(1)


def run_match(case, *rock, **options):
    return sl.match_history(case.flow, case.observed, SIGMA, *rock, **SMALL | options)


def test_one_call_honours_wells_seismic_well_tests_and_production_on_stanford_v():
    arguments = all_the_data(0, shape=(20, 24, 24)).arguments
    result = sl.match_history(**arguments, method="esmda", seed=0)
    found = honoured(result, arguments)
    assert found.wells and found.seismic > 0.85 and found.worst_test < 2 and found.production < 0.1
    for test in result.tests:
        mean = result.models["porosity"].where(test.volume(arguments["flow"].grid)).mean()
        assert result.by_test.loc[test.name, "reached"] == pytest.approx(float(mean), rel=1e-4)
    assert result.plot().axes[-1].get_title() == "Well tests"


def test_the_egg_waterflood_is_matched_from_its_own_permeabilities():
    arguments = egg(truth=0, step=300)
    result = sl.match_history(**arguments, n=24, iterations=3, method="esmda", seed=0)
    assert result.misfits.median() < 0.1 * result.history["median_misfit"].iloc[0]
    matched, given = result.models["permeability"].values, arguments["permeability"]
    assert np.array_equal(np.isnan(matched), np.isnan(given[:24]))
    assert np.nanmin(given) <= np.nanmin(matched) and np.nanmax(matched) <= np.nanmax(given)


@methods
def test_exact_tests_of_both_properties_are_held_beside_production(case, method):
    kh = case.tests[1].replace(porosity=None, kh=1, power=1, name="kh")
    volume = kh.volume(case.grid)
    kh = kh.replace(kh=float(case.truth["perm"].where(volume).mean()) * 64, error=0.05)
    rock = case.prior("DSS", "poro"), case.prior("DSS", "perm")
    result = run_match(case, *rock, tests=[case.tests[0], kh], method=method)
    porosity = result.models["porosity"].where(case.tests[0].volume(case.grid)).mean([*"zyx"])
    permeability = result.models["permeability"].where(volume).mean([*"zyx"])
    np.testing.assert_allclose(porosity, case.tests[0].porosity, rtol=0.01)
    np.testing.assert_allclose(64 * permeability, kh.kh, rtol=0.1)


@methods
@pytest.mark.parametrize("facies", ["SIS", "ObjectModel", "An ensemble of facies"])
def test_porosity_and_permeability_share_one_draw_of_facies(case, method, facies):
    source = case.facies_priors[facies]
    rock = case.by_facies(source, "poro"), case.by_facies(source, "perm", given="poro")
    models = run_match(case, *rock, method=method).realizations
    assert ((models["porosity"] > 0.17) == models["facies"]).all()
    assert ((models["permeability"] > 50) == models["facies"]).all()
    assert not isinstance(source, xr.DataArray) or (models["facies"] == source[:8]).all()
    sand = models["facies"].values == 1
    ranks = stats.spearmanr(models["porosity"].values[sand], models["permeability"].values[sand])
    logged = case.wells[case.wells["facies"] == 1]
    assert ranks[0] == pytest.approx(stats.spearmanr(logged["poro"], logged["perm"])[0], abs=0.2)


@methods
def test_seismic_places_the_facies_that_all_three_properties_share(case, method):
    sis = case.facies_priors["SIS"]
    rock = [case.by_facies(sis, column) for column in ("poro", "perm", "ai")]
    result = run_match(
        case, *rock, case.seismic, case.field.wavelet, method=method, n=16, iterations=4
    )
    facies, truth = result.models["facies"], case.truth["facies"]
    assert (facies != truth).mean() < 0.8 * (sis.simulate(8, seed=1) != truth).mean()
    assert ((result.models["porosity"] > 0.17) == facies).all()


@methods
def test_a_prior_keeps_its_cross_plot_with_a_fixed_cube(case, method):
    described = (case.grid, case.field.variogram, case.wells)
    permeability = sl.DSS(*described, "perm", given="poro")
    models = run_match(case, case.truth["poro"], permeability, method=method).models
    found = stats.spearmanr(
        models["porosity"][0].values.ravel(), models["permeability"][0].values.ravel()
    )
    expected = stats.spearmanr(case.wells["poro"], case.wells["perm"])
    assert found[0] == pytest.approx(expected[0], abs=0.1)


def test_the_rock_of_a_facies_keeps_its_cross_plot_through_a_search(case):
    sis = case.facies_priors["SIS"]
    rock = case.by_facies(sis, "poro"), case.by_facies(sis, "perm", given="poro")
    models = sl.match_facies(sis, case.flow, case.observed, SIGMA, *rock, 1, 1, trials=2).models
    sand = models["facies"].values == 1
    ranks = stats.spearmanr(models["porosity"].values[sand], models["permeability"].values[sand])
    assert ranks[0] > 0.5


def test_each_workflow_starts_from_the_result_of_the_one_before(case):
    seismic = case.seismic, case.field.wavelet
    inverted = sl.invert_impedance(case.prior("DSS", "ai"), *seismic, 8, seed=1, method="bayesian")
    described = (case.grid, case.field.variogram, case.wells)
    rock = sl.DSS(*described, "poro", given="ai"), sl.DSS(*described, "perm", given="poro")
    smoother = sl.EnsembleSmoother(case.flow, case.observed, SIGMA, *rock, inverted, seed=1)
    # The seismic is not counted twice, and the ensemble sets the number of models.
    assert (smoother.propose()["impedance"] == inverted.realizations).all()
    first = run_match(case, *rock, inverted, method="esmda")
    assert first.history["correlation"].iloc[-1] > 0.85
    second = run_match(case, first, first, method="esmda")
    assert second.history["median_misfit"].iloc[0] == pytest.approx(first.misfits.median(), 1e-3)


def test_a_cube_that_a_result_held_fixed_stays_fixed_in_the_next(case):
    first = run_match(case, case.truth["poro"], case.prior("SGS", "perm"))
    assert (
        run_match(case, first, first, method="esmda").models["porosity"] == case.truth["poro"]
    ).all()


def test_a_search_among_objects_keeps_their_fraction_and_resumes(case, tmp_path):
    objects = case.facies_priors["ObjectModel"]
    rock = case.by_code("poro"), case.by_code("perm")
    arguments, options = (objects, case.flow, case.observed, SIGMA, *rock), {"n": 2, "trials": 3}
    sl.match_facies(*arguments, 1, 1, **options, checkpoint=tmp_path / "run")
    resumed = sl.match_facies(*arguments, 3, 1, **options, checkpoint=tmp_path / "run")
    assert resumed == sl.match_facies(*arguments, 3, 1, **options)
    assert (resumed.realizations != objects.simulate(2, seed=1)).any()
    assert float(resumed.realizations.mean()) == pytest.approx(0.35, abs=0.05)


@methods
@pytest.mark.parametrize("kind", ["ByFacies of SIS", "An ensemble", "Your own"])
def test_a_match_with_tests_is_the_same_on_threads_resumed_and_saved(case, method, kind, tmp_path):
    rock, tests = (case.prior(kind, "poro"), case.prior(kind, "perm")), case.tests
    expected = run_match(case, *rock, tests=tests, method=method)
    kind, more = (sl.GeostatisticalMatch, {}) if method == "ghm" else (sl.EnsembleSmoother, SMALL)
    begun = kind(case.flow, case.observed, SIGMA, *rock, tests=tests, **{"n": 8, "seed": 1} | more)
    begun.step()
    begun.save(tmp_path / "run")
    with ThreadPoolExecutor(2) as pool:
        options = dict(method=method, executor=pool, checkpoint=tmp_path / "run")
        sl.save(run_match(case, *rock, tests=tests, **options), tmp_path / "result")
    assert sl.load(tmp_path / "result") == expected
    with pytest.raises(sl.InputError, match=r"tests\[0\].porosity"):
        run_match(case, *rock, tests=tests[::-1], method=method, checkpoint=tmp_path / "run")


def test_a_users_priors_draw_the_same_in_other_processes(case):
    priors = case.prior("Your own", "poro"), case.facies_priors["Your own, of facies"]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for prior in priors:
            assert prior.simulate(3, seed=1, executor=pool).equals(prior.simulate(5, seed=1)[:3])


RECORD = pd.DataFrame({"well": ["W"], "time": [1.0], "q": [2.0]})


def production(q):
    return RECORD.assign(q=float(q)).set_index(["time", "well"]).to_xarray()


def test_a_scalar_and_other_observations_get_the_exact_gaussian_posterior():
    """q = skin ± 1 and the first cell's value = 1.5 ± 0.5, both with standard normal priors."""
    grid = sl.Grid(30, 1)
    core = sl.FunctionModel(lambda permeability: [permeability[0, 0, 0]], ["permeability"])
    result = sl.match_history(
        lambda porosity, permeability, skin: production(skin),
        *(RECORD, {"q": 1}, 0.2, sl.SGS(grid, sl.Spherical(4))),
        parameters={"skin": stats.norm()},
        observations={"core": (core, sl.Measurements([1.5], 0.5, x=0.5, y=0.5))},
        **dict(method="esmda", n=300, iterations=2, seed=1),
    )
    skin, cell = result.parameters["skin"], result.models["permeability"].values[:, 0, 0, 0]
    assert (skin.mean(), skin.var()) == pytest.approx((1, 0.5), abs=0.1)
    assert (cell.mean(), cell.var()) == pytest.approx((1.2, 0.2), abs=0.07)
    np.testing.assert_allclose(result.residuals["core"][:, 0], (cell - 1.5) / 0.5, atol=1e-5)


def test_a_model_and_a_forward_model_of_ones_own_need_no_base_class():
    class TwoNumbers:
        grid = sl.Grid(2, 2)

        def draw(self, n, seed, executor, progress):
            return {"pair": np.random.default_rng(seed).normal(size=(n, 2))}

        to_latent = from_latent = staticmethod(dict)

    class Sum:
        needs = ["pair"]

        def respond(self, models, executor, progress):
            return xr.concat([production(row.sum()) for row in models["pair"]], "realization")

    options = dict(model=TwoNumbers(), method="esmda", n=200, iterations=2, seed=1)
    result = sl.match_history(Sum(), RECORD, {"q": 1}, **options)
    before, after = result.prior_production["q"].values, result.models["pair"].values.sum(axis=1)
    gain = before.var() / (before.var() + 1)
    assert after.mean() == pytest.approx(before.mean() + gain * (2 - before.mean()), abs=0.07)


def test_seismic_as_a_forward_model_joins_a_match(case):
    trace = np.full(case.grid.shape, np.nan)
    trace[:, 8, 9] = case.seismic[:, 8, 9]
    measured = sl.Measurements(trace, 0.1 * np.nanstd(trace), case.grid.x[9], case.grid.y[8])
    others = {"trace": (sl.SeismicModel(case.field.wavelet), measured)}
    rock = 0.2, case.prior("SGS", "perm"), case.prior("SGS", "ai")
    result = run_match(case, *rock, observations=others, method="esmda", n=32, iterations=4)
    assert result.history["trace_misfit"].iloc[-1] < 0.5 * result.history["trace_misfit"].iloc[0]


class Misshapen(sl.Prior):
    grid = study(1).grid

    def draw_one(self, rng):
        return rng.random(self.grid.shape[::-1])


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda c: {"tests": c.tests}, "tests measures porosity, which is fixed"),
        (lambda c: {"permeability": None}, "permeability is missing"),
        (lambda c: {"permeability": Misshapen()}, "Misshapen's realization has shape.*transpose"),
        (lambda c: {"permeability": c.prior("An ensemble", "perm")[:2]}, "expected at least 3"),
        (
            lambda c: {"permeability": c.prior("An ensemble", "perm")[..., 1:]},
            "permeability: .*shape",
        ),
        (lambda c: {"permeability": c.prior("An ensemble", "perm").shift(x=1)}, "finite numbers"),
        (lambda c: {"parameters": {"skin": stats.norm()}}, "no forward model needs"),
        (lambda c: {"parameters": {"skin": 2}}, r"parameters\['skin'\] is 2"),
        (lambda c: {"observations": {"g": (len, [1])}}, "an object with places and residuals"),
        (lambda c: {"model": sl.Model({"a": stats.norm()}, c.grid)}, "both given"),
        (
            lambda c: {
                "porosity": c.prior("ByFacies of SIS", "poro"),
                "permeability": c.prior("ByFacies of cubes", "perm"),
            },
            "porosity and permeability have different facies",
        ),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(case, change, cause):
    arguments = {"porosity": 0.2, "permeability": case.prior("SGS", "perm"), "method": "esmda"}
    with pytest.raises(sl.InputError, match=cause):
        run_match(case, **arguments | change(case))
