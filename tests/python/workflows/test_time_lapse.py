"""4D seismic from flow, and in a history match."""

import functools
import json
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import reference
import time_lapse_cases
import xarray as xr
from numpy.testing import assert_allclose
from scipy import ndimage, stats

import strataloom as sl

ROCK = sl.SoftSand()
GRID = sl.Grid(14, 14, 1, 30, 30, 10, origin=(0, 0, 2000))


@functools.cache
def flood():
    wells = [sl.Injector("I", 225, 225, rate=150)]
    wells += [sl.Producer(f"P{x}{y}", x, y, bhp=190) for x in (15, 405) for y in (15, 405)]
    return sl.FlowModel(GRID, wells, [100, 200, 300, 400], start="2020-01-01")


def states(grid, pressures, saturations):
    def cubes(values):
        each = [grid.label(np.broadcast_to(np.float32(own), grid.shape)) for own in values]
        return xr.concat(each, "time").assign_coords(time=[0, 500])

    return xr.Dataset({"pressure": cubes(pressures), "saturation": cubes(saturations)})


def test_a_flooded_layer_changes_as_gassmann_says():
    expected = json.loads(reference.data("elastic/reference_values.json").read_text())
    fluids = {"brine": sl.PoreFluid(2.6, 1030), "oil": sl.PoreFluid(0.9, 780)}
    # The published rock is no model's, so one is fitted to it.
    logs = {"poro": [0.25] * 10, "vp": 3000, "vs": 1600, "density": 2250}
    rock = sl.SoftSand(sl.Mineral(37, 44, 1992.5 / 0.75), **fluids).fit(logs)
    flooded = states(sl.Grid(1, 1, 5, dz=10), (200, 200), (0, 1))
    change, shift = (
        sl.TimeLapse(rock, 500, 0, own).change(flooded, 0.25) for own in ("impedance", "time_shift")
    )
    assert_allclose(change, expected["four_d_from_gassmann"]["oil_to_brine_ai_change"], atol=2e-4)
    assert_allclose(
        shift, expected["four_d_from_gassmann"]["oil_to_brine_twt_shift_ms_over_50m"], atol=5e-3
    )


def test_a_restart_files_names_and_units_give_the_same_and_pressure_softens_the_rock():
    ours = states(GRID, (200, 250), (0.3, 0.3))
    theirs = xr.Dataset({"PRESSURE": (ours["pressure"] / 0.0689475729).assign_attrs(units="psia")})
    theirs["SWAT"], theirs["SGAS"] = ours["saturation"], 0 * ours["saturation"]
    change = sl.TimeLapse(ROCK, 500).change(ours, 0.25)
    assert_allclose(sl.TimeLapse(ROCK, 500).change(theirs, 0.25), change, atol=1e-6)
    before, after = (ROCK.replace(pressure=own).elastic(0.25, 0.3)["vp"] for own in (200, 150))
    assert_allclose(change, after / before - 1, atol=1e-6) and after < before


def test_amplitudes_are_the_difference_of_two_synthetics():
    survey = sl.Grid(14, 14, 30, 30, 30, 4, origin=(0, 0, 1540))
    link = sl.SurveyLink(GRID.corner_points, survey, sl.velocity_model(velocity=2500), outside=6e6)
    surveys = sl.TimeLapse(ROCK, 500, attribute="amplitude", link=link, wavelet=sl.ricker(30, 4))
    flooded = states(GRID.corner_points, (200, 200), (0.2, 0.8))
    rocks = (ROCK.elastic(0.25, sw) for sw in (0.2, 0.8))
    base, monitor = (
        link.synthetic(np.full(GRID.shape, own["vp"] * own["density"]), surveys.wavelet)
        for own in rocks
    )
    change = surveys.change(flooded, 0.25)
    assert_allclose(change[0], monitor - base, atol=0.01 * float(change.max()))
    assert_allclose(
        surveys.replace(maps=True).change(flooded, 0.25), (change**2).mean("z") ** 0.5, rtol=1e-4
    )


@pytest.mark.parametrize("width", [1, 3])
def test_correlated_errors_come_out_independent_and_of_size_one(width):
    rng, grid, wavelet = np.random.default_rng(0), sl.Grid(20, 13, 8, 25, 25, 4), sl.ricker(40, 4)
    model = sl.Exponential((200, 100, 1), azimuth=60)
    places = grid.centres[0].reshape(-1, 3)
    lags = (places[:, None] - places).reshape(-1, 3)
    root = np.linalg.cholesky(1 - model.native.Semivariances(lags).reshape(260, 260))
    errors = ndimage.convolve1d(rng.normal(size=(300, 8, 260)), wavelet.values, axis=1, mode="wrap")
    errors = errors @ root.T / errors.std()
    errors = 0.95**0.5 * errors + 0.05**0.5 * rng.normal(size=errors.shape)
    values = grid.label(
        np.where(places[:, 0] + places[:, 1] < 100, np.nan, np.zeros((8, 1))).reshape(grid.shape)
    )
    data = sl.TimeLapseData(values, 2, model, wavelet=wavelet, bin_size=width)
    found = data.residuals(grid.label(2 * errors.reshape(-1, *grid.shape)))
    assert found.shape[1] == len(data.places) and 0.6 < found.std() < 1.3
    assert abs(np.mean(found[:, 1:] * found[:, :-1])) < 0.15


def test_a_survey_cuts_the_error_in_remaining_oil():
    prior = sl.SGS(GRID, sl.Spherical(200), distribution=stats.lognorm(1.2, scale=200))
    case = SimpleNamespace(
        flow=flood(),
        history=4,
        sigma={"oil_rate": 3, "water_cut": 0.03, "bhp": 2},
        truth=lambda n: {"porosity": 0.2, "permeability": prior.simulate(1, n, progress=False)[0]},
        adjusted=lambda n: {"porosity": 0.2, "permeability": prior, "iterations": 4},
    )
    alone, seen = (time_lapse_cases.scores(case, 7, noise) for noise in (None, 0.3))
    assert seen["error"] < 0.75 * alone["error"] and seen["coverage"] > 0.55


def test_one_run_serves_production_and_seismic_also_with_a_checkpoint(tmp_path):
    runs = []

    class Counted:
        needs = ("porosity", "permeability")

        def respond(self, models, executor, progress):
            runs.append(models.sizes["realization"])
            return flood().replace(times=[0, 100, 200]).respond(models, cubes=True)

    flow, prior = Counted(), sl.SGS(GRID, sl.Spherical(200), distribution=[50, 500])
    model = sl.TimeLapseModel(flow, sl.TimeLapse(ROCK, ["2020-04-10", 200], maps=True))
    true = model.respond(
        prior.simulate(seed=9, progress=False).to_dataset(name="permeability").assign(porosity=0.2)
    )
    data = sl.TimeLapseData(true["time_lapse"][0], 0.01)
    options = {"method": "esmda", "n": 8, "iterations": 1, "seed": 1, "progress": False}
    match = functools.partial(
        sl.match_history,
        flow,
        true[["bhp"]].isel(realization=0),
        {"bhp": 5},
        0.2,
        prior,
        observations={"4d": (model, data)},
        **options,
    )
    result = match()
    assert sum(runs) == 1 + 16 and result.residuals["4d"].shape == (8, 2 * 196)
    assert_allclose(match(checkpoint=tmp_path / "run").residuals["4d"], result.residuals["4d"])
    assert len(data.plot(true).axes) == 3


@pytest.mark.skipif(not shutil.which("flow"), reason="OPM Flow is not installed")
def test_opm_flows_restart_files_give_the_change_that_the_built_in_simulator_does():
    surveys = sl.TimeLapse(ROCK, 400, maps=True)
    ours, theirs = (
        sl.TimeLapseModel(flow, surveys).run(0.2, 200, progress=False)
        for flow in (flood(), sl.OPMFlow(flood()))
    )
    assert float(abs(ours - theirs)["time_lapse"].mean()) < 0.1 * float(ours["time_lapse"].std())
    assert ours["time"].values.tolist() == [100, 200, 300, 400]


@pytest.mark.skipif(not shutil.which("flow"), reason="OPM Flow is not installed")
def test_a_deck_with_a_placeholder_gives_one_change_in_both_simulators(tmp_path):
    sl.OPMFlow(flood()).write_deck(deck := tmp_path / "A.DATA", 0.2, 200)
    deck.write_text(deck.read_text().replace("RATE 150 ", "RATE <rate> "))
    surveys, models = sl.TimeLapse(ROCK, "2020-10-27"), xr.Dataset({"rate": ("realization", [120])})
    ours, theirs = (
        sl.TimeLapseModel(kind.from_deck(deck), surveys).respond(models)["time_lapse"].values
        for kind in (sl.FlowModel, sl.OPMFlow)
    )
    assert ours.shape == (1, 1, 1, 14, 14) and np.abs(ours - theirs).mean() < 0.1 * ours.std()


def test_wrong_surveys_and_data_are_refused():
    change = GRID.label(np.zeros(GRID.shape))
    model = sl.TimeLapseModel(flood(), sl.TimeLapse(ROCK, 400))
    for call, message in [
        (
            lambda: sl.TimeLapseModel(flood(), sl.TimeLapse(ROCK, 250)),
            "nearest that the flow reports is 200",
        ),
        (lambda: sl.TimeLapse(ROCK, 400, attribute="amplitude"), "need a wavelet"),
        (lambda: sl.TimeLapse(ROCK, 500).change(states(GRID, (1, 1), (0.2, 30)), 0.2), "sw is 30"),
        (
            lambda: sl.TimeLapse(ROCK, 400).change(flood().run(0.2, 99, progress=False), 0.2),
            "cubes=True",
        ),
        (lambda: sl.TimeLapseData(change.values, 0.01), "a labelled map or cube"),
        (lambda: sl.TimeLapseData(change, 0), "sigma is not positive"),
        (
            lambda: model.check(GRID, sl.TimeLapseData(change.assign_coords(x=change["x"] + 7), 1)),
            "same labels",
        ),
    ]:
        with pytest.raises(sl.InputError, match=message):
            call()
