"""Reflections at an angle, against bruges, the boundary conditions and SeReMpy's stacks."""

import json

import elastic_cases
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage

import strataloom as sl

SHALE, HARD = (3094, 1515, 2400), (4050, 2526, 2210)
rocks = st.tuples(st.floats(2000, 5000), st.floats(0.3, 0.65), st.floats(1.9, 2.7)).map(
    lambda own: (own[0], own[0] * own[1], own[2])
)


def layers(shape, seed=0):
    scatter = np.exp(0.07 * np.random.default_rng(seed).normal(size=(3, *shape)))
    return dict(zip(elastic_cases.NAMES, (usual * own for usual, own in zip(SHALE, scatter))))


@pytest.mark.parametrize("interface", ["shale_over_gas_sand", "shale_over_hard_sand"])
@pytest.mark.parametrize(
    "method, key",
    [("zoeppritz", "zoeppritz_rpp"), ("aki-richards", "akirichards"), ("fatti", "fatti")],
)
def test_reflectivity_equals_bruges(interface, method, key):
    values = json.loads(reference.data("elastic/reference_values.json").read_text())
    angles, case = (values["bruges_reflectivity"][name] for name in ("angles", interface))
    rock = case["vp1_vs1_rho1_vp2_vs2_rho2"]
    assert_allclose(sl.reflectivity(rock[:3], rock[3:], angles, method), case[key], atol=6e-7)


@given(rocks, rocks, st.integers(0, 70))
def test_zoeppritz_solves_the_boundary_conditions_also_past_the_critical_angle(upper, lower, angle):
    rock = dict(zip(elastic_cases.NAMES, zip(upper, lower)))
    expected = elastic_cases.zoeppritz(upper, lower, angle)
    if lower[1] / upper[0] * np.sin(np.radians(angle)) < 1:
        found = sl.angle_stacks(rock, [angle], [1.0], past_critical="real")
        assert float(found[0, 0]) == pytest.approx(expected, abs=2e-4)
    if lower[0] / upper[0] * np.sin(np.radians(angle)) < 0.999:
        assert float(sl.reflectivity(upper, lower, angle)) == pytest.approx(expected, abs=1e-10)


def test_each_stack_is_its_reflectivity_convolved_with_its_own_wavelet():
    grid, rock = sl.Grid(70, 2, 30, dz=4), layers((2, 30, 2, 70))
    wavelets = {25: sl.ricker(25, 4), 5: sl.ricker(40, 4)}
    found = sl.angle_stacks({n: grid.label(v) for n, v in rock.items()}, [5, 25], wavelets)
    assert found.dims == ("realization", "angle", "z", "y", "x")
    cubes, spikes = np.array([*rock.values()]), np.zeros((2, 30, 2, 70))
    for angle, wavelet in wavelets.items():
        spikes[:, :-1] = elastic_cases.zoeppritz(cubes[:, :, :-1], cubes[:, :, 1:], angle)
        expected = ndimage.convolve1d(spikes, wavelet.values, axis=1, mode="constant")
        assert_allclose(found.sel(angle=angle), expected, atol=2e-6)


def test_a_stack_at_normal_incidence_is_the_acoustic_synthetic_with_its_gaps_and_layers():
    rock, wavelet = layers((24, 2, 3)), sl.ricker(30, 4)
    for cube in rock.values():
        cube[:6, 0] = np.nan
    expected = sl.synthetic_seismic(rock["vp"] * rock["density"], wavelet, layers_per_sample=2)
    model = sl.AngleStackModel([0, 20], wavelet, "fatti", layers_per_sample=2)
    assert_allclose(model.respond(rock).sel(angle=0), expected, atol=2e-6)


def test_the_acoustic_synthetic_of_elastic_impedance_is_the_stack_to_first_order():
    rock = {
        name: usual * (own / usual) ** 0.05
        for usual, (name, own) in zip(SHALE, layers([50]).items())
    }
    stack = sl.angle_stacks(rock, [30], sl.ricker(30, 4))[0]
    found = sl.synthetic_seismic(sl.elastic_impedance(rock, 30), sl.ricker(30, 4))
    assert float((found - stack).std() / stack.std()) < 0.02


def test_serempys_stacks_are_ours_but_for_its_linearisation():
    logs = np.loadtxt(reference.data("elastic/serempy/data3log.dat")).T
    stacks = np.loadtxt(reference.data("elastic/serempy/data3seis.dat")).T[1:]
    found = sl.angle_stacks(logs[:3], [15, 30, 45], sl.ricker(45, 1), "fatti")[:, :-1]
    assert ((found - stacks).std("z") < 0.1 * stacks.std(axis=1)).all()


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: sl.reflectivity(SHALE, HARD, [0, 50]), "past the critical angle.* 49.8°"),
        (lambda: sl.angle_stacks(np.transpose([SHALE, HARD]), [55], [1.0]), "past the critical"),
        (lambda: sl.reflectivity(SHALE, HARD, np.radians([10, 30])), "looks like radians"),
        (lambda: sl.reflectivity(SHALE, HARD, -5), "from 0 to below 90"),
        (lambda: sl.reflectivity((3.1, 1515, 2.4), HARD, 5), "different units"),
        (lambda: sl.reflectivity((3094, 0, 2400), HARD, 5), "upper vs is 0"),
        (lambda: sl.angle_stacks({"vp": [3, 4], "rho": [2, 2]}, [5], [1.0]), "without a shear log"),
        (lambda: sl.angle_stacks(layers([4]) | {"vs": [1, 2]}, [5], [1.0]), "expected one shape"),
        (lambda: sl.angle_stacks(layers([4]), [5, 20], {5: [1.0]}), "lacks the angle 20"),
        (lambda: sl.angle_stacks(layers([4]), [5], [[1.0], [2.0]]), "wavelet has 2 entries"),
    ],
)
def test_wrong_angles_and_rocks_are_refused(call, message):
    with pytest.raises(sl.InputError, match=message):
        call()
