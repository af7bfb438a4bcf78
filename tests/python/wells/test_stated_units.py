"""The same data in any unit gives the same result, and what cannot be converted is refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import strataloom as sl

# Each unit's size in the library's, from its definition.
LENGTHS = {"m": 1, "Feet": 0.3048, "ft.": 0.3048, "ftUS": 1200 / 3937, "km": 1000, "cm": 0.01}
TIMES = {"ms": 1, "s": 1000, "SEC": 1000, "µs": 0.001}
ANGLES = {"deg": 1, "°": 1, "rad": 180 / np.pi}
DAYS = {"days": 1, "hr": 1 / 24, "years": 365.25}
PRESSURES = {"bara": 1, "psia": 0.45359237 * 9.80665 / 0.0254**2 / 1e5, "kPa": 0.01, "MPa": 10}
RATES = {"Sm3/d": 1, "STB/day": 42 * 231 * 0.0254**3, "m³/h": 24}
GRID = sl.Grid(4, 3, 5, 50, 50, 4, origin=(1000, 2000, 1500))
POINTS = {"x": [1020.0, 1130, 1180], "y": [2010.0, 2120, 2070], "z": [1501.0, 1510, 1517]}
PORO = [0.1, 0.3, 0.2]
PATH = {"md": [0, 530, 1530], "x": [0, 0, 800], "y": [0, 0, 0], "z": [-30, 500, 1100]}


@st.composite
def stated(draw, columns, **kinds):
    """A table whose columns are in drawn units, stated in their headers or in ``attrs``."""
    table, listed = pd.DataFrame(), {}
    for name, values in columns.items():
        if name not in kinds:
            table[name] = values
            continue
        unit = draw(st.sampled_from(list(kinds[name])))
        form = draw(st.sampled_from(["{} ({})", "{}[{}]", "{}_{}", "{}"]))
        label = form.format(draw(st.sampled_from([name, name.upper()])), unit)
        table[label] = np.divide(values, kinds[name][unit])
        listed |= {label: unit} if form == "{}" else {}
    table.attrs["units"] = listed
    return table


def lengths(*names):
    return dict.fromkeys(names, LENGTHS)


def with_attrs(columns, **attrs):
    table = pd.DataFrame(columns)
    table.attrs = attrs
    return table


def kriged(grid, data):
    return sl.krige(grid, sl.Spherical(4 * grid.dx), data, "poro")["estimate"].values


@given(stated({**POINTS, "poro": PORO}, **lengths(*"xyz")), st.sampled_from(["m", "Feet"]))
def test_points_in_any_unit_meet_a_grid_in_any_unit(data, unit):
    sizes = np.divide([GRID.dx, GRID.dy, GRID.dz, *GRID.origin], LENGTHS[unit])
    grid = sl.Grid(4, 3, 5, *sizes[:3], origin=sizes[3:], xy_unit=unit, z_unit=unit)
    assert kriged(grid, data) == approx(kriged(GRID, {**POINTS, "poro": PORO}), rel=1e-5)
    prior = sl.SGS(grid, sl.Spherical(100), data, "poro")
    assert prior.replace(neighbours=8).data.equals(prior.data)
    assert prior.simulate(seed=1).values[0, 2, 2, 2] == approx(0.3)


def test_a_grid_with_no_unit_is_in_metres_unless_the_data_fit_it_better_as_they_are():
    plain, in_feet = {**POINTS, "poro": PORO}, dict.fromkeys("xyz", "ft")
    feet = with_attrs({**plain, **{a: np.divide(POINTS[a], 0.3048) for a in "xyz"}}, units=in_feet)
    assert kriged(GRID, feet) == approx(kriged(GRID, plain), rel=1e-5)
    with pytest.warns(sl.DataWarning, match="grid states no unit: they were left so"):
        assert kriged(GRID, with_attrs(plain, units=in_feet)) == approx(kriged(GRID, plain))


def test_work_with_no_grid_is_in_metres_and_says_so():
    feet = {f"{axis} (ft)": np.divide(POINTS[axis], 0.3048) for axis in "xyz"}
    with pytest.warns(sl.DataWarning, match="ranges are in m"):
        found = sl.decluster({**feet, "poro": PORO}, "poro")
    assert found.size == approx(sl.decluster({**POINTS, "poro": PORO}, "poro").size)


@pytest.mark.parametrize(
    "label, factor, z_unit",
    [("Elevation", -1, "m"), ("Z (m asl)", -1, "m"), ("TVDSS", 1, "m"), ("OWT (s)", 5e-4, "ms")],
)
def test_a_stated_direction_or_sort_of_z_is_converted(label, factor, z_unit):
    data = {"Easting": POINTS["x"], "Northing": POINTS["y"], "poro": PORO}
    found = kriged(GRID.replace(z_unit=z_unit), {**data, label: np.multiply(POINTS["z"], factor)})
    assert found == approx(kriged(GRID, {**POINTS, "poro": PORO}), rel=1e-5)


@pytest.mark.parametrize(
    "units, z_unit, message",
    [
        ({"z": "m"}, "ms", "is a length, in m, but the grid's z is in ms"),
        ({"z": "s"}, "ft", "is a time, in s, but the grid's z is in ft"),
        ({"z": "m MD"}, None, "along the hole"),
        ({"x": "deg"}, None, "'x' is in 'deg'; expected a unit of length"),
        ({"z": "fathoms"}, None, "'z' is in 'fathoms'"),
    ],
)
def test_places_that_are_not_the_grids_are_refused_by_every_user(units, z_unit, message):
    data, grid = with_attrs({**POINTS, "poro": PORO}, units=units), GRID.replace(z_unit=z_unit)
    for use in (
        lambda: kriged(grid, data),
        lambda: sl.SGS(grid, sl.Spherical(100), data, "poro"),
        lambda: sl.block_logs(grid, [data, data], "poro"),
        lambda: sl.low_frequency_trend(grid, data, "poro"),
        lambda: sl.HorizonGrid(grid, data, 1520),
        lambda: sl.HorizonGrid(grid, 1500, 1520).flatten(data),
    ):
        with pytest.raises(sl.InputError, match=message):
            use()


def test_a_header_and_attrs_that_disagree_are_refused():
    with pytest.raises(sl.InputError, match="'ft' by its name, but in 'm'"):
        sl.locate_logs(with_attrs({"MD (ft)": [1]}, units={"MD (ft)": "m"}), (0, 0, 0))


@given(
    stated({"dept": [330, 1030]}, dept=LENGTHS),
    stated(PATH, **lengths(*PATH)),
    stated({"tvdss": [0, 1000, 2000], "owt": [0, 500, 900]}, tvdss=LENGTHS, owt=TIMES),
)
def test_logs_are_located_the_same_in_any_units(logs, path, shots):
    in_depth, in_time = sl.locate_logs(logs, path), sl.locate_logs(logs, path, shots)
    assert in_depth[["md", "x", "z"]].values.ravel() == approx([330, 0, 300, 1030, 400, 800])
    assert in_time["z"].tolist() == approx([300, 800])
    assert (in_depth.attrs["units"]["z"], in_time.attrs["units"]["z"]) == ("m", "ms")
    assert "z" not in logs.attrs["units"]


@given(
    stated(
        {"md": [0, 250 * np.pi], "inc": [0, 90], "azi": [0, 90]}, md=LENGTHS, inc=ANGLES, azi=ANGLES
    )
)
def test_a_quarter_circle_is_the_same_in_any_units(survey):
    end = sl.well_path(survey, (0, 0, 0), step=100).iloc[-1]
    assert end[["x", "y", "z"]].tolist() == approx([500, 0, 500], abs=1e-6)


def test_azimuths_from_true_north_need_its_grid_azimuth():
    survey = {"md": [0, 250 * np.pi], "inc": [0, 90], "Azimuth (deg true)": [0, 92]}
    with pytest.raises(sl.InputError, match="pass north="):
        sl.well_path(survey, (0, 0, 0))
    assert sl.well_path(survey, (0, 0, 0), north=-2)["x"].iloc[-1] == approx(500)


@pytest.mark.parametrize(
    "depth, depths",
    [
        ("TVD_MSL", [0, 1000]),
        ("Depth (m TVDSS)", [0, 1000]),
        ("Depth below sea level", [0, 1000]),
        ("Elevation", [0, -1000]),
        ("TVD", [30, 1030]),
        ("Depth (mTVDRT)", [30, 1030]),
    ],
)
@pytest.mark.parametrize("time, end", [("TWT", 1000), ("One-way time", 500), ("Time (s OWT)", 0.5)])
def test_checkshots_count_from_the_datum_that_they_state(depth, depths, time, end):
    located = sl.locate_logs({"md": [1030]}, PATH, {depth: depths, time: [0, end]})
    assert located["z"][0] == approx(800)


def test_checkshots_from_an_unknown_datum_or_in_a_wrong_unit_are_refused():
    with pytest.raises(sl.InputError, match="datum whose height is not known"):
        sl.locate_logs({"md": [1030]}, PATH, {"TVD_GL": [0, 1000], "twt": [0, 1000]})
    with pytest.raises(sl.InputError, match="no rock's velocity in s, the unit that it states"):
        sl.depth_to_time([1], {"md": [0, 1000], "twt (s)": [0, 1000]})


@pytest.mark.parametrize(
    "logs",
    [
        {"TVDSS": [800]},
        {"TVD": [830]},
        with_attrs({"DEPT": [800]}, descriptions={"DEPT": "True vertical depth from MSL"}),
    ],
)
def test_logs_against_vertical_depth_are_followed_along_the_path(logs):
    assert sl.locate_logs(logs, PATH)[["md", "x", "z"]].iloc[0].tolist() == approx([1030, 400, 800])
    with pytest.raises(sl.InputError, match="runs level or climbs"):
        sl.locate_logs(logs, {**PATH, "z": [-30, 900, 850]})


def test_wells_in_different_units_are_blocked_in_one():
    first = with_attrs({**POINTS, "RHOB": 2.25, "well": "A"}, units={"RHOB": "g/cc"})
    second = {f"{axis.upper()} (ft)": np.divide(POINTS[axis], 0.3048) for axis in "xyz"}
    second |= {"rhob [kg/m3]": 2250, "Well": "B"}
    cells = sl.block_logs(GRID, [first, second], {"rhob": "arithmetic"})
    assert cells["well"].tolist() == [*"AAABBB"] and cells["rhob"].tolist() == approx([2.25] * 6)
    assert cells.attrs["units"] == {"rhob": "g/cc", "x": "m", "y": "m", "z": "m"}


HISTORY = {"well": "P", "time": [30.0, 60], "bhp": [200.0, 190], "oil_rate": [80.0, 70]}
SIMULATED = pd.DataFrame(HISTORY).set_index(["time", "well"]).to_xarray() + 2
SIGMA = {"bhp (bar)": 2, "oil_rate (m3/d)": 1}


@given(stated({"time": HISTORY["time"], **HISTORY}, time=DAYS, bhp=PRESSURES, oil_rate=RATES))
def test_the_misfit_is_the_same_in_any_units(observed):
    assert sl.misfit(SIMULATED, observed, SIGMA) == approx(2 * 0.5 + 2 * 2)


def test_long_tables_datasets_simulators_and_sigmas_may_state_units_too():
    psi = np.divide(HISTORY["bhp"], PRESSURES["psia"])
    long = {"well": "P", "time": [30, 60], "value": [psi[0], 190 - 1.01325]}
    dataset = xr.Dataset(
        {"bhp": (("time", "well"), psi[:, None], {"units": "psia"})},
        {"time": ("time", [720, 1440], {"units": "hours"}), "well": ["P"]},
    )
    for observed in (
        {**long, "quantity": "BHP", "unit": ["psia", "barg"]},
        {**long, "quantity": ["bhp (psia)", "bhp [barg]"]},
        dataset,
    ):
        assert sl.misfit(SIMULATED, observed, {"bhp (psig)": 2 / PRESSURES["psia"]}) == approx(1)
        assert sl.misfit(dataset, observed, {"bhp": sl.Relative(0.01)}) == approx(0, abs=1e-12)
    with pytest.warns(sl.DataWarning, match="sigma is taken to be in bar"):
        assert sl.misfit(SIMULATED, dataset, {"bhp": 2}) == approx(1)
    with pytest.raises(sl.InputError, match="oil_rate is in 'stb'; expected a unit of rate"):
        sl.misfit(SIMULATED, with_attrs(HISTORY, units={"oil_rate": "stb"}), SIGMA)


@pytest.mark.parametrize("well, dtype", [("P", object), ("P", "string"), (7, object)])
def test_a_blank_row_in_a_long_table_is_passed_over(well, dtype):
    observed = pd.DataFrame({"well": [well, None], "time": [30, None], "value": [200, None]})
    observed["quantity"] = pd.Series(["bhp", None], dtype=dtype)
    assert sl.misfit(SIMULATED.assign_coords(well=[well]), observed, {"bhp": 2}) == 0.5


def test_rock_kriged_in_darcies_and_percent_flows_as_in_millidarcies_and_fractions():
    flow = sl.FlowModel(GRID, [sl.Producer("P", 1020, 2010, bhp=150)], [1])
    data = {**POINTS, "Poro (%)": 20, "Perm [D]": 0.05}
    rock = (sl.krige(GRID, sl.Spherical(200), data, name)["estimate"] for name in ("poro", "perm"))
    assert flow.run(*rock)["oil_rate"].item() == approx(flow.run(0.2, 50)["oil_rate"].item(), 1e-4)
