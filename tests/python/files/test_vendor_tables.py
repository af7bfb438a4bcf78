"""Petrel's and RMS's exports, LAS as logging programs write it, and rows that are easily lost."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import strataloom as sl

TRACE = """# WELL TRACE FROM PETREL
# WELL NAME:              Tern 4
# WELL HEAD X-COORDINATE: 5000.00 (m)
# WELL HEAD Y-COORDINATE: 7000.00 (m)
# WELL DATUM (KB, Kelly bushing, from MSL): 100.00 (ft)
# ANGLES ARE GIVEN IN DEGREES
# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS
#=====================================
   MD  X  Y  Z  TVD  AZIM_TN  INCL  AZIM_GN
#=====================================
0.0 5000.0 7000.0 100.0 0.0 0 0 0
2100.0 5000.0 7000.0 -2000.0 2100.0 0 0 0
3100.0 5243.84 7000.0 -2600.0 2700.0 92 53.13 90
"""
SHOTS = """# Petrel checkshots format
# Unit in X and Y direction: m
# Unit in depth: ft
VERSION 1
BEGIN HEADER
X
Y
Z
TWT picked
MD
Well
END HEADER
1 2 0 0 100 "Tern 3"
1 2 -3000 -900 3100 "Tern 3"
5000 7000 0 0 100 "Tern 4"
5000 7000 -2000 -600 2100 "Tern 4"
5243.84 7000 -2600 -750 3100 "Tern 4"
"""
POINTS = """# Petrel Points with attributes
# Unit in X and Y direction: m
# Unit in depth: m
VERSION 1
BEGIN HEADER
X
Y
Z
FLOAT,Net porosity
STRING,Zone
END HEADER
5 5 -1002.5 0.25 "10"
15 5 -1007.5 0.125 "Upper 2"
15 5 -1002.5 -999 ""
"""
RMS_POINTS = (
    "Discrete Block\nString Fault\nFloat Throw\n1 2 3.5 6 F1 UNDEF\n4 5 6.5 -999 UNDEF 2.5\n"
)
RMS_WELLS = (
    "1.0\nOil\n1.1 10 20 25\n2\nZone DISC 1 Top\nMDepth ft lin\n"
    "10 20 900 1 3000\n10 20 901 1 -999\n"
    "1.0\nGas\n1.10 30 40\n2\nPoro UNK lin\nZone DISC 1 Top 2 Mid\n30 40 950 0.25 2\n"
)
LAS3 = """~Version
VERS. 3.0 :
WRAP. NO :
DLM . COMMA :
~Well
NULL. -999.25 :
WELL. Tern 4 : name {S}
~Core_Definition
CTOP.M : top {F}
~Core_Data | Core_Definition
1510.5
~Log_Parameter
BS.MM 216 : bit size {F} | RUN[1]
~Log_Definition
DEPT.FT : depth {F}
LITH. : rock {S}
DAY. : logged {DD/MM/YYYY}
GR.API : gamma {F} | BS
~Log_Data | Log_Definition
5000,"sand, fine",01/02/2020,50.5
5001,,02/02/2020,
5002,12,02/02/2020,-999.25
~Tops_Definition
TOPN. : name {S}
TOPT.M : depth {F}
~Tops_Data | Tops_Definition
Top Chalk, 1200.5
"""


def las(rows, curves="DEPT.M GR.API DT.US/F", well="", wrap="NO"):
    listed = "".join(f"{curve.replace('+', ' ')} :\n" for curve in curves.split())
    return f"~V\nVERS. 2.0 :\nWRAP. {wrap} :\n~W\nNULL. -999.25 :\n{well}\n~C\n{listed}~A\n{rows}\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("vendors") / "file.txt"

    def reader(text, function=sl.read_table, saved_as="utf-8", **arguments):
        path.write_bytes(text.encode(saved_as))
        return function(path, **arguments)

    return reader


def test_petrels_trace_and_checkshots_place_a_log_in_depth_and_in_time(read):
    logs = pd.DataFrame({"MD (ft)": [1100, 2600], "well": "Tern 4"})
    in_depth = sl.locate_logs(logs, read(TRACE))
    assert in_depth["z"].tolist() == approx([1000 * 0.3048, 2300 * 0.3048])
    assert in_depth["x"].tolist() == approx([5000, 5121.92])
    for shots in (read(SHOTS), read(SHOTS).drop(columns="MD")):
        assert sl.locate_logs(logs, read(TRACE), shots)["z"].tolist() == approx([300, 675])
    with pytest.raises(sl.InputError, match="holds the wells Tern 3, Tern 4"):
        sl.depth_to_time([100], read(SHOTS))


def test_petrels_trace_is_a_survey_from_grid_north(read):
    trace = read(TRACE)
    assert trace.attrs["well"]["WELL"] == "Tern 4"
    assert sl.well_path(trace, (0, 0, 0))["y"].abs().max() == approx(0, abs=1e-9)


def test_petrels_points_are_elevations_with_typed_attributes(read):
    points = read(POINTS)
    assert points["Zone"].tolist()[:2] == ["10", "Upper 2"] and points["Zone"].isna()[2]
    grid = sl.Grid(2, 1, 2, 10, 10, 5, origin=(0, 0, 1000))
    with pytest.warns(sl.DataWarning, match="1 with NaN"):
        cube = sl.krige(grid, sl.Spherical(30), points, "net porosity")["estimate"].values
    assert (cube[0, 0, 0], cube[1, 0, 1]) == approx((0.25, 0.125))


def test_rms_points_have_their_attributes_and_no_undefined_values(read):
    points = read(RMS_POINTS)
    assert list(points) == ["x", "y", "z", "Block", "Fault", "Throw"]
    assert points.fillna(0).values.tolist() == [[1, 2, 3.5, 6, "F1", 0], [4, 5, 6.5, 0, 0, 2.5]]


@pytest.mark.parametrize("header", ["", "X Y Z\n"])
def test_the_rows_that_end_lines_of_points_are_no_points(read, header):
    text = header + "10.5 20 1500\n999.0 999.0 999.0\n11.5 999 1510\n999.0 999.0 999.0\n"
    with pytest.warns(sl.DataWarning, match="left out 2 rows of 999"):
        assert read(text).values.tolist() == [[10.5, 20, 1500], [11.5, 999, 1510]]
    assert len(read(text, missing=[])) == 4


def test_iraps_undefined_value_is_missing_but_a_northing_is_not(read):
    with pytest.warns(sl.DataWarning) as caught:
        points = read("1 9999800 1500\n2 9999900 9999900.0\n")
    assert points[1].count() == 2 and points[2].count() == 1 and len(caught) == 2


def test_an_rms_file_of_several_wells_keeps_each_log_under_its_name(read):
    wells = read(RMS_WELLS)
    assert wells["well"].tolist() == ["1.1", "1.1", "1.10"]
    logs = wells[["Zone", "MDepth", "Poro"]].fillna(0).values.tolist()
    assert logs == [[1, 3000, 0], [1, 0, 0], [2, 0, 0.25]]
    assert wells.attrs == {
        "heads": {"1.1": (10, 20, 25), "1.10": (30, 40)},
        "codes": {"Zone": {1: "Top", 2: "Mid"}},
        "units": {"MDepth": "ft"},
    }
    with pytest.raises(sl.InputError, match="line 9: Zone 1 is 'Base' in well 1.10"):
        read(RMS_WELLS.replace("1 Top 2", "1 Base 2"))


@pytest.mark.filterwarnings("ignore:.*for a name")
@given(
    st.lists(st.sampled_from("#1 #20 #B-7 1.1 1.10 1.100 007 1E5 12 A-1".split()), min_size=1),
    st.sampled_from(" ,;\t"),
)
def test_wells_keep_their_names_and_rows(read, names, mark):
    rows = [["Well", "X", "Y"], *([name, str(n), "20"] for n, name in enumerate(names))]
    table = read("# picked by 2 people\n" + "\n".join(map(mark.join, rows)) + "\n# 2 3\n")
    assert table["X"].tolist() == list(range(len(names)))
    assert [str(name).removesuffix(".0") for name in table["Well"]] == names


def test_a_row_of_numbers_that_is_commented_out_stays_out(read):
    assert read("X Y Z\n#1 2 3\n4 5 6\n#7 8 9\n").values.tolist() == [[4, 5, 6]]
    with pytest.warns(sl.DataWarning, match="took '#B2' for a name"):
        assert len(read("Well X Y\nA1 2 3\n#B2 5 6\n")) == 2


@pytest.mark.parametrize(
    "text",
    [
        "well md twt\nfeet sec\nA 100 0.5\n",
        "well,md,twt\n,feet,sec\n----,--,---\nA,100,0.5\n",
        "# Depths in feet; time unit: sec\nwell md twt\n=========\nA 100 0.5\n",
        "Units: feet\nTWT (sec)\n\nwell,md,twt\nA,100,0.5\n",
    ],
)
def test_units_above_the_data_go_to_their_own_columns(read, text):
    assert read(text).attrs == {"units": {"md": "feet", "twt": "sec"}}


@pytest.mark.parametrize(
    "text, units",
    [
        ("md,twt\nft,\n100,0.5\n", {"md": "ft"}),
        ("md,rt,temp\nft,ohmm,degF\n100,5,80\n", {"md": "ft", "rt": "ohmm", "temp": "degF"}),
        ("md twt\nft s\n# shot in 1998 by the rig\n100 0.5\n", {"md": "ft", "twt": "s"}),
        ("md,Depth (ft),z\n100,5,80\n", None),
        ("Cores, depths in ft\n2\nmd\nporo\n100 0.2\n", {"md": "ft"}),
    ],
)
def test_a_header_outlasts_few_or_unknown_units_and_comments(read, text, units):
    table = read(text)
    assert table["md"].tolist() == [100] and table.attrs.get("units") == units


def test_new_names_keep_the_units_of_the_old(read):
    assert read("Level (ft),b\n1,2\n", columns=["md", "twt"]).attrs == {"units": {"md": "ft"}}


def test_las_3_has_sections_of_numbers_words_and_dates(read):
    logs = read(LAS3, sl.read_las)
    assert logs["LITH"].fillna("").tolist() == ["sand, fine", "", "12"]
    assert logs["GR"].fillna(0).tolist() == [50.5, 0, 0]
    assert logs["DAY"][0] == pd.Timestamp("2020-02-01")
    assert (logs.attrs["well"]["WELL"], logs.attrs["parameters"]) == ("Tern 4", {"BS": "216"})
    assert logs.attrs["sections"] == ["Core", "Log", "Tops"]
    assert read(LAS3, sl.read_las, section="tops").values.tolist() == [["Top Chalk", 1200.5]]
    with pytest.raises(sl.InputError, match="has Core, Log, Tops"):
        read(LAS3, sl.read_las, section="Test")


@pytest.mark.parametrize("wrap", ["NO", "YES"])
def test_las_curves_may_be_dates_and_words(read, wrap):
    rows = '1500 2020-01-25 SAND 50\n1501 2020-01-26 -999.25 60\n1502 2020-01-27 "Red shale" 70'
    rows = rows.replace(" 2020", "\n2020") if wrap == "YES" else rows
    logs = read(las(rows, "DEPT.M DATE. LITH. GR.API", wrap=wrap))
    assert logs["LITH"].fillna("").tolist() == ["SAND", "", "Red shale"]
    assert logs["DATE"].dt.day.tolist() == [25, 26, 27] and logs["GR"].tolist() == [50, 60, 70]


def test_a_las_file_may_be_indexed_by_the_clock(read):
    rows = "Jan-05-2020 13:00:00 5.5\nJan-05-2020 13:00:10 6.5"
    assert read(las(rows, "TIME. ROP.M/H"))["TIME"].dt.second.tolist() == [0, 10]


@pytest.mark.filterwarnings("ignore:.*too wide for its field")
@given(st.lists(st.tuples(*[st.integers(-20_000_00, 9_999_00)] * 2), min_size=1, max_size=6))
def test_fixed_fields_that_touch_or_overflow_keep_their_rows_and_columns(read, hundredths):
    fields = [[f"{value / 100:8.2f}" for value in row] for row in hundredths]
    fields = [[field if len(field) == 8 else "*" * 8 for field in row] for row in fields]
    rows = [f"{1500 + n:8.2f}" + "".join(row) for n, row in enumerate(fields)]
    logs = read(las("\n".join(rows), "DEPT.M A.MV B.MV").replace("NULL", "X"), missing=[])
    expected = [[np.nan if "*" in field else float(field) for field in row] for row in fields]
    np.testing.assert_array_equal(logs[["A", "B"]], expected)


def test_stars_and_numbers_that_cannot_be_parted_are_reported(read):
    with pytest.warns(sl.DataWarning, match="too wide for its field"):
        logs = read(las("1500 ****** 80\n1501 12.5001234.500\n1502 50 90"))
    assert logs.fillna(0).values.tolist() == [[1500, 0, 80], [1501, 0, 0], [1502, 50, 90]]


def test_a_remark_as_wide_as_a_row_is_still_no_row(read):
    with pytest.warns(sl.DataWarning, match="skipped text"):
        assert len(read(las("1500 50 80\nRun number 2\n1501 60 90"))) == 2


@pytest.mark.parametrize(
    "curve, well",
    [("DEPT.FT.", ""), ("DEPT.+FT", ""), ("DEPT.", "STRT.F 5000 :"), ("MD.+:+Depth+in+feet+#", "")],
)
def test_feet_are_feet_wherever_a_las_file_states_them(read, curve, well):
    logs = read(las("5000 50", f"{curve} GR.API", well).replace(" # :", ""))
    once = sl.locate_logs(logs, (0, 0, 0))
    assert once["md"][0] == sl.locate_logs(once, (0, 0, 0))["md"][0] == approx(1524)


def test_a_las_file_that_states_two_units_of_depth_is_reported(read):
    with pytest.warns(sl.DataWarning, match="DEPT is in M but STRT.* in FT"):
        read(las("5000 50 80", well="STRT.FT 5000 :"))


@pytest.mark.parametrize(
    "line, value",
    [("Block 9: B-2 : name", "Block 9: B-2"), ("B-2 : name: as licensed", "B-2"), (": a : b", "")],
)
def test_a_wells_name_and_its_description_may_hold_colons(read, line, value):
    assert read(las("1 2 3", well=f"WELL. {line}")).attrs["well"]["WELL"] == value


@pytest.mark.parametrize("text", [TRACE, SHOTS, POINTS, RMS_POINTS, RMS_WELLS, LAS3], ids=range(6))
def test_encoding_line_ends_and_letter_case_change_no_number(read, text):
    clean = read(text)
    for encoding, end in [("utf-16", "\r\n"), ("utf-8-sig", "\r"), ("cp1252", " \n")]:
        table = read(text.replace("\n", end), saved_as=encoding)
        assert table.equals(clean) and table.attrs == clean.attrs
    for recased in (read(text.lower()), read(text.upper())):
        np.testing.assert_array_equal(*(t.select_dtypes("number") for t in (recased, clean)))
        for key in ("units", "positive"):
            assert str(recased.attrs.get(key)).lower() == str(clean.attrs.get(key)).lower()


@pytest.mark.parametrize("mark", "\t,;")
def test_petrels_rows_may_have_been_saved_by_a_spreadsheet(read, mark):
    head, rows = SHOTS.split("END HEADER\n")
    text = f"{head}END HEADER\n".replace("\n", mark * 5 + "\n") + rows.replace(" ", mark)
    table = read(text.replace(f"Tern{mark}", "Tern ").replace('"', ""))
    assert table.equals(read(SHOTS)) and table.attrs == read(SHOTS).attrs


@pytest.mark.filterwarnings("ignore::strataloom.DataWarning")
@given(
    st.sampled_from([TRACE, SHOTS, POINTS, RMS_POINTS, RMS_WELLS, LAS3]),
    st.integers(0, 500),
    st.integers(0, 40),
    st.text('\n\t ,;."#~:-*|9A', max_size=4),
)
def test_a_damaged_export_gives_a_table_or_an_error_that_names_it(read, text, at, cut, patch):
    at %= len(text)
    try:
        assert len(read(text[:at] + patch + text[at + cut :])) > 0
    except sl.InputError as error:
        assert "file.txt" in str(error)
