"""Inversion of seismic that is not as the textbook has it."""

import warnings

import numpy as np
import pytest
import recorded_cases as recorded
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import cases
from scipy import ndimage

import strataloom as sl


@pytest.fixture(scope="module")
def field():
    return sl.datasets.channel_reservoir(40, 30, 36, wells=10, noise=0.3)


@pytest.fixture(scope="module")
def survey():
    return sl.datasets.channel_reservoir(40, 30, 36, wells=10, noise=0.3, recorded=True)


def prior_of(field, wells=None):
    return sl.DSS(field.grid, field.variogram, field.wells if wells is None else wells, "ai")


def invert(field, prior=None, **changes):
    usual = {"seismic": field.seismic, "wavelet": field.wavelet, "method": "bayesian", "seed": 1}
    return sl.invert_impedance(prior or prior_of(field), **usual | changes)


def scores(result, truth):
    accuracy = sl.check_accuracy(result, truth)
    return accuracy.correlation, accuracy.coverage


@pytest.mark.parametrize(
    "geology, flaws, least, narrowest",
    [
        ("stanford_v", "field", 0.76, 0.68),
        ("stanford_v", "overburden", 0.89, 0.70),
        ("turbidites", "coherent", 0.73, 0.62),
        ("turbidites", "field", 0.55, 0.65),
    ],
)
def test_flawed_seismic_is_inverted_and_covered(geology, flaws, least, narrowest):
    case = recorded.imperfect(geology, flaws, 0)
    correlation, coverage = scores(invert(case, case.prior), case.ai)
    assert correlation >= least and narrowest <= coverage <= 0.85


def test_a_wavelet_from_the_wells_serves_as_well_as_the_true_one():
    case = recorded.imperfect("stanford_v", "exact", 0)
    wavelet = sl.least_squares_wavelet(case.seismic, case.wells)
    correlation, coverage = scores(invert(case, case.prior, wavelet=wavelet), case.ai)
    assert correlation >= 0.90 and 0.68 <= coverage <= 0.85


def test_recorded_seismic_predicts_the_log_of_torosa_1():
    blind = recorded.blind(*recorded.torosa())
    assert blind.correlation >= 0.75 and blind.coverage >= 0.65
    assert blind.result.noise == pytest.approx(blind.tie.noise)
    assert blind.result.diagnostics.blind_score == pytest.approx(blind.error, abs=0.05)


def test_a_tie_no_better_than_chance_leaves_the_trend_and_a_wide_range():
    seismic, log = recorded.f3()
    with pytest.warns(sl.DataWarning, match="doubtful"):
        blind = recorded.blind(seismic.isel(x=slice(200)), log)
    assert blind.error <= 1.05 and blind.spread > 0.8


def test_the_example_survey_needs_the_calibration(survey):
    result, plain = invert(survey), invert(survey, calibrate=False, margin=False)
    (correlation, coverage), (worse, narrower) = (
        scores(r, survey.truth["ai"]) for r in (result, plain)
    )
    assert correlation > worse + 0.1 and narrower < 0.6 < 0.68 < coverage < 0.88
    assert result.diagnostics.margin and result.diagnostics.phase == pytest.approx(20, abs=8)
    assert result.diagnostics.blind_score < 0.8 and "rotated" in repr(result)
    assert "Blind wells" in result.plot().axes[7].get_title()


def test_a_right_wavelet_is_kept_and_no_margin_is_invented(field):
    result = invert(field, n=4)
    assert result.wavelet == field.wavelet and not result.diagnostics.margin
    assert result.diagnostics.mistied.empty and result.noise == pytest.approx(0.3, abs=0.06)
    assert result.diagnostics.residual == pytest.approx(0.3, abs=0.1)


@pytest.mark.parametrize("gain", [0.6, 1.5])
def test_a_wavelet_of_the_wrong_strength_is_corrected(field, gain):
    result = invert(field, wavelet=gain * field.wavelet, n=4)
    assert result.diagnostics.gain == pytest.approx(1 / gain, rel=0.08)
    assert result.wavelet.values.max() == pytest.approx(1, abs=0.08)


def test_mistied_wells_are_named_and_still_honoured(field):
    late = field.wells["well"].map({"W2": 8.0, "W5": -4.0}).fillna(0)
    wells = field.wells.assign(z=field.wells["z"] + late)
    wells = wells[wells["z"].between(0, 144)]
    result = invert(field, prior_of(field, wells), n=8)
    mistied = result.diagnostics.mistied
    assert dict(zip(mistied["well"], mistied["shift"])) == {"W2": -8, "W5": 4}
    assert result.noise == pytest.approx(0.3, abs=0.06) and "W2 by -8" in repr(result)
    i, j, k = (wells[["x", "y", "z"]].to_numpy() // (25, 25, 4)).astype(int).T
    assert (result.realizations.values[:, k, j, i] == wells["ai"].to_numpy("float32")).all()


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.floats(-4, 6), st.sampled_from([1, 1000]))
def test_the_units_of_seismic_and_impedance_do_not_matter(survey, decades, unit):
    prior = prior_of(survey, survey.wells.assign(ai=survey.wells["ai"] * unit))
    louder = {"seismic": survey.seismic * 10**decades, "wavelet": survey.wavelet * 10**decades}
    result, usual = invert(survey, prior, n=1, **louder), invert(survey, n=1)
    assert result.noise == pytest.approx(usual.noise, rel=1e-4)
    assert np.median(abs(result.best.values / unit / usual.best.values - 1)) < 1e-3


def test_a_worse_tie_gives_more_noise(field):
    other = field.wells["ai"].to_numpy()[::-1]
    noises = []
    with warnings.catch_warnings(record=True, action="always") as said:
        for share in (0, 0.3, 0.5, 0.7, 1):
            wells = field.wells.assign(ai=(1 - share) * field.wells["ai"] + share * other)
            inversion = sl.BayesianInversion(prior_of(field, wells), field.seismic, field.wavelet)
            noises.append(inversion.noise)
    assert noises == sorted(noises) and noises[0] < 0.4 and noises[-1] > 2
    assert any("tie poorly" in str(warning.message) for warning in said)


def test_deviated_wells_tell_the_noise_too(field):
    k = np.tile(np.arange(36), 6)
    i, j = np.repeat(np.arange(6) * 4, 36) + k // 3, np.repeat(2 + np.arange(6) * 5, 36)
    logs = {"x": i * 25 + 12, "y": j * 25 + 12, "z": k * 4 + 2}
    layered = np.broadcast_to(field.truth["ai"].values[:, :, 20:21], field.grid.shape)
    signal = sl.synthetic_seismic(layered, field.wavelet).values
    hiss = ndimage.convolve1d(np.random.default_rng(0).normal(size=signal.shape), field.wavelet, 0)
    seismic = signal + 0.4 * signal.std() / hiss.std() * hiss
    prior = prior_of(field, logs | {"ai": layered[k, j, i]})
    assert sl.BayesianInversion(prior, seismic, field.wavelet).noise == pytest.approx(0.4, abs=0.12)


def test_with_no_well_and_no_tie_the_noise_is_cautious_and_said_to_be(survey):
    prior = sl.DSS(survey.grid, survey.variogram, distribution=survey.wells["ai"])
    with pytest.warns(sl.DataWarning, match="cautious 0.75"):
        result = invert(survey, prior)
    correlation, coverage = scores(result, survey.truth["ai"])
    assert correlation > 0.55 and coverage > 0.68 and "assumed" in repr(result)


@pytest.mark.filterwarnings("ignore:the tie of")
def test_ties_bring_their_wavelet_and_noise(survey, tmp_path):
    prior = sl.DSS(survey.grid, survey.variogram, distribution=survey.wells["ai"])
    ties = sl.tie_wells(survey.seismic, survey.wells, survey.wavelet, max_shift=8)
    result = invert(survey, prior, wavelet=ties)
    assert result.noise == ties.noise and result.diagnostics.source == "tie"
    correlation, coverage = scores(result, survey.truth["ai"])
    assert correlation > 0.7 and 0.65 < coverage < 0.88
    assert invert(survey, prior, wavelet=list(ties), n=2).best.shape == survey.grid.shape
    sl.save(result, tmp_path / "result.arrow")
    assert sl.load(tmp_path / "result.arrow") == result


def test_an_ensemble_that_holds_the_wells_claims_no_blind_score(field):
    ensemble = sl.EnsemblePrior(prior_of(field).simulate(8, seed=1))
    assert np.isnan(invert(field, ensemble, n=4).diagnostics.blind_score)


def test_a_fit_below_the_noise_is_called_too_good():
    field = sl.datasets.channel_reservoir(30, 20, 36, wells=10, noise=0.8)
    sure = invert(field, noise=0.1, n=4)
    assert "too good" in repr(sure) and "Too good" in sure.plot().axes[6].get_title()
    assert "too good" not in repr(invert(field, n=4))


def test_global_inversion_learns_the_same_noise_and_can_stop_at_it():
    field = sl.datasets.channel_reservoir(30, 20, 36, wells=10, noise=0.8)
    stopped = invert(field, method="gsi", iterations=12, threshold="noise")
    fitted = invert(field, method="gsi", iterations=12)
    assert stopped.noise == invert(field, n=1).noise == pytest.approx(0.8, abs=0.15)
    assert len(stopped.history) < len(fitted.history) == 12
    truths = 1 / np.hypot(1, stopped.noise)
    assert stopped.history["correlation"].iloc[-2] < truths <= stopped.correlations.max()


def test_global_inversion_does_not_put_the_overburden_in_the_model():
    case = recorded.imperfect("turbidites", "overburden", 0)

    def edge_error(**options):
        result = invert(case, case.prior, method="gsi", n=16, iterations=4, **options)
        return np.abs(result.realizations.values.mean(axis=0) - case.ai)[[0, 1, -2, -1]].mean()

    assert edge_error() < 0.95 * edge_error(margin=False)


def test_a_long_trace_is_inverted_in_windows_that_do_not_show():
    grid, model = sl.Grid(24, 1, 420, dz=4), sl.Spherical((10, 10, 16))
    histogram = np.exp(np.random.default_rng(0).normal(9, 0.08, 5000))
    prior = sl.SGS(grid, model, distribution=histogram)
    truth, wavelet = prior.simulate(1, seed=5).values[0], sl.ricker(35, 4)
    signal = sl.synthetic_seismic(truth, wavelet).values
    hiss = ndimage.convolve1d(np.random.default_rng(1).normal(size=truth.shape), wavelet, 0)
    seismic = signal + 0.3 * signal.std() / hiss.std() * hiss
    wells = {"x": 3.5, "y": 0.5, "z": grid.z, "ai": truth[:, 0, 3]}
    prior = prior.replace(data=wells, column="ai")
    drawn = sl.invert_impedance(prior, seismic, wavelet, 64, seed=1, method="bayesian")
    drawn = drawn.realizations.values
    assert 0.7 < cases().coverage(drawn[..., 4:], truth[..., 4:]) < 0.85
    for profile in (drawn.std(axis=0), np.diff(drawn, axis=1).std(axis=0)):
        by_layer = profile.mean(axis=(1, 2))[10:-10]
        assert 0.7 < by_layer.min() / by_layer.mean() and by_layer.max() / by_layer.mean() < 1.3


@pytest.mark.parametrize("method", ["ghm", "esmda"])
def test_a_history_match_allows_for_the_margin_and_the_phase(method):
    field = sl.datasets.channel_reservoir(16, 12, 24, wells=8, noise=0.2, recorded=True)
    wells = [sl.Injector("I", 12, 12, rate=300), sl.Producer("P", 387, 287, bhp=150)]
    flow = sl.FlowModel(field.grid.replace(z_unit="m"), wells, times=[100, 200])
    porosity = sl.DSS(field.grid, field.variogram, field.wells, "poro", given="ai")
    data = flow, flow.run(field.truth["poro"], 100), {"bhp": 2}, porosity, 100, prior_of(field)

    usual = {"n": 12, "iterations": 3, "method": method, "seed": 1}
    match, plain = (
        sl.match_history(*data, field.seismic, field.wavelet, **usual, **options)
        for options in ({}, {"margin": False, "calibrate": False})
    )
    at_35_hz = match.wavelet.values @ np.exp(-2j * np.pi * 0.035 * match.wavelet.times)
    assert np.angle(at_35_hz, deg=True) == pytest.approx(20, abs=10)
    assert plain.wavelet == field.wavelet
    if method == "esmda":
        ours, theirs = (
            abs(m.models["impedance"] - field.truth["ai"].values) for m in (match, plain)
        )
        assert ours.mean() < 0.95 * theirs.mean()
    else:
        assert match.history["correlation"].iloc[-1] > plain.history["correlation"].iloc[-1]
