"""Wells in faulted grids: blocking, zone logs, and trends by zone."""

import numpy as np
import pandas as pd
import pytest
from faulted_cases import drilled, faulted
from pytest import approx
from reference import data

import strataloom as sl

BOX = sl.Grid(4, 1, 4, 50, 50, 5)
ZONED = BOX.corner_points.replace(zones=[1, 1, 2, 2], zone_names={1: "Ness", 2: "Etive"})


def vertical(tops=(0, 10, 20), x=10.0, well="A"):
    """Its value is the share of each zone that lies above, plus the zone's code."""
    z = np.arange(-4.995, 30, 0.01)
    value = np.interp(z, tops, [1, 2, 3], left=np.nan, right=np.nan)
    return pd.DataFrame(
        {"well": well, "x": x, "y": 5, "z": z, "zone": np.digitize(z, tops), "v": value}
    )


@pytest.mark.parametrize("left", [False, True])
def test_a_well_across_a_fault_is_blocked_in_the_cells_that_it_crosses(left):
    grid = faulted(left=left)
    ends = np.array([grid.centres[1, 2, 1], grid.centres[4, 6, 8]])
    length, shares = np.linalg.norm(ends[1] - ends[0]), np.linspace(0, 1, 4000) ** 2
    log = pd.DataFrame(ends[0] + np.outer(shares, ends[1] - ends[0]), columns=list("xyz"))
    cells = sl.block_logs(grid, log.assign(md2=shares * length), "md2", min_length=1)
    crossed = grid.cells_along(ends).query("length > 1")
    assert cells[list("kji")].to_numpy().tolist() == crossed[list("kji")].to_numpy().tolist()
    assert np.array_equal(grid.locate(cells["x"], cells["y"], cells["z"]), cells[list("kji")].T)
    assert cells["length"].to_numpy() == approx(crossed["length"].to_numpy(), abs=0.25)
    middles = (crossed["entry"] + crossed["exit"]).to_numpy() / 2
    assert cells["md2"].to_numpy() == approx(middles, abs=0.15)


@pytest.mark.parametrize("grid", [BOX, BOX.corner_points])
def test_a_level_wells_samples_count_by_their_length_along_it(grid):
    x = np.append(np.arange(0.05, 10, 0.1), np.arange(10.25, 50, 0.5))
    log = {"well": "H", "x": x, "y": 5, "z": 2, "v": 1.0 * (x < 10)}
    assert sl.block_logs(grid, log, {"v": "arithmetic"})["v"].item() == approx(0.2, abs=0.005)


@pytest.mark.parametrize("names", [None, {0: "Heather", 1: "ness", 2: "ETIVE", 3: "Dunlin"}])
def test_each_zones_log_is_stretched_onto_that_zones_cells(names):
    log = vertical(tops=(-2, 7, 23))
    log["zone"] = log["zone"].map(names) if names else log["zone"]
    cells = sl.block_logs(ZONED, log, "v")
    assert cells["v"].tolist() == approx([1.25, 1.75, 2.25, 2.75], abs=0.003)
    assert cells["zone"].tolist() == [1, 1, 2, 2]
    assert sl.block_logs(ZONED, log, "v", zone_log=False)["v"][0] == approx(1.5)


def test_a_log_that_ends_within_a_zone_is_not_drawn_out_to_its_base():
    assert sl.block_logs(ZONED, vertical().query("z < 14"), "v")["k"].tolist() == [0, 1, 2]


def test_a_horizontal_well_leaves_out_what_it_logged_in_another_zone():
    grid = sl.Grid(20, 1, 2, 50, 50, 5).corner_points.replace(zones=[1, 2])
    x = np.arange(0.5, 1000)
    zone = np.where((x > 400) & (x < 600), 2, 1)
    with pytest.warns(sl.DataWarning, match="20% of H"):
        log = {"well": "H", "x": x, "y": 5, "z": 4, "Zonelog": zone, "v": zone + 0.5}
        cells = sl.block_logs(grid, log, "v")
    assert set(cells["v"]) == {1.5} and sorted({*range(20)} - {*cells["i"]}) == [8, 9, 10, 11]


def test_a_zone_log_with_other_codes_is_not_used_silently():
    log = vertical().eval("zone = 10 * zone")
    with pytest.warns(sl.DataWarning, match="was not used"):
        assert len(sl.block_logs(ZONED, log, "v")) == 4
    with pytest.raises(sl.InputError, match="expected the grid's codes or names"):
        sl.block_logs(ZONED, log, "v", zone_log="zone")


def test_wells_outside_the_grid_are_named_in_one_warning():
    logs = [vertical(), vertical(x=900, well="B"), vertical(x=-50, well="C")]
    with pytest.warns(sl.DataWarning, match=r"\['B', 'C'\]") as told:
        sl.block_logs(ZONED, logs, "v")
    assert len(told) == 1


def test_a_horizontal_well_counts_once_in_a_layers_proportions():
    level = pd.DataFrame({"well": "H", "x": np.arange(60, 200), "y": 5, "z": 2, "f": 3})
    logs = [vertical().assign(f=lambda log: 1 * (log["z"] > 5)), level]
    curves = sl.proportion_curves(ZONED, logs, "f", smoothing=0)
    assert curves.facies.values.tolist() == [0, 1, 3]
    assert curves.values.T.round(9).tolist() == [[0.5, 0, 0.5], [0, 1, 0], [0, 1, 0], [0, 1, 0]]
    smooth = sl.proportion_curves(ZONED, logs, "f", smoothing=3)
    assert smooth.sum("facies").values == approx(1) and smooth.values[1, 2:] == approx(1)
    assert 0 < smooth.values[1, 0] < smooth.values[1, 1] < 0.5


def test_curves_and_trends_go_straight_into_priors():
    grid = sl.Grid(24, 24, 4, 50, 50, 5)
    logs = [
        vertical(x=x, well=str(x)).assign(f=lambda log: log["z"] < x / 9) for x in (40, 90, 140)
    ]
    curves = sl.proportion_curves(grid, logs, "f")
    facies = sl.SIS(grid, sl.Spherical((60, 60, 2)), proportions=curves).simulate(4, seed=1)
    assert facies.mean(["realization", "y", "x"]).values == approx(curves.values[1], abs=0.05)
    trend = sl.vertical_trend(grid, logs, "v", smoothing=0)
    cubes = sl.SGS(grid, sl.Spherical((60, 60, 2)), trend=trend).simulate(4, seed=1)
    assert cubes.mean(["realization", "y", "x"]).values == approx([1.25, 1.75, 2.25, 2.75], abs=0.1)


def test_zones_that_cut_across_layers_give_a_cube():
    grid = BOX.corner_points.replace(zones=np.array([[1, 1, 2, 5]]))
    logs = [vertical(), vertical(x=110, well="B").eval("v = v + 10")]
    with pytest.warns(sl.DataWarning, match=r"zones \[5\] have no well"):
        trend = sl.vertical_trend(
            grid, [log.drop(columns="zone") for log in logs], "v", smoothing=0
        )
    assert trend.values[0, 0] == approx([1.25, 1.25, 11.25, 7])


def test_the_low_frequency_trend_follows_the_layers_and_steps_at_a_zones_top():
    grid = faulted(zones=[1, 1, 1, 2, 2, 2])
    truth = grid.label(
        np.broadcast_to(np.reshape([1, 2, 3, 20, 18, 16.0], (6, 1, 1)), grid.shape), "v"
    )
    wells = drilled(truth + 0.5, 3)
    assert sl.low_frequency_trend(grid, wells, "v", wavelength=50).values == approx(
        truth.values + 0.5
    )


def test_reeks_wells_fall_in_the_cells_that_its_deck_completes():
    grid = sl.read_geometry(data("fields/reek/deck/model/2_R001_REEK-0.DATA"))
    expected = pd.read_csv(data("fields/reek/reference/compdat_cells.csv"))
    logs = [sl.read_table(data(f"fields/reek/wells/{n}.w.gz")) for n in expected["well"].unique()]
    for zones in (None, np.repeat([1, 2, 3], [5, 5, 4])):
        cells = sl.block_logs(grid.replace(zones=zones), logs, "Poro")
        found = zip(cells["well"], *(cells[axis] + 1 for axis in "ijk"))
        assert sorted(found) == sorted(zip(*(expected[name] for name in ("well", *"ijk"))))
