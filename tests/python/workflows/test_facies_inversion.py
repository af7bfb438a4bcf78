import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import reference
from facies_cases import bayes_baseline, channels_prior, seismic_correlation, waves
from scipy import stats

import strataloom as sl

IMPEDANCE = {0: 9500, 1: 7500}
WAVELET = sl.ricker(35, dt=4)
GRID = sl.Grid(nx=48, ny=1, nz=32, dz=4)
IMAGE = waves()[:, np.newaxis]
TRUTH = IMAGE[7:39, :, 11:59]
SEISMIC = sl.synthetic_seismic(GRID.label(9500.0 - 2000 * TRUTH), WAVELET).values
PRIOR = sl.SNESIM(GRID, IMAGE)


def invert(prior=PRIOR, seismic=SEISMIC, impedance=IMPEDANCE, **options):
    options = {"n": 16, "iterations": 4, "seed": 1, "progress": False, **options}
    return sl.invert_facies(prior, seismic, WAVELET, impedance, **options)


def test_channels_are_found_from_their_seismic_far_better_than_by_bayes_rule():
    # This block has over twice the image's sand, in a body too thick for any segment to see whole.
    case = reference.cases().channels(1)
    prior = channels_prior(case)
    result = sl.invert_facies(
        prior, case.seismic, case.wavelet, case.impedance, 8, 3, seed=1, progress=False
    )
    correlation = seismic_correlation(case, result.best)
    assert correlation >= 0.97
    assert result.history["correlation"].iloc[-1] == pytest.approx(correlation, abs=1e-4)
    assert (result.best.values == case.facies).mean() > 0.99
    divergence = sl.pattern_divergence(np.stack([result.best, case.facies]), case.training_image)
    assert divergence[0] < 1.2 * divergence[1]
    k, j, i = (case.wells[["z", "y", "x"]] // (4, 25, 25)).astype(int).to_numpy().T
    assert (result.realizations.values[:, k, j, i] == case.wells["facies"].to_numpy()).all()
    baseline = max(seismic_correlation(case, model) for model in bayes_baseline(case, prior, 3))
    assert baseline < correlation - 0.2


@pytest.mark.parametrize(
    "sand",
    [
        stats.norm(7500, 150),
        np.linspace(7300, 7700, 20),
        sl.Distribution([7300, 7700]),
        np.linspace(7300, 7700, TRUTH.size).reshape(GRID.shape),
        sl.SGS(GRID, sl.Spherical(12), distribution=np.linspace(7300, 7700, 20)),
    ],
    ids=["scipy", "sample", "distribution", "cube", "prior"],
)
def test_impedance_may_vary_inside_a_facies(sand):
    result = invert(impedance={0: 9500, 1: sand})
    impedance, facies = result.impedance.values, result.best.values
    assert (impedance[facies == 0] == 9500).all()
    assert impedance[facies == 1].mean() == pytest.approx(7500, abs=80)
    assert 60 < impedance[facies == 1].std() < 200
    correlation = np.corrcoef(result.synthetic.values.ravel(), SEISMIC.ravel())[0, 1]
    assert correlation == pytest.approx(result.correlations.max(), abs=1e-4) and correlation > 0.9


@pytest.mark.parametrize("gain", [1, 0.7, 1.4])
def test_the_best_facies_of_clean_seismic_are_the_truth_though_the_wavelet_is_off_scale(gain):
    assert (invert(seismic=gain * SEISMIC).best_facies == TRUTH).mean() > 0.995


def test_quiet_seismic_between_a_top_and_a_base_is_sand_on_a_finer_grid_too():
    grid = sl.Grid(nx=12, ny=6, nz=64, dz=2)
    truth = np.zeros(grid.shape, int)
    truth[16:44] = 1
    seismic = sl.synthetic_seismic(9500.0 - 2000 * truth[::2], WAVELET).values
    prior = sl.SIS(grid, sl.Spherical((20, 20, 30)), proportions={0: 0.7, 1: 0.3})
    assert (invert(prior, seismic).best == truth).mean() > 0.97


def test_noise_alone_does_not_become_sand():
    noise = sl.synthetic_seismic(np.random.default_rng(0).normal(9000, 300, GRID.shape), WAVELET)
    noisy = SEISMIC + 0.5 * SEISMIC.std() * noise.values / noise.values.std()
    found = invert(seismic=noisy).best_facies
    assert (found == TRUTH).mean() > 0.97 and abs(found.mean() - TRUTH.mean()) < 0.02


def test_the_best_facies_keep_a_well_that_the_seismic_contradicts():
    well = pd.DataFrame({"x": 20.5, "y": 0.5, "z": GRID.z, "facies": 0})
    found = invert(PRIOR.replace(data=well, column="facies"), margin=False).best_facies.values
    assert TRUTH[:, 0, 20].any() and not found[:, 0, 20].any()


def test_the_best_facies_have_no_sand_where_the_prior_has_none():
    sand = np.where(np.arange(GRID.nz) < 12, 0, 0.3)
    prior = sl.SIS(GRID, sl.Spherical((20, 20, 20)), proportions={0: 1 - sand, 1: sand})
    assert TRUTH[:12].any() and not invert(prior).best_facies[:12].any()


def test_sis_serves_as_the_prior_too():
    prior = sl.SIS(GRID, sl.Spherical((20, 20, 20)), proportions={0: 0.7, 1: 0.3})
    assert invert(prior, n=30, iterations=6).correlations.max() > 0.88


def test_stepping_by_hand_or_on_an_executor_gives_the_same_models():
    impedance = {0: 9500, 1: stats.norm(7500, 150)}
    result = invert(impedance=impedance, n=6, iterations=2)
    with ThreadPoolExecutor(2) as pool:
        assert invert(impedance=impedance, n=6, iterations=2, executor=pool) == result
    inversion = sl.FaciesInversion(PRIOR, SEISMIC, WAVELET, impedance, n=6, seed=1)
    for _ in range(2):
        inversion.propose(progress=False)
        inversion.tell()
    assert inversion.result() == pickle.loads(pickle.dumps(result))


def test_the_guide_is_the_papers_mixture_of_best_facies_and_proportions():
    inversion = sl.FaciesInversion(PRIOR, SEISMIC, WAVELET, IMPEDANCE, seed=1, max_correlation=0.9)
    inversion.step(progress=False)
    share = PRIOR.global_proportions[1]
    rho = (inversion.probabilities.sel(facies=1) - share) / (inversion.best_facies - share)
    paper = inversion.best_correlation.clip(max=0.9)
    assert (rho >= paper - 1e-5).all() and (abs(rho - paper) < 1e-5).mean() > 0.9


def test_silent_traces_hold_no_channel_and_dead_ones_tell_nothing():
    silent, dead = SEISMIC.copy(), SEISMIC.copy()
    silent[..., 24:], dead[..., 24:] = 0, np.nan
    assert invert(seismic=silent).realizations[..., 30:].mean() < 0.05
    assert invert(seismic=dead).realizations[..., 30:].mean() > 0.2


def test_inactive_cells_stay_blank_and_the_result_plots():
    active = np.indices(GRID.shape).sum(axis=0) > 10
    result = invert(PRIOR.replace(grid=GRID.replace(active=active)))
    assert ((result.best == -1) == ~active).all() and result.correlations.max() > 0.9
    assert (result.probabilities.sum("facies").round(5) == active).all()
    assert "Probability of facies 1" in [ax.get_title() for ax in result.plot().axes]
    named = result.plot(names={0: "shale", 1: "sand"})
    assert "Probability of sand" in [ax.get_title() for ax in named.axes]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"impedance": {0: 9500}}, "impedance lacks facies 1"),
        ({"impedance": {0: 9500, 1: -1}}, r"impedance\[1\] is -1"),
        ({"impedance": {0: 9500, 1: (7500, 200)}}, "a sample of at least 3"),
        ({"impedance": {0: 9500, 1: stats.norm(100, 200)}}, "can fall to"),
        ({"impedance": {0: 9500, 1: 9500}}, "does not vary"),
        ({"prior": sl.SGS(GRID, sl.Spherical(5))}, "expected an sl.SNESIM or sl.SIS"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(sl.InputError, match=message):
        invert(**arguments)


def test_bayes_rule_gives_the_logistic_curve_of_two_gaussian_facies():
    shares = (np.arange(1000) + 0.5) / 1000
    logs = np.concatenate([stats.norm(9000, 500).ppf(shares), stats.norm(8000, 500).ppf(shares)])
    wells = pd.DataFrame({"x": 0.5, "y": 0.5, "rock": np.repeat([3, 5], 1000), "ai": logs})
    values = np.append(np.linspace(7500, 9500, 9), np.nan)
    found = sl.facies_probabilities(
        values[np.newaxis],
        wells,
        "rock",
        grid=sl.Grid(10, 1),
        log="ai",
        bandwidth=100,
        proportions={3: 0.8, 5: 0.2},
    )
    variance = 500**2 + 100**2  # The kernel's adds to the facies' own.
    odds = 0.2 / 0.8 * np.exp((8500 - values[:9]) * 1000 / variance)
    assert found.sel(facies=5).values.ravel() == pytest.approx([*odds / (1 + odds), 0.2], abs=0.005)
    assert found.sum("facies").values == pytest.approx(1)


def test_bayes_rule_says_what_its_calibration_lacks():
    cube = sl.Grid(3, 1).label(np.array([[7000, 9000, np.nan]]))
    wells = pd.DataFrame({"x": [0.5, 1.5, 2.5], "y": 0.5, "facies": [1, 0, 0], "ai": [7, 9, 9]})
    with pytest.warns(sl.DataWarning, match="impedance is NaN there"):
        sl.facies_probabilities(cube, wells)
    with pytest.raises(sl.InputError, match="only facies 1"):
        sl.facies_probabilities(cube, wells[:1])
    with pytest.raises(sl.InputError, match="the same units"):
        sl.facies_probabilities(cube, wells, log="ai")
    with pytest.raises(sl.InputError, match="together with grid="):
        sl.facies_probabilities(cube.values, wells)
