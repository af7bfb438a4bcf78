import datetime

import deck_cases
import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr

import strataloom as sl
from strataloom.files import decks
from strataloom.files.schedule import read_schedule

DECK = """RUNSPEC
DIMENS
5 4 3 /
{units}
START
1 'JAN' 2020 /
SCHEDULE
WELSPECS
P1 G 1 1 1* OIL /
P2 G 5 4 1* OIL /
I1 H 3 2 1* WATER /
/
COMPDAT
'*' 2* 1 3 /
/
{schedule}
"""
HISTORY = """WCONHIST
'P*' OPEN RESV 80 20 8000 3* 210 /
/
WCONINJH
I1 WAT OPEN 150 320 /
/
WEFAC
P2 0.5 /
/
DATES
1 JAN 2020 /
11 JAN 2020 /
11 JAN 2020 /
/
WCONHIST
P1 OPEN ORAT 50 50 1D4 /
/
WELOPEN
P2 SHUT /
/
TSTEP
2*5 /
WCONPROD
P1 OPEN BHP 5* 100 /
/
WELOPEN
I1 SHUT /
/
TSTEP
100 /
"""


def written(folder, schedule=HISTORY, units="METRIC"):
    (folder / "A.DATA").write_text(DECK.format(units=units, schedule=schedule))
    return folder / "A.DATA"


def test_a_rate_stands_at_the_end_of_its_step_and_a_shut_well_has_no_data(tmp_path):
    observed, nan = sl.read_history(written(tmp_path)), np.nan
    assert observed.time.values.tolist() == [10, 15, 20]
    assert str(observed.date.values[-1]).startswith("2020-01-21")
    assert observed.well.values.tolist() == ["I1", "P1", "P2"]
    assert observed.injector.values.tolist() == [True, False, False]
    expected = {
        "oil_rate": [[nan, 80, 80], [nan, 50, nan], [nan, 50, nan]],
        "water_rate": [[150, 20, 20], [150, 50, nan], [150, 50, nan]],
        "water_cut": [[nan, 0.2, 0.2], [nan, 0.5, nan], [nan, 0.5, nan]],
        "gas_oil_ratio": [[nan, 100, 100], [nan, 200, nan], [nan, 200, nan]],
        "bhp": [[320, 210, 210], [320, nan, nan], [320, nan, nan]],
        "cumulative_oil": [[nan, 800, 400], [nan, 1050, 400], [nan, 1300, 400]],
        "field_oil_rate": [120, 50, 50],
        "field_water_injection_rate": [150, 150, 150],
        "field_cumulative_oil": [1200, 1450, 1700],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(observed[name], values, err_msg=name)


def test_field_units_become_metric(tmp_path):
    first = sl.read_history(written(tmp_path, units="FIELD")).sel(well="P1", time=10)
    assert float(first.oil_rate) == pytest.approx(80 * deck_cases.BARREL)
    assert float(first.bhp) == pytest.approx(210 * deck_cases.PSI)
    assert float(first.gas_oil_ratio) == pytest.approx(100 * 178.1076)


def test_nornes_deck_gives_the_history_that_opm_flow_reports():
    observed = sl.read_history(reference.data("fields/norne/NORNE_ATW2013.DATA"))
    rows = pd.read_csv(reference.data("fields/norne/reference/wells.csv.gz")).query("WOPRH > 0")
    assert len(rows) == (observed.oil_rate > 0).sum() == observed.oil_rate.count() == 1970
    found = observed.sel(well=rows.well.to_xarray()).sel(
        time=rows.days.to_xarray(), method="nearest"
    )
    for ours, theirs in [("oil_rate", "WOPRH"), ("water_rate", "WWPRH"), ("gas_rate", "WGPRH")]:
        np.testing.assert_allclose(found[ours], rows[theirs], rtol=1e-5, atol=1e-3)
    assert float(observed.field_cumulative_oil[-1]) == pytest.approx(7.251246e7, rel=1e-5)


def test_reeks_deck_gives_its_published_totals():
    observed = sl.read_history(reference.data("fields/reek/deck/model/REEK_DISGAS.DATA"))
    totals = [float(observed[f"field_cumulative_{phase}"][-1]) for phase in ("oil", "water")]
    assert totals == pytest.approx([8.263808e6, 1.543588e6], rel=1e-5)


def test_connections_are_chosen_by_place_number_list_and_pattern(tmp_path):
    schedule = """WLIST\n'*MINE' NEW P1 I1 /\n/\nWELOPEN\n'*MINE' SHUT 0 0 2 /\nP2 SHUT 3* 2 3 /\n/
        WPIMULT\nP1 2 /\nP1 3 /\n'P?' 10 2* 1 /\n/\nGRUPTREE\nG TOP /\n/\nGEFAC\nTOP 0.5 /\n/
        WCONPROD\n'P*' OPEN ORAT 10 2* 30 /\n/\nWELTARG\nP1 BHP 99 /\n/\nTSTEP\n1 /
        ACTIONX\nA 1 /\nFOPR > 1 /\n/\nWELOPEN\nP1 SHUT /\n/\nENDACTIO
        WELOPEN\nP2 SHUT 0 0 0 /\n/\nTSTEP\n1 /\nWELOPEN\nP2 OPEN 0 0 0 /\n/\nTSTEP\n1 /"""
    found = read_schedule(decks.scan(written(tmp_path, schedule)))
    first, _, last = found.steps
    opened = {name: [c.is_open for c in well.connections] for name, well in first.items()}
    assert opened == {"P1": [1, 0, 1], "P2": [1, 0, 0], "I1": [1, 0, 1]}
    assert [each.multiplier for each in last["P1"].connections] == [30, 3, 3]
    assert (first["P1"].limits, first["P1"].bhp) == ({"oil": 10, "liquid": 30}, 99)
    assert [well.efficiency for well in first.values()] == [0.5, 0.5, 1]
    assert last["P1"].flows and first["P2"].flows and not last["P2"].flows


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("P1 OPEN ORAT", "P9 OPEN ORAT", "line 31: item 1 of WCONHIST is 'P9'; expected a well"),
        ("50 50", "50 5O", "item 5 of WCONHIST is '5O'; expected a number"),
        ("50 50", "-999 50", "item 4 of WCONHIST is '-999'; expected a number of 0 or more"),
        ("11 JAN", "31 FEB", "DATES has '31 FEB 2020'; expected a date"),
        ("2*5 /", "5 /\nDATES\n2 JAN 2020 /\n/", "02 Jan 2020; expected a time after day 15"),
        (HISTORY, "TSTEP\n1 /", "has no rate in a WCONHIST"),
    ],
)
def test_a_broken_schedule_is_refused_at_its_line(tmp_path, old, new, message):
    with pytest.raises(sl.InputError, match=message):
        sl.read_history(written(tmp_path, HISTORY.replace(old, new)))


def test_a_schedule_alone_needs_its_start(tmp_path):
    (tmp_path / "A.SCH").write_text(HISTORY.replace("'P*'", "P2"))
    with pytest.raises(sl.InputError, match="no START gives the first day; pass start="):
        sl.read_history(tmp_path / "A.SCH")
    assert sl.read_history(tmp_path / "A.SCH", start=datetime.date(2019, 12, 31)).time[1] == 11


@pytest.mark.parametrize("spell", [pd.Timestamp, datetime.date.fromisoformat, str])
@pytest.mark.parametrize("column", ["time", "Date"])
def test_a_table_with_dates_counts_from_the_simulators_start(tmp_path, spell, column):
    simulated = sl.read_history(written(tmp_path))
    dates = [spell("2020-01-11"), spell("2020-01-16")]
    table = {"well": "I1", column: dates, "bhp": [322, 0], "water_rate": [150, 156]}
    assert sl.misfit(simulated.fillna(0), table, {"bhp": 1, "water_rate": 3}) == 2 + 2
    with pytest.raises(sl.InputError, match="has dates for times, and the simulator no start"):
        sl.misfit(simulated.drop_vars("date"), table, {"bhp": 1})


def test_dates_that_may_be_either_of_two_days_are_refused(tmp_path):
    table = {"well": "I1", "date": ["11/01/2020"], "bhp": 300}
    with pytest.raises(sl.InputError, match="'11/01/2020'; expected dates"):
        sl.misfit(sl.read_history(written(tmp_path)), table, {"bhp": 1})


def test_a_field_total_counts_once_and_a_ratio_is_converted(tmp_path):
    observed = sl.read_history(written(tmp_path))
    simulated = observed.fillna(0).assign(field_oil_rate=observed.field_oil_rate + 2)
    assert sl.misfit(simulated, observed, {"field_oil_rate": 1, "oil_rate": 1}) == 3 * 2
    table = {"well": ["FIELD", "P1"], "time": 10, "oil_rate": [120, 80]}
    assert sl.misfit(simulated, table, {"oil_rate": 1}) == 2
    table = {"well": "P1", "time": [10], "gas_oil_ratio (Mscf/stb)": 101 / 178.1076}
    assert sl.misfit(simulated, table, {"gas_oil_ratio (m3/m3)": 1}) == pytest.approx(0.5, 1e-3)


def test_a_pressure_along_a_well_is_interpolated_in_depth_and_time():
    coords = {
        "time": [10, 20],
        "rft_well": ("rft", list("PPQP")),
        "rft_depth": ("rft", [30, 10, 0, 20]),
    }
    run = xr.Dataset(
        {"rft_pressure": (("time", "rft"), [[104, 100, 0, 101], [94, 90, 0, 91]])}, coords
    )
    table = {"well": "P", "time": [10, 15, 20], "depth": [25, 10, 35], "pressure": [102.5, 94, 95]}
    np.testing.assert_allclose(sl.RFT(table, 0.5).residuals(run), [[0, 2, 0]], atol=1e-9)
    with pytest.raises(sl.InputError, match="expected a true vertical depth"):
        sl.RFT(table | {"depth": 900}, 1).residuals(run)
