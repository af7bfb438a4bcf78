"""Mass balance and the limits of saturation, over random grids, rock, fluids and schedules."""

import warnings

import faulted_cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import strataloom as sl

STIFF = dict(oil_compressibility=0, water_compressibility=0, rock_compressibility=0)
SHAPES = st.tuples(st.integers(1, 7), st.integers(2, 7), st.integers(2, 11))


def random_grid(rng, shape):
    active = rng.random(shape) > rng.choice([0, 0.2])
    active[:, 0, 0] = active[:, -1, -1] = True
    if rng.random() < 0.3:
        return sl.Grid(*shape[::-1], *rng.uniform(20, 80, 2), 3, (0, 0, 1990), active=active)
    thicknesses = 10 ** rng.uniform(-1.5, 1, shape[0])
    throw = rng.uniform(0, thicknesses.sum())
    return faulted_cases.faulted(shape, (50, 40, thicknesses), throw, active=active)


def random_well(rng, grid, name, rate, column):
    """Down a column and on through any cells, some of which open late or shut early."""
    cells = [(k, *column) for k in range(grid.nz)] + [tuple(rng.integers(grid.shape))]
    spans = [(0, None), (0, None), (rng.uniform(0, 500), None), (0, rng.uniform(100, 900))]
    completions = [
        sl.Completion(*cell, start=start, stop=stop)
        for cell, (start, stop) in zip(dict.fromkeys(cells), rng.permutation(spans * 2))
    ]
    injects = name.startswith("I")
    rates = ["rate", "reservoir_rate"] if injects else ["oil_rate", "liquid_rate", "reservoir_rate"]

    def controls():
        return {rng.choice(rates): rate * rng.uniform(0.2, 2), "efficiency": rng.uniform(0.5, 1)}

    changes = {day: rng.choice(["shut", "stop", controls()]) for day in rng.uniform(1, 900, 2)}
    kind, bhp = (sl.Injector, 320) if injects else (sl.Producer, 120)
    options = {"changes": changes, "crossflow": bool(rng.integers(2)), "bhp": bhp}
    return kind(name, completions=completions, **options, **controls())


def random_case(seed, shape):
    rng = np.random.default_rng(seed)
    grid = random_grid(rng, shape)
    porosity = np.where(rng.random(shape) < 0.05, 1e-4, rng.uniform(0.05, 0.3, shape))
    permeability = 10 ** rng.normal(2, rng.uniform(0, 1.2), shape)
    rate = (grid.volumes * porosity).sum() / 900 * 10 ** rng.uniform(-1, 1)
    capillary = [(0.1, rng.uniform(0, 1)), (0.4, 0), (1, 0)] if rng.integers(2) else None
    fluids = sl.Fluids(
        10 ** rng.uniform(-0.5, 1.7),
        connate_water=rng.uniform(0.1, 0.3),
        residual_oil=rng.uniform(0.1, 0.3),
        corey=rng.uniform(1, 4, 2),
        capillary_pressure=capillary,
        **(STIFF if rng.random() < 0.2 else {}),
    )
    wells = [
        random_well(rng, grid, "I", rate, (0, 0)),
        random_well(rng, grid, "P", rate, (grid.ny - 1, grid.nx - 1)),
    ]
    depths = grid.centres[..., 2][grid.active_cube]
    contact = rng.uniform(depths.mean(), depths.max() + 20)
    days = [0, *np.sort(rng.uniform(1, 900, 4))]
    return sl.FlowModel(grid, wells, days, fluids=fluids, contact=contact), porosity, permeability


def check(flow, porosity, permeability):
    result = flow.run(porosity, permeability, cubes=True, progress=False)
    gained = (result.cumulative_water * np.where(result.injector, 1, -1)).sum("well")
    water = result.water_in_place - gained
    oil = result.oil_in_place + result.cumulative_oil.sum("well")
    whole = float(water[0] + oil[0] + result.cumulative_water.max())
    assert max(np.ptp(water.values), np.ptp(oil.values)) <= 1e-10 * whole
    assert (result.oil_rate >= 0).all() and (result.oil_in_place >= 0).all()

    def grown(name):
        strain = getattr(fluids, f"{name}_compressibility") * (result.pressure - flow.pressure)
        return 1 + strain + strain**2 / 2

    # The cubes account for the oil that was produced.
    fluids, saturation = flow.fluids, result.saturation.astype(float)
    pores = flow.grid.volumes * porosity * grown("rock")
    held = (pores * (1 - saturation) * grown("oil")).sum(["z", "y", "x"])
    assert np.ptp((held + result.cumulative_oil.sum("well")).values) < 5e-3 * pores[0].sum()

    # A phase that cannot flow still shrinks as the pressure rises, and the pores grow.
    swing = float(result.pressure.max() - result.pressure.min())
    slack = 1e-6 + max(swing, 200) * (fluids.oil_compressibility + fluids.rock_compressibility) / 3
    assert float((fluids.connate_water - saturation).max()) < slack
    assert (
        float((saturation - np.maximum(1 - fluids.residual_oil, saturation[0])).max()) < slack
        or flow.contact
    )
    assert 0 <= saturation.min() and saturation.max() <= 1
    return result


@given(st.integers(0, 10**6), SHAPES)
def test_any_model_conserves_both_phases(seed, shape):
    check(*random_case(seed, shape))


@given(st.integers(0, 10**6), SHAPES)
def test_no_flood_leaves_less_than_residual_oil(seed, shape):
    flow, *rock = random_case(seed, shape)
    check(flow.replace(contact=None), *rock)


FLOOD = sl.FlowModel(
    sl.Grid(10, 10, 3, 40, 40, 4, (0, 0, 2000)),
    [sl.Injector("I", 10, 10, rate=200), sl.Producer("P", 390, 390, bhp=150)],
    np.arange(0, 721, 60),
)


@pytest.mark.parametrize("porosity", [2e-4, 1e-6])
def test_thousands_of_pore_volumes_produce_the_mobile_oil_and_no_more(porosity):
    result = check(FLOOD, porosity, 100)
    recovered = float(result.cumulative_oil[-1].sum() / result.oil_in_place[0])
    assert recovered == pytest.approx(0.6 / 0.8, abs=0.012)


@pytest.mark.parametrize("permeability", [1e6, 1e7])
def test_in_very_permeable_rock_water_lies_level_under_the_oil(permeability):
    wells = [sl.Injector("I", 12, 12, rate=300), sl.Producer("P", 187, 162, bhp=150, layers=0)]
    flow = sl.FlowModel(sl.Grid(8, 7, 16, 25, 25, 4), wells, [0, 200, 400])
    layers = check(flow, 0.2, permeability).saturation[-1].mean(["y", "x"])

    # 120,000 m³ fill the mobile pores of 7.1 of the 16 layers.
    assert layers[:7].max() < 0.25 and layers[-6:].min() > 0.75


def test_a_rate_that_is_cut_at_a_default_limit_gets_a_warning():
    with pytest.warns(sl.DataWarning, match="well 'I' by day .* 6,895 for an injector"):
        FLOOD.run(0.2, 0.01, progress=False)
    limited = FLOOD.replace(wells=[FLOOD.wells[0].replace(bhp=500), FLOOD.wells[1]])
    with warnings.catch_warnings(action="error"):
        assert limited.run(0.2, 0.01, progress=False).bhp[-1, 0] == 500


@pytest.mark.parametrize("throw", [0, 5])
def test_a_run_on_two_threads_equals_one_on_one(throw):
    grid = faulted_cases.faulted((8, 56, 48), throw=throw)
    ends = [[sl.Completion(k, j, i) for k in range(8)] for j, i in ((20, 18), (36, 30))]
    wells = [
        sl.Injector("I", completions=ends[0], rate=9000),
        sl.Producer("P", completions=ends[1], bhp=150),
    ]
    flow = sl.FlowModel(grid, wells, [60], max_step=30)
    permeability = np.random.default_rng(0).lognormal(6, 1, grid.shape)
    before = sl.set_threads(1)
    try:
        alone = flow.run(0.2, permeability, cubes=True, progress=False)
        sl.set_threads(2)
        assert flow.run(0.2, permeability, cubes=True, progress=False).identical(alone)
    finally:
        sl.set_threads(before)
