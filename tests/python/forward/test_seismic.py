import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import cases

import strataloom as sl


def test_ricker_equals_the_reference():
    np.testing.assert_allclose(sl.ricker(35, 4, 12), cases().ricker(35, 4, 12), atol=1e-14)


@given(st.integers(1, 40), st.integers(1, 70), st.integers(1, 30), st.integers(0, 100))
def test_synthetic_seismic_equals_scipys_convolution(layers, traces, length, seed):
    rng = np.random.default_rng(seed)
    impedance, wavelet = rng.uniform(5000, 12000, (2, layers, 2, traces)), rng.normal(size=length)
    expected = cases().forward(impedance, wavelet)
    np.testing.assert_allclose(sl.synthetic_seismic(impedance, wavelet), expected, atol=2e-6)


def test_a_causal_wavelet_starts_at_the_reflector():
    trace = sl.synthetic_seismic([1, 1, 3, 3, 3], sl.Wavelet([1, -0.5, 0.25], zero=0))
    np.testing.assert_allclose(trace, [0, 0.5, -0.25, 0.125, 0])


def test_inactive_cells_do_not_reflect_and_stay_nan():
    trace = sl.synthetic_seismic([np.nan, 1, 3, 3, np.nan], [0.5, 1, 0.5])
    np.testing.assert_allclose(trace, [np.nan, 0.5, 0.25, 0, np.nan])


def test_a_finer_model_gives_the_fine_seismic_at_every_fourth_sample():
    grid = sl.Grid(3, 2, 80, dz=1, rotation=20)
    impedance = grid.label(np.random.default_rng(0).uniform(5000, 12000, grid.shape))
    coarse = sl.synthetic_seismic(impedance, sl.ricker(25, 4), layers_per_sample=4)
    fine = sl.synthetic_seismic(impedance, sl.ricker(25, 1))
    np.testing.assert_allclose(coarse.values, fine.values[3::4], atol=1e-3)
    assert sl.Grid.from_array(coarse).z.tolist() == list(range(2, 80, 4))


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: sl.synthetic_seismic([1, -2, 3], [1]), "impedance is -2"),
        (lambda: sl.synthetic_seismic([1, 2], [0, 0, 0]), "wavelet is all zeros"),
        (lambda: sl.synthetic_seismic(np.ones((5, 5)), [1]), "y axis of length 1"),
        (lambda: sl.ricker(35, 0.004), "Hz and milliseconds"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(sl.InputError, match=cause):
        call()
