import pickle
from concurrent.futures import ThreadPoolExecutor

import bayesian_cases as bayesian
import numpy as np
import pytest
from reference import cases
from scipy import stats
from threads import one_thread

import strataloom as sl


@pytest.fixture(scope="module")
def field():
    return sl.datasets.channel_reservoir(40, 30, 30, wells=8, noise=0.3)


@pytest.fixture(scope="module")
def prior(field):
    return sl.DSS(field.grid, field.variogram, field.wells, "ai")


def invert(field, prior, **changes):
    arguments = {"seismic": field.seismic, "wavelet": field.wavelet, "noise": 0.3, "seed": 1}
    return sl.invert_impedance(prior, **{"method": "bayesian", **arguments, **changes})


def skill(result, field, where=...):
    mean = result.realizations.values.mean(axis=0)
    return np.corrcoef(mean[where].ravel(), field.truth["ai"].values[where].ravel())[0, 1]


def test_stanford_v_is_covered_and_keeps_its_wells_histogram_and_continuity():
    case = bayesian.stanford_v(0, 0.3)
    result, collapsed = bayesian.invert(case, noise=0.3), bayesian.invert(case, method="gsi")
    ensemble = result.realizations.values
    assert 0.72 <= cases().coverage(ensemble[:, :, ::3], case.ai[:, ::3]) <= 0.88
    assert cases().correlation(ensemble.mean(axis=0), case.ai) >= 0.87
    # The truth's own correlation with the noisy seismic is 0.958.
    assert 0.92 <= result.correlations.min() and result.correlations.max() < 0.96
    for cube in ensemble:
        assert stats.ks_2samp(cube.ravel()[::37], case.wells["ai"]).statistic <= 0.07
    ours, theirs = (bayesian.score_variogram(r.best.values) for r in (result, collapsed))
    truth = bayesian.score_variogram(case.ai)
    assert np.abs(ours - truth).mean() <= np.abs(theirs - truth).mean()
    i, j, k = (case.wells[["x", "y", "z"]].to_numpy() // (25, 25, 4)).astype(int).T
    assert (ensemble[:, k, j, i] == case.wells["ai"].to_numpy("float32")).all()
    assert "collapsed" in repr(collapsed) and "collapsed" not in repr(result)


@pytest.mark.parametrize(
    "geology, noise",
    [(bayesian.stanford_v, 0.1), (bayesian.stanford_v, 0.5), (bayesian.west_africa, 0.3)],
)
def test_coverage_holds_at_other_noise_and_in_other_rock(geology, noise):
    case = geology(1, noise)
    ensemble = bayesian.invert(case, noise=noise).realizations.values
    assert 0.70 <= cases().coverage(ensemble[:, :, ::3], case.ai[:, ::3]) <= 0.90


@pytest.mark.parametrize(
    "options",
    [{"logged": [3, 44, 90], "dead": [0, 1, *range(7, 192, 12)], "azimuth": 45}, {"ratio": 2}],
)
def test_a_small_gaussian_problem_gets_its_exact_posterior(options):
    # 2000 exact samples would miss by about 1 / √2000 = 0.022.
    mean, covariance, variance = bayesian.posterior_errors(
        bayesian.gaussian(4, 3, (8, 3, 4), **options), 2000
    )
    assert mean < 0.04 and covariance < 0.04 and variance == pytest.approx(1, abs=0.03)


def test_the_update_by_waves_is_near_the_exact_posterior():
    case = bayesian.gaussian(11, 10, (6, 6, 4), range(25, 1760, 110), range(60, 1760, 110))
    mean, _, variance = bayesian.posterior_errors(case, 500)
    assert mean < 0.25 and variance == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("ratio", [1, 2])
def test_a_margin_gives_the_posterior_of_a_taller_model(ratio):
    case = bayesian.gaussian(1, 1, (4, 4, 5), logged=[7], ratio=ratio, margin=8)
    mean, covariance, variance = bayesian.posterior_errors(case, 4000, margin=True)
    assert mean < 0.06 and covariance < 0.04 and variance == pytest.approx(1, abs=0.04)
    assert bayesian.posterior_errors(case, 500)[0] > 0.3


def test_the_recorded_f3_line_is_matched_and_its_poor_tie_reported():
    case = cases().f3()
    grid, model = sl.Grid(**case.grid), sl.Spherical(case.ranges)
    case.prior = sl.DSS(grid, model, case.wells, "ai", trend=case.trend)
    assert bayesian.invert(case, n=4, noise=0.3).correlations.min() > 0.85
    with pytest.warns(sl.DataWarning, match="tie poorly"):
        sl.BayesianInversion(case.prior, case.seismic, case.wavelet)


@pytest.mark.parametrize("noise", [0.1, 0.5])
def test_noise_is_estimated_from_the_wells(noise):
    case = bayesian.stanford_v(0, noise)
    tied = sl.BayesianInversion(case.prior, case.seismic, case.wavelet)
    assert tied.noise == pytest.approx(noise, rel=0.15)


def test_white_noise_outside_the_band_is_not_inverted(field, prior):
    hiss = np.random.default_rng(0).normal(0, 0.2 * field.seismic.std(), field.grid.shape)
    result = invert(field, prior, seismic=field.seismic + hiss, noise=0.35)
    assert skill(result, field) > 0.75


def test_a_realization_depends_on_the_seed_and_its_number_alone(field, prior):
    seismic = field.seismic.where(field.seismic.x != 262.5)
    result = invert(field, prior, seismic=seismic, n=20)
    with ThreadPoolExecutor(2) as pool:
        assert invert(field, prior, seismic=seismic, n=20, executor=pool) == result
    with one_thread():
        few = invert(field, prior, seismic=seismic, n=3)
    np.testing.assert_array_equal(few.realizations, result.realizations[:3])
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_checkpoint_gives_the_result_back(field, prior, tmp_path):
    first = invert(field, prior, n=4, seed=None, checkpoint=tmp_path / "run")
    assert invert(field, prior, n=4, seed=None, checkpoint=tmp_path / "run") == first


@pytest.mark.parametrize("size", [6, 30])
def test_another_forward_model_steers_the_update(size):
    field = sl.datasets.channel_reservoir(size, size, 24, wells=4, noise=0.3)
    prior = sl.SGS(field.grid, sl.Spherical((200, 200, 20)), field.wells, "ai")
    offset = np.roll(field.seismic.values, 2, axis=1)
    inversion = sl.BayesianInversion(prior, field.seismic + offset, field.wavelet, 8, 1, noise=0.2)
    inversion.tell(sl.synthetic_seismic(inversion.propose(), field.wavelet) + offset)
    explained = inversion.result().synthetic.values.ravel()
    assert np.corrcoef(explained, field.seismic.values.ravel())[0, 1] > 0.85
    with pytest.raises(sl.InputError, match="count the seismic twice"):
        inversion.step()


@pytest.mark.parametrize("dead", [np.nan, 0])
def test_dead_traces_follow_their_neighbours_and_then_the_prior(field, prior, dead):
    seismic = field.seismic.values.copy()
    seismic[:, :, 10] = seismic[:, 15:, 20:] = dead
    result = invert(field, prior, seismic=seismic)
    assert result.correlations.min() > 0.9 and skill(result, field, np.s_[:, :, 10]) > 0.75
    spread = result.realizations.values.std(axis=0)
    unseen = prior.simulate(32, seed=2).values.std(axis=0)
    assert spread[:, 25:, 30:].mean() == pytest.approx(unseen[:, 25:, 30:].mean(), rel=0.25)
    assert spread[:, :15].mean() < 0.7 * unseen[:, :15].mean()


def test_inactive_cells_stay_nan_and_the_rest_is_recovered(field, prior):
    k, j, i = np.indices(field.grid.shape)
    active = (k >= i // 8) & (j < 25)
    trend = np.where(active, 9000, np.nan)
    with pytest.warns(sl.DataWarning, match="inactive"):
        prior = prior.replace(grid=field.grid.replace(active=active), trend=trend)
    result = invert(field, prior)
    assert (np.isnan(result.realizations.values) == ~active).all()
    assert skill(result, field, active) > 0.85 and not result.collapsed


def test_inactive_columns_around_the_grid_change_nothing(field, prior):
    small, pads = field.grid, ((0, 0), (3, 9), (7, 2))
    origin = np.subtract(small.origin, (7 * small.dx, 3 * small.dy, 0))
    active = np.pad(small.active_cube, pads)
    grid = small.replace(nx=small.nx + 9, ny=small.ny + 12, origin=origin, active=active)
    options = dict(n=8, seed=1, method="bayesian", margin=False, progress=False)
    seismic = np.pad(field.seismic.values, pads)
    wide = sl.invert_impedance(prior.replace(grid=grid), seismic, field.wavelet, **options)
    plain = sl.invert_impedance(prior, field.seismic, field.wavelet, **options)
    assert (np.isfinite(wide.realizations) == active).all()
    found, expected = (result.diagnostics.blind["inverted"].values for result in (wide, plain))
    assert found == pytest.approx(expected, rel=1e-4)
    assert np.median(wide.correlations) == pytest.approx(np.median(plain.correlations), abs=0.01)


def test_a_deviated_well_guides_the_cells_beside_it(field):
    i, k = 5 + np.arange(30) // 2, np.arange(30)
    logs = field.truth["ai"].values[k, 15, i]
    well = {"x": (i + 0.5) * 25, "y": 387.5, "z": (k + 0.5) * 4, "ai": logs}
    histogram = field.truth["ai"].values.ravel()
    prior = sl.SGS(field.grid, field.variogram, well, "ai", histogram)
    ensemble = invert(field, prior, noise=2).realizations.values
    assert (ensemble[:, k, 15, i] == logs).all()
    assert ensemble[:, k, 15, i + 1].std(axis=0).mean() < 0.7 * ensemble[:, :, 2].std(axis=0).mean()


def test_a_model_finer_than_the_seismic_is_matched_and_covered(field, prior):
    wavelet = sl.ricker(18, 8)
    seismic = sl.synthetic_seismic(field.truth["ai"], wavelet, layers_per_sample=2)
    result = invert(field, prior, seismic=seismic, wavelet=wavelet, noise=0.1)
    assert result.best.shape == (30, 30, 40) and result.correlations.min() > 0.92
    assert 0.65 < sl.check_accuracy(result, field.truth).coverage < 0.9


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"noise": 0}, "noise is 0; expected a positive number"),
        ({"noise": -0.3}, "noise is -0.3"),
        ({"noise": np.nan}, "noise is nan"),
        ({"seismic": np.ones((20, 30, 40))}, "20 samples a trace but the grid has 30"),
        ({"method": "gsi", "adapt": True}, "adapt is for method='bayesian'"),
        ({"margin": 4}, "margin is 4"),
        ({"segment": 8}, "segment is for method='gsi'"),
        ({"adapt": "no"}, "adapt is 'no'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(field, prior, change, cause):
    with pytest.raises(sl.InputError, match=cause):
        invert(field, prior, **change)
