"""Mixing, fluids, Gassmann and the sand models, against published values and theory."""

import json

import elastic_cases
import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import strataloom as sl

BRINE, GAS, OIL = sl.PoreFluid(2.6, 1030), sl.PoreFluid(0.05, 200), sl.PoreFluid(0.9, 780)
QUARTZ = sl.Mineral(37, 44, 2650)


def published(name):
    """Computed with SeReMpy and bruges."""
    return json.loads(reference.data("elastic/reference_values.json").read_text())[name]


def values(rock):
    return np.array([rock[name].values for name in elastic_cases.NAMES])


@pytest.mark.parametrize("key, fluid", [("to_gas_K0_05_rho200", GAS), ("to_oil_K0_9_rho780", OIL)])
def test_substitution_equals_bruges(key, fluid):
    rock = sl.substitute_fluid(3000, 1600, 2250, 0.25, QUARTZ, BRINE, fluid)
    assert_allclose(values(rock), published("bruges_gassmann")[key], atol=6e-4)


def test_brine_equals_bruges():
    brine, expected = sl.PoreFluid.brine(80, 300, 0.05), published("bruges_batzle_wang_brine")
    assert brine.density / 1000 == pytest.approx(expected["rho"], abs=6e-6)
    assert brine.velocity == pytest.approx(expected["v"], abs=6e-3)


@pytest.mark.parametrize(
    "key, kind", [("SoftsandModel", sl.SoftSand), ("StiffsandModel", sl.StiffSand)]
)
def test_the_sand_models_equal_serempy(key, kind):
    rock = kind(sl.Mineral(36, 45, 2650), brine=sl.PoreFluid(2.25, 1030)).elastic([0.1, 0.2, 0.3])
    assert_allclose(values(rock)[:2] / 1000, published("serempy_rock_models")[key], atol=6e-6)


def test_fluids_at_the_surface_are_those_of_any_handbook():
    water, air = sl.PoreFluid.brine(20, 1.013, 0), sl.PoreFluid.gas(20, 1.013, 1)
    assert (water.velocity, water.density) == pytest.approx((1482.3, 998.2), rel=2e-3)
    assert air.density == pytest.approx(1.204, rel=0.03)
    assert sl.PoreFluid.oil(15.6, 1.013, api=35).density == pytest.approx(141500 / 166.5, rel=6e-3)


def test_a_gas_is_as_stiff_as_its_density_rises_with_pressure():
    """The adiabatic modulus is the isothermal one times Batzle and Wang's ratio of heats."""
    gas = sl.PoreFluid.gas(80, np.array([299, 300, 301]), 0.6)
    isothermal = gas.density[1] * 2e-4 / (gas.density[2] - gas.density[0])
    reduced = 30 / (4.892 - 0.4048 * 0.6)
    ratio = (
        0.85
        + 5.6 / (reduced + 2)
        + 27.1 / (reduced + 3.5) ** 2
        - 8.7 * np.exp(-0.65 * (reduced + 1))
    )
    assert gas.bulk[1] == pytest.approx(ratio * isothermal, rel=1e-4)


def test_dissolved_gas_makes_oil_lighter_and_softer():
    oil = sl.PoreFluid.oil(80, 300, 32, gas_oil_ratio=[0, 1e-3, 60, 150])
    assert (np.diff(oil.bulk[1:]) < 0).all() and (np.diff(oil.density[1:]) < 0).all()
    assert oil.density[1] == pytest.approx(oil.density[0], rel=0.01)


@given(st.floats(0.01, 0.99))
def test_the_mixing_rules_lie_in_the_order_of_their_bounds(share):
    mixed = {
        method: sl.mix_minerals(["quartz", "clay"], [share, 1 - share], method)
        for method in ("reuss", "hashin-shtrikman", "hill", "voigt")
    }
    assert mixed["reuss"].shear == pytest.approx(1 / (share / 45 + (1 - share) / 7))
    assert mixed["voigt"].bulk == pytest.approx(36.6 * share + 21 * (1 - share))
    for method in ("hill", "hashin-shtrikman"):
        assert mixed["reuss"].shear < mixed[method].shear < mixed["voigt"].shear
    wood, brie, patchy = (
        sl.mix_fluids([BRINE, GAS], [share, 1 - share], m) for m in ("wood", "brie", "patchy")
    )
    assert wood.bulk == pytest.approx(1 / (share / 2.6 + (1 - share) / 0.05))
    assert brie.bulk == pytest.approx(0.05 + 2.55 * share**3) and brie.bulk < patchy.bulk
    assert wood.density == patchy.density == pytest.approx(200 + 830 * share)


def test_minerals_of_one_shear_modulus_mix_by_hills_exact_result():
    mixed = sl.mix_minerals(
        [sl.Mineral(30, 20, 2600), sl.Mineral(70, 20, 2700)], [0.3, 0.7], "hashin-shtrikman"
    )
    assert mixed.bulk + 80 / 3 == pytest.approx(1 / (0.3 / (30 + 80 / 3) + 0.7 / (70 + 80 / 3)))


@given(st.floats(0.02, 0.4), st.floats(0, 1), st.sampled_from([sl.SoftSand, sl.StiffSand]))
def test_substitution_turns_a_models_brine_sand_into_its_oil_sand(porosity, sw, kind):
    model = kind(QUARTZ, brine=BRINE, oil=OIL)
    new = sl.mix_fluids([BRINE, OIL], [sw, 1 - sw])
    found = sl.substitute_fluid(*values(model.elastic(porosity)), porosity, QUARTZ, BRINE, new)
    assert_allclose(values(found), values(model.elastic(porosity, sw)), rtol=1e-9)


def test_the_two_sands_meet_at_the_mineral_and_at_the_pack_which_stiffens_with_a_cube_root():
    soft, stiff = (
        values(kind(QUARTZ).elastic([0, 0.2, 0.4])) for kind in (sl.SoftSand, sl.StiffSand)
    )
    assert_allclose(soft[:, ::2], stiff[:, ::2])
    assert soft[1, 0] == pytest.approx((44e9 / 2650) ** 0.5) and soft[1, 1] < stiff[1, 1]
    vs = sl.SoftSand(pressure=200).elastic(0.4, pressure_change=[0, 175])["vs"].values
    assert (vs[0] / vs[1]) ** 2 == pytest.approx(2)


def test_cubes_keep_their_grid_their_gaps_and_their_units():
    grid = sl.Grid(3, 2, 2, dx=20, dy=20, active=np.arange(12).reshape(2, 2, 3) > 0).corner_points
    percent = grid.label(grid.blanked(np.full((4, *grid.shape), 20.0)), units="%")
    rock = sl.SoftSand().elastic(percent, sw=grid.label(np.ones(grid.shape)))
    assert sl.geometry_of(rock) == grid and rock["vp"].dims == percent.dims
    assert (
        rock["vs"].isnull().sum() == 4
        and float(rock["vs"].max()) == sl.SoftSand().elastic(0.2)["vs"]
    )


def test_a_fit_finds_the_model_that_made_the_logs_and_its_scatter(tmp_path):
    made = sl.SoftSand(coordination=6, friction=0.4, clay=sl.Mineral(16, 5, 2500))
    logs = made.sample(600, [0.08, 0.35], sw=[0, 1], clay=[0, 1], seed=1)
    logs["density"] /= 1000
    logs.attrs["units"] = {"density": "g/cm3"}
    found = sl.SoftSand().fit(logs, sw="sw", clay="clay")
    assert (found.coordination, found.friction) == pytest.approx((6, 0.4), rel=0.15)
    assert (found.clay.bulk, found.clay.density) == pytest.approx((16, 2500), rel=0.05)
    assert_allclose(np.sqrt(np.diag(found.scatter)), [0.03, 0.05, 0.01], rtol=0.12)
    sl.save(found, tmp_path / "rock")
    assert sl.load(tmp_path / "rock") == found and len(found.plot(logs, clay="clay").axes) == 4


def test_a_fit_that_runs_into_a_limit_says_so():
    logs = sl.StiffSand().sample(50, [0.1, 0.2], seed=1)
    with pytest.warns(sl.DataWarning, match="the limit of coordination"):
        sl.SoftSand().fit(logs)


def substituted(vp=3000, vs=1600, density=2250, porosity=0.25, **options):
    return sl.substitute_fluid(vp, vs, density, porosity, QUARTZ, BRINE, GAS, **options)


def test_samples_that_no_frame_could_give_may_be_kept_or_blanked():
    logs = pd.DataFrame({"vp": [3000, 1700], "vs": [1600, 1200]}, pd.Index([2100, 2101], name="md"))
    assert substituted(logs["vp"], logs["vs"], unphysical="keep")["vp"].sel(md=2101) == 1700
    assert substituted(logs["vp"], logs["vs"], unphysical="nan")["vp"].isnull().values.tolist() == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: sl.SoftSand().elastic(0.2, sw=[0.5, 30]), "sw is 30 in the first of 1"),
        (lambda: sl.SoftSand().elastic(0.2, sw=0.7, sg=0.5), r"sw \+ sg is 1.2"),
        (lambda: sl.SoftSand().elastic(0.45), "at most the critical porosity"),
        (lambda: sl.SoftSand().elastic([0.1, 0.2], [1, 1, 1]), "shapes or labels differ"),
        (lambda: sl.SoftSand(pressure=0.02), "pressure, in bar"),
        (lambda: sl.Mineral(-37, 44, 2650), "positive modulus in GPa"),
        (lambda: sl.Mineral(37e9, 44e9, 2650), "positive modulus in GPa"),
        (lambda: sl.Mineral(37, 44, 2.65), "kg/m³"),
        (lambda: sl.PoreFluid(2.6, 1.03), "not g/cm³"),
        (lambda: sl.PoreFluid.brine(80, 300, 50_000), "divide ppm"),
        (lambda: sl.PoreFluid.brine(80, 30e6), "expected bar"),
        (lambda: sl.mix_fluids([BRINE, GAS], [0.5, 0.6]), "saturations sum to 1.1"),
        (lambda: sl.mix_minerals(["quartz", "clay"], [1]), "one for each of 2"),
        (lambda: substituted(vp=3.0, vs=1.6), "expected m/s"),
        (lambda: substituted(vp=1600, vs=3000), "swapped"),
        (lambda: substituted(vp=1700, vs=1200), "not physical"),
        (
            lambda: sl.SoftSand().fit({"poro": [0.2], "vp": 3e3, "vs": np.nan, "rho": 2e3}),
            "no shear log",
        ),
    ],
)
def test_what_is_not_physical_is_refused(call, message):
    with pytest.raises(sl.InputError, match=message):
        call()
