"""match_facies: probability perturbation."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from facies_cases import waves
from history_cases import caers
from reference import cases
from scipy import stats
from threads import one_thread

import strataloom as sl
from strataloom.workflows.history.screening import Screen
from strataloom.workflows.history.trials import Member, Trial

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
    arguments = caers("ellipses", 0)
    result, prior = sl.match_facies(**arguments, iterations=5, seed=0), arguments["prior"]
    at_wells = result.best.sel({axis: prior.data[axis].to_xarray() for axis in "xyz"})
    assert (at_wells == prior.data["facies"]).all()
    models = [result.best.values, *prior.simulate(20, seed=100).values]
    matched, *others = (cases().pattern_divergence(m, prior.training_image) for m in models)
    assert matched <= max(others)
    others = [sl.match_facies(**caers("ellipses", n), iterations=5, seed=n) for n in (1, 2)]
    misfits = [each.history["misfit"] for each in (result, *others)]
    assert np.median([own.iloc[-1] / own.iloc[0] for own in misfits]) <= 0.1


@pytest.mark.parametrize("regions", [None, "wells"])
def test_chains_of_three_facies_each_improve_and_stay_distinct(observed, regions):
    sigma = {"water_cut": 0.02, "oil_rate": 3}
    result = sl.match_facies(
        PRIOR, FLOW, observed, sigma, **ROCK, iterations=5, seed=1, n=3, regions=regions
    )
    start = sl.misfit(result.prior_production, observed, sigma).values
    assert (result.misfits < start).all() and result.misfits.median() < 0.2 * np.median(start)
    final = [sl.misfit(history_of(cube), observed, sigma) for cube in result.realizations]
    np.testing.assert_allclose(final, result.misfits)
    assert len({cube.tobytes() for cube in result.realizations.values}) == 3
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
        all_sand, FLOW, observed, {"oil_rate": 3}, 0.2, {0: 1, 7: sand}, 3, 1, n=6, trials=4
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
        ({"regions": -np.ones((24, 24))}, "negative in every cell"),
        ({"start": np.ones((24, 24), int)}, "start is 1 .* one of the prior's facies, 0, 3, 7"),
        ({"start": PRIOR}, "start is a prior"),
        ({"wavelet": [1.0]}, "seismic is missing"),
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


class Averages:
    """A flow whose wells each feel the mean permeability of one strip of columns."""

    needs = ("permeability",)

    def __init__(self, grid, strips=2):
        self.strips = np.array_split(np.arange(grid.nx), strips)
        middles = [grid.centres[0, grid.ny // 2, strip[len(strip) // 2]] for strip in self.strips]
        self.well_places = {f"P{n}": tuple(place[:2]) for n, place in enumerate(middles)}
        self.batches = []

    def respond(self, models, executor=None, progress=None):
        cubes = np.asarray(models["permeability"])
        self.batches.append(len(cubes))
        means = np.stack([np.nanmean(cubes[..., s], axis=(1, 2, 3)) for s in self.strips], -1)
        coords = {"time": [1.0], "well": list(self.well_places)}
        return xr.Dataset({"oil_rate": (("realization", "time", "well"), means[:, None])}, coords)

    def of(self, facies):
        cubes = np.where(np.asarray(facies) < 0, np.nan, 1 + 99.0 * (np.asarray(facies) == 1))
        return self.respond({"permeability": cubes[None]}).isel(realization=0)


def matched(prior, flow, observed, sigma=0.1, **options):
    rock = {code: 100 if code == 1 else 1 for code in prior.codes}
    options = {"seed": 1, "progress": False, **options}
    return sl.match_facies(prior, flow, observed, {"oil_rate": sigma}, 0.2, rock, **options)


def test_an_iteration_runs_its_trials_in_two_batches_on_any_threads():
    prior = sl.SNESIM(sl.Grid(40, 30), waves())
    flow = Averages(prior.grid)
    observed = flow.of(prior.simulate(seed=9)[0])
    result = matched(prior, flow, observed, iterations=2, n=2)
    assert flow.batches[1:] == [2, 12, 4, 12, 4]
    with one_thread():
        assert matched(prior, flow, observed, iterations=2, n=2) == result
    with ThreadPoolExecutor(2) as pool:
        assert matched(prior, flow, observed, iterations=2, n=2, executor=pool) == result


def test_the_best_changes_of_many_regions_are_joined_in_one_model():
    prior = sl.SIS(sl.Grid(96, 12), sl.Spherical(4), proportions={0: 0.6, 1: 0.4})
    flow = Averages(prior.grid, 8)
    observed = flow.of(prior.simulate(seed=9)[0])
    apart, whole = (
        matched(prior, flow, observed, iterations=6, regions=r) for r in ("wells", None)
    )
    assert apart.misfits[0] < 0.5 * whole.misfits[0]


def test_a_region_whose_well_is_matched_is_left_as_it_is():
    prior = sl.SIS(sl.Grid(40, 20), sl.Spherical(5), proportions={0: 0.6, 1: 0.4})
    flow, first = Averages(prior.grid), prior.simulate(seed=1)[0]
    observed, halves = flow.of(first) + [0, 5], np.indices((20, 40))[1] // 20
    result = matched(prior, flow, observed, iterations=4, regions=halves)
    assert (result.best == first).values[..., :20].all()
    assert result.misfits[0] < 0.05 * result.history["misfit"].iloc[0]


@pytest.mark.parametrize("kind", ["SIS", "SNESIM", "PGS"])
def test_perturbations_keep_the_proportion_curve(kind):
    sand, grid = np.linspace(0.1, 0.6, 6), sl.Grid(40, 40, 6)
    shapes = sl.Spherical((5, 5, 1))
    if kind == "SNESIM":
        shapes = sl.PGS(sl.Grid(40, 40, 12), shapes, proportions={0: 0.65, 1: 0.35}).simulate(1, 1)[
            0
        ]
    prior = getattr(sl, kind)(grid, shapes, proportions={0: 1 - sand, 1: sand})
    facies, state = prior.simulate(seed=1).values[0], prior.search_state(0, 1)
    for seed in range(8):
        facies, state = prior.nearby(facies, state, np.full(grid.size, 0.4, "f4"), 0, seed)
    assert facies.mean(axis=(1, 2)) == pytest.approx(sand, abs=0.06)


@pytest.fixture(scope="module")
def inverted():
    field = sl.datasets.channel_reservoir(nx=20, ny=20, nz=16, wells=3)
    prior = sl.SIS(field.grid, field.variogram, field.wells, "facies")
    given = dict(wavelet=field.wavelet, impedance={0: 9600, 1: 7400})
    ai = np.where(field.truth["facies"], 7400, 9600)
    given["seismic"] = sl.synthetic_seismic(field.grid.label(ai), field.wavelet)
    return field, given, sl.invert_facies(prior, **given, n=8, iterations=3, seed=1)


def test_an_inversion_is_matched_to_production_and_keeps_its_seismic(inverted, tmp_path):
    field, given, inversion = inverted
    flow, prior = Averages(field.grid), inversion.prior
    observed = flow.of(field.truth["facies"])

    def fit(facies):
        synthetic = sl.synthetic_seismic(9600 - 2200 * facies, field.wavelet)
        return np.corrcoef(synthetic.values.ravel(), given["seismic"].values.ravel())[0, 1]

    result = matched(prior, flow, observed, iterations=5, start=inversion, **given)
    assert result.misfits[0] < 0.2 * result.history["misfit"].iloc[0]
    assert fit(result.best) >= fit(inversion.best) - 0.03
    assert result.history["correlation"].iloc[-1] == pytest.approx(fit(result.best), abs=1e-4)
    free = matched(prior, flow, observed, iterations=4, start=inversion.best)
    assert fit(free.best) < fit(inversion.best) - 0.05

    # The inversion brings its own seismic, wavelet and impedances.
    options = dict(start=inversion, checkpoint=tmp_path / "run")
    matched(prior, flow, observed, iterations=1, **options)
    assert (matched(prior, flow, observed, iterations=5, **options).best == result.best).all()
    sl.save(result, tmp_path / "match")
    assert sl.load(tmp_path / "match") == result


def test_a_start_is_drawn_again_only_around_a_new_well():
    prior = sl.SNESIM(sl.Grid(60, 60), waves())
    old, flow = prior.simulate(seed=1)[0], Averages(prior.grid)
    new = 1 - old.values[0, 30, 30]
    drilled = prior.replace(data={"x": [30.5], "y": [30.5], "facies": [new]}, column="facies")
    rock = (0.2, {0: 1, 1: 100})
    chains = sl.ProbabilityPerturbation(
        drilled, flow, flow.of(old), {"oil_rate": 1}, *rock, start=old
    )
    first = chains.propose()["facies"].values[0]
    assert first[0, 30, 30] == new and 1 < (first != old).sum() < 0.03 * old.size


def test_a_match_puts_back_a_body_that_both_seismic_and_production_miss():
    grid, wavelet = sl.Grid(nx=12, ny=12, nz=16, dz=4), sl.ricker(35, 4)
    prior = sl.SIS(grid, sl.Spherical((12, 12, 16)), proportions={0: 0.7, 1: 0.3})
    truth = np.zeros(grid.shape, np.int16)
    truth[2:5], truth[9:13, 3:9, 3:9] = 1, 1
    start, flow = truth * (np.arange(16) < 8)[:, None, None], Averages(grid)
    seismic = sl.synthetic_seismic(9500.0 - 2000 * truth, wavelet).values
    given = dict(seismic=seismic, wavelet=wavelet, impedance={0: 9500, 1: 7500}, start=start)
    result = matched(prior, flow, flow.of(truth), iterations=3, **given)
    assert (result.best.values[9:13, 3:9, 3:9] == 1).mean() > 0.8


def test_zones_of_a_faulted_grid_keep_their_wells_and_their_seismic_in_time():
    field = sl.datasets.faulted_field(15, 10, (2, 1, 2))
    grid, logs = field.grid, (field.wells, "facies")
    kinds = {1: sl.SIS, 2: sl.SIS, 3: sl.PGS}
    zones = dict(zip(grid.zone_names, kinds.values()))
    prior = sl.ByZone(
        grid.zones, {z: kind(grid, field.variogram, *logs) for z, kind in zones.items()}
    )
    x, y, z = np.moveaxis(grid.corners.reshape(-1, 3), -1, 0)
    origin = (x.min(), y.min(), 0.8 * z.min() - 20)
    survey = sl.Grid(12, 12, int(0.2 * np.ptp(z)) + 10, np.ptp(x) / 12, np.ptp(y) / 12, 4, origin)
    link = sl.SurveyLink(grid, survey, sl.velocity_model(velocity=2500), outside=9000)
    ai, wavelet = np.linspace(9600, 7400, len(prior.codes)), sl.ricker(40, 4)
    truth, flow = prior.simulate(seed=9)[0], Averages(grid)
    seismic = link.synthetic(ai[truth], wavelet)
    given = dict(seismic=seismic, wavelet=wavelet, impedance=dict(enumerate(ai)), velocity=link)
    result = matched(prior, flow, flow.of(truth), iterations=6, **given)

    def fit(facies):
        synthetic = link.synthetic(ai[facies], wavelet)
        return np.corrcoef(synthetic.values.ravel(), seismic.values.ravel())[0, 1]

    assert 1 - fit(result.best) < 0.7 * (1 - fit(prior.simulate(seed=1)[0]))
    assert result.misfits[0] < 0.5 * result.history["misfit"].iloc[0]
    cells, codes = prior.hard_data
    assert (result.best.values.ravel()[cells] == codes).all()
    assert ((result.best.values >= 0) == grid.active_cube).all()


def test_probes_are_ranked_by_what_earlier_ones_did():
    """The datum is the sand in the western half, of which the model has 30 cells too few."""
    prior = sl.SIS(sl.Grid(24, 24), sl.Spherical(8), proportions={0: 0.5, 1: 0.5})
    origin, *others = (Member(0, cube, {}, {}) for cube in prior.simulate(61, seed=1).values)
    effects = np.array([[(m.facies - origin.facies)[..., :12].sum()] for m in others], float)
    trials = [Trial(member, number) for number, member in enumerate(others)]
    screen, lessons = Screen(prior, None, None), {}
    for trial, effect in zip(trials[:40], effects):
        lessons = screen.learnt(lessons, origin, trial, effect)
    assert screen.learnt(lessons, origin, trials[0], np.array([np.nan])) is lessons
    chosen = screen.best(lessons, origin, np.array([-30.0]), [Trial(origin), *trials[40:]], 4)
    left = np.abs(effects[:, 0] - 30)
    assert left[[trial.number for trial in chosen]].mean() < 0.5 * left[40:].mean()
