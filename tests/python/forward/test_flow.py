import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import strataloom as sl

DARCY = 0.00852702
STIFF = dict(oil_compressibility=0, water_compressibility=0, rock_compressibility=0)
GRID = sl.Grid(12, 10, 4, 20, 20, 5)
WELLS = [sl.Injector("I", 10, 10, rate=100), sl.Producer("P", 230, 190, bhp=180)]
FLOOD = sl.FlowModel(GRID, WELLS, np.arange(100, 2001, 100))


def rock(seed, shape=GRID.shape, spread=1.0):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.1, 0.3, shape), 100 * np.exp(rng.normal(0, spread, shape))


def run(flow, porosity=0.2, permeability=100, **options):
    return flow.run(porosity, permeability, progress=False, **options)


def imbalance(flow, porosity, permeability, from_cubes=False):
    """The worst gap between a phase's loss and its production, as a share of the fluid in place."""
    result = run(flow.replace(times=[0, *flow.times]), porosity, permeability, cubes=True)
    water, oil = result.water_in_place, result.oil_in_place

    def grown(name):
        rise = result.pressure.astype(float) - flow.pressure
        strain = getattr(flow.fluids, f"{name}_compressibility") * rise
        return 1 + strain + strain**2 / 2

    if from_cubes:
        pores = porosity * flow.grid.dx * flow.grid.dy * flow.grid.dz * grown("rock")
        water = (pores * result.saturation * grown("water")).sum(["z", "y", "x"])
        oil = (pores * (1 - result.saturation) * grown("oil")).sum(["z", "y", "x"])
    water = water + (result.cumulative_water * np.where(result.injector, -1, 1)).sum("well")
    water = water - result.time * (flow.aquifer.rate if flow.aquifer else 0)
    oil = oil + result.cumulative_oil.sum("well")
    gap = max(float(abs(phase - phase[0]).max()) for phase in (water, oil))
    return gap / max(1, float(water[0] + oil[0]))


@pytest.mark.parametrize("axis", ["x", "y"])
def test_the_front_is_buckley_and_leveretts(axis):
    grid = sl.Grid(**{"nx": 1, "ny": 1, f"n{axis}": 1000}, dz=10)
    wells = [
        sl.Injector("I", 0.5, 0.5, rate=2),
        sl.Producer("P", grid.x[-1], grid.y[-1], bhp=200),
    ]
    flow = sl.FlowModel(grid, wells, [250], fluids=sl.Fluids(**STIFF), max_step=0.25)
    found = run(flow, 0.2, 1000, cubes=True).saturation.values.ravel()

    s = np.linspace(0, 1, 100_001)[1:]
    share = 4 * s**2 / (4 * s**2 + (1 - s) ** 2)
    shock = np.argmax(share / s)
    reach = 250 / 0.6 * np.gradient(share, s)[shock:]
    exact = 0.2 + 0.6 * np.interp(grid.x if axis == "x" else grid.y, reach[::-1], s[shock:][::-1])
    exact[int(reach[0]) :] = 0.2
    assert np.argmax(found < 0.2 + 0.3 * s[shock]) == pytest.approx(reach[0], rel=0.015)
    assert np.abs(found - exact).mean() < 0.004


@pytest.mark.parametrize("skin, ky_kx", [(0, 1), (3, 1), (0, 0.25)])
def test_drawdown_follows_the_radial_solution(skin, ky_kx):
    grid = sl.Grid(151, 151, dx=10, dy=10, dz=10)
    days = np.geomspace(0.2, 2, 10)
    well = sl.Producer("P", 755, 755, oil_rate=20, skin=skin)
    flow = sl.FlowModel(grid, [well], [0, *days], ky_kx=ky_kx, max_step=0.005)
    result = run(flow, 0.2, 50, cubes=True)
    diffusivity = DARCY * 50 / (0.2 * 2 * (4e-5 + 0.8e-4 + 0.2 * 4e-5))

    def line_source(x):
        scale = 20 * 2 / (4 * np.pi * DARCY * 50 * ky_kx**0.5 * 10)
        return scale * special.exp1(x**2 / (4 * diffusivity * days)), scale

    at_wall, scale = line_source(0.1 * (1 + ky_kx**-0.5) / 2)
    drawdown = (result.bhp[0, 0] - result.bhp[1:, 0]).values
    np.testing.assert_allclose(drawdown, at_wall + 2 * skin * scale, rtol=0.01)
    away = result.pressure[:, 0, 75, 80].values
    np.testing.assert_allclose(away[0] - away[1:], line_source(50)[0], rtol=0.05)


DEPLETION = FLOOD.replace(
    wells=[
        sl.Producer("A", 50, 50, oil_rate=20, bhp=120, layers=[0, 1]),
        sl.Producer("B", 190, 150, liquid_rate=30, bhp=100, start=250),
    ],
    aquifer=sl.Aquifer(35),
    contact=15,
)


@pytest.mark.parametrize(
    "flow, fill",
    [(FLOOD, 1e-6), (FLOOD.replace(fluids=sl.Fluids(**STIFF)), 1e-6), (DEPLETION, 1e-5)],
)
def test_both_phases_are_conserved_and_fill_the_pores(flow, fill):
    assert imbalance(flow, *rock(1)) < 1e-10
    assert imbalance(flow, *rock(1), from_cubes=True) < 1e-4
    assert imbalance(flow.replace(tolerance=1e-4), *rock(1), from_cubes=True) < fill


@given(st.integers(0, 999), st.tuples(*[st.integers(1, 11)] * 3), st.floats(0, 3))
def test_any_rock_with_holes_and_pockets_conserves_mass(seed, shape, spread):
    porosity, permeability = rock(seed, shape, spread)
    holes = np.random.default_rng(seed + 1).random(shape)
    porosity[holes < 0.15], permeability[holes > 0.85] = 0, 0
    grid = sl.Grid(*shape[::-1], 30, 20, 3)
    wells = [
        sl.Injector("I", 1, 1, rate=grid.size / 5, bhp=300),
        sl.Producer("P", grid.x[-1], grid.y[-1], oil_rate=grid.size / 5, bhp=100),
    ]
    assert imbalance(sl.FlowModel(grid, wells, [50, 400, 900]), porosity, permeability) < 1e-10


def test_incompressible_wells_produce_what_is_injected():
    result = run(FLOOD.replace(fluids=sl.Fluids(**STIFF)), *rock(3)).sel(well="P")
    np.testing.assert_allclose(result.oil_rate + result.water_rate, 100, rtol=1e-6)


def test_a_dipping_reservoir_with_a_contact_stays_at_rest():
    tops = 1000 + 0.1 * GRID.x + np.zeros((10, 1))
    wells = [sl.Producer("P", 10, 10, bhp=100, start=5000)]
    result = run(FLOOD.replace(wells=wells, tops=tops, contact=1020), *rock(4), cubes=True)
    depth = tops + GRID.z[:, None, None]
    np.testing.assert_allclose(result.saturation[-1], np.where(depth > 1020, 1, 0.2), atol=1e-4)
    head = 800 * (np.minimum(depth, 1020) - tops.min()) + 1000 * np.maximum(depth - 1020, 0)
    np.testing.assert_allclose(result.pressure[-1], 200 + 9.80665e-5 * head, atol=0.002)


def test_a_well_holds_its_rate_until_it_reaches_its_limit():
    well = sl.Producer("P", 110, 110, oil_rate=2, bhp=100, start=250)
    result = run(FLOOD.replace(wells=[well])).sel(well="P")
    assert (result.oil_rate[:2] == 0).all() and (result.bhp[:2] > 200).all()
    np.testing.assert_allclose(result.oil_rate[2:12], 2)
    assert result.cumulative_oil[9] == pytest.approx(2 * 750)
    assert result.bhp.min() == pytest.approx(100, abs=0.01) and result.oil_rate[-1] < 0.1

    shut = run(FLOOD.replace(wells=[well.replace(at_limit="shut")]), 0.2, 0.3).sel(well="P")
    assert shut.oil_rate[2] == pytest.approx(2) and shut.oil_rate[-1] == 0 and shut.bhp[-1] > 110


def test_a_producer_that_waters_out_goes_on_at_its_limit():
    late = run(DEPLETION, *rock(1)).sel(well="A", time=slice(500, None))
    np.testing.assert_allclose(late.bhp, 120)
    assert (late.water_rate > 1).all()


def test_controls_change_on_their_days():
    changes = {450: {"liquid_rate": 90}, 800: "shut", 900: "open", 1500: {"liquid_rate": None}}
    producer = sl.Producer("P", 230, 190, oil_rate=50, bhp=150, changes=changes)
    result = run(FLOOD.replace(wells=[sl.Injector("I", 10, 10, bhp=220), producer])).sel(well="P")
    liquid = result.oil_rate + result.water_rate
    np.testing.assert_allclose(result.oil_rate[:4], 50)
    np.testing.assert_allclose(liquid[4:15], [90] * 4 + [0] + [90] * 6)
    np.testing.assert_allclose(result.bhp[15:], 150)


def test_a_table_of_coreys_curves_gives_coreys_production():
    s = np.linspace(0, 1, 41)
    table = sl.Fluids(relative_permeability=np.column_stack([0.2 + 0.6 * s, s**2, (1 - s) ** 2]))
    np.testing.assert_allclose(
        run(FLOOD.replace(fluids=table)).water_cut, run(FLOOD).water_cut, atol=0.005
    )


def test_inactive_cells_and_a_rotated_utm_grid_change_nothing_else():
    active = np.ones((10, 14), bool)
    active[:, 12:] = False
    grid = sl.Grid(14, 10, 4, 20, 20, 5, (6e5, 6e6, 0), rotation=90, active=active)
    wells = [well.replace(x=6e5 + well.y, y=6e6 - well.x) for well in WELLS]
    padded = [np.pad(cube, [(0, 0), (0, 0), (0, 2)], constant_values=np.nan) for cube in rock(5)]
    result = run(FLOOD.replace(grid=grid, wells=wells), *padded, cubes=True)
    np.testing.assert_allclose(result.water_cut, run(FLOOD, *rock(5)).water_cut, atol=0.002)
    assert (np.isnan(result.saturation[-1]) == ~grid.active).all()


def test_an_ensemble_equals_its_members_with_or_without_an_executor():
    porosity, permeability = rock(6, (3, *GRID.shape))
    together = run(FLOOD, porosity[0], permeability)
    with ThreadPoolExecutor(2) as pool:
        copy = pickle.loads(pickle.dumps(FLOOD))
        assert run(copy, porosity[0], permeability, executor=pool).identical(together)
    assert (run(FLOOD, porosity[0], permeability[2]).bhp == together.bhp[2]).all()


def test_a_failed_realization_is_flagged_and_the_rest_go_on():
    wells = [WELLS[0].replace(start=500), WELLS[1]]
    flow = FLOOD.replace(wells=wells, aquifer=sl.Aquifer(50), fluids=sl.Fluids(**STIFF))
    permeability = np.full((2, *GRID.shape), 100.0)
    permeability[1, :, -1, -1] = 0
    with pytest.warns(sl.DataWarning, match="1 of 2 flow runs failed"):
        result = run(flow, 0.2, permeability)
    assert result.failed.values.tolist() == [False, True]
    assert result.bhp[0].notnull().all() and result.bhp[1].isnull().all()
    with pytest.raises(sl.FlowError, match="way out"):
        run(flow, 0.2, permeability[1])


def test_time_of_flight_along_a_core_is_pore_volume_over_rate():
    wells = [sl.Injector("I", 5, 5, rate=4), sl.Producer("P", 495, 5, bhp=200)]
    flow = sl.FlowModel(sl.Grid(50, 1, 1, 10, 10, 10), wells, [10], fluids=sl.Fluids(**STIFF))
    found = flow.streamlines(0.2, 100, n=3, progress=False)
    np.testing.assert_allclose(found.time_of_flight[0, 0], 50 * np.arange(1, 51), rtol=1e-3)
    np.testing.assert_allclose(found.lines.groupby("line").time_of_flight.max(), 2400, rtol=1e-3)


def test_streamlines_break_through_a_five_spot_at_its_known_sweep():
    # Muskat's areal sweep at breakthrough for unit mobility is 0.718.
    grid = sl.Grid(61, 61, 1, 10, 10, 10)
    corners = [(x, y) for x in (5, 605) for y in (5, 605)]
    wells = [sl.Producer(f"P{n}", *place, bhp=200) for n, place in enumerate(corners)]
    fluids = sl.Fluids(1, 1, corey=(1, 1), **STIFF)
    flow = sl.FlowModel(grid, [sl.Injector("I", 305, 305, rate=100), *wells], [1], fluids=fluids)
    found = flow.streamlines(0.2, 100, n=400, progress=False)
    ends = found.lines.groupby("line").last()
    assert ends.time_of_flight.min() * 100 / (0.2 * 610**2 * 10) == pytest.approx(0.718, abs=0.03)
    assert ends.groupby(["x", "y"]).size().to_dict() == dict.fromkeys(corners, 100)
    np.testing.assert_allclose(found.connections.injector_share, 0.25, atol=1e-3)
    np.testing.assert_allclose(found.connections.producer_share, 1, atol=1e-3)


def test_plots_show_each_producer_and_keep_names_as_text():
    flow = FLOOD.replace(wells=[WELLS[0], WELLS[1].replace(name="$P_{$")])
    ensemble = run(flow, *rock(7, (4, *GRID.shape)), cubes=True)
    figure = sl.plot_production(ensemble, ensemble.isel(realization=0, time=[3, 9]))
    assert len(figure.axes) == 1 and len(figure.axes[0].lines) == 4 + 1 + 1
    maps = [
        sl.plot_saturation(ensemble.isel(realization=0), flow, time=510, k=1),
        flow.streamlines(*rock(7), progress=False).plot(),
    ]
    assert maps[0].get_title().startswith("day 500") and len(maps[1].texts) == 2
    for drawn in (figure, *(ax.figure for ax in maps)):
        drawn.canvas.draw()


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: FLOOD.replace(wells=[WELLS[0].replace(x=-1)]), "'I' .* outside the grid"),
        (lambda: FLOOD.replace(grid=GRID.replace(active=np.eye(10, 12, 1))), "only in inactive"),
        (lambda: FLOOD.replace(wells=[WELLS[0], WELLS[0]]), "'I' is repeated"),
        (lambda: FLOOD.replace(times=[1, 3, 2]), "2 after 3"),
        (lambda: FLOOD.replace(wells=[WELLS[0].replace(layers=[4])]), "layer of well 'I' is 4"),
        (lambda: FLOOD.replace(wells=[WELLS[0].replace(skin=-6)]), "too wide"),
        (lambda: FLOOD.replace(tops=np.zeros((12, 10))), "tops has shape"),
        (lambda: run(FLOOD, 0.2, -rock(0)[1]), "permeability is -"),
        (lambda: run(FLOOD, 100 * rock(0)[0]), "a fraction from 0 to 1"),
        (lambda: run(FLOOD, np.nan * rock(0)[0]), "porosity is nan"),
        (lambda: run(FLOOD, [rock(0)[0]] * 2, [rock(0)[1]] * 3), "2 realizations"),
        (lambda: sl.Producer("P", 0, 0), "no control"),
        (lambda: sl.Producer("P", 0, 0, oil_rate=1, water_rate=1), "expected one rate"),
        (lambda: sl.Injector("I", 0, 0, rate=1, changes={5: {"rat": 2}}), "'rat'"),
        (lambda: sl.Fluids(connate_water=0.6, residual_oil=0.5), "add up to 1.1"),
        (lambda: sl.Fluids(relative_permeability=[(0.2, 1, 0), (0.8, 0, 1)]), "krw that starts"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sl.InputError, match=message):
        make()
