"""Summary files, and the arrays of which all of Eclipse's result files are made."""

import gzip
import struct
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from simulator_files import deck, opm_arrays, packed, run_flow

import strataloom as sl
from strataloom.files.eclipse_arrays import open_arrays


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("summaries")


@pytest.fixture(scope="module")
def case(folder):
    return run_flow(folder / "A.DATA", deck())


def write_case(path, curves, reports, formatted=False, start=(31, 12, 1999), restart=("", 0)):
    """Curves are (keyword, name, number, unit), and a report is a list of rows."""
    keywords, names, numbers, units = zip(*curves)
    spec = [("RESTART", [restart[0]]), ("DIMENS", [len(curves), 5, 4, 3, 0, restart[1]])]
    spec += [("KEYWORDS", keywords), ("WGNAMES", names), ("NUMS", numbers), ("UNITS", units)]
    steps = []
    for rows in reports:
        steps.append(("SEQHDR", [0]))
        steps += [pair for row in rows for pair in (("MINISTEP", [0]), ("PARAMS", np.double(row)))]
    for ending, arrays in (("SMSPEC", [*spec, ("STARTDAT", start)]), ("UNSMRY", steps)):
        path.with_suffix("." + "F" * formatted + ending).write_bytes(packed(arrays, formatted))
    return path


TIME, FOPT = ("TIME", "", 0, "DAYS"), ("FOPT", "FIELD", 0, "STB")


def test_every_curve_is_the_one_that_opm_reads(case):
    theirs = pytest.importorskip("opm.io.ecl").ESmry(str(case.with_suffix(".SMSPEC")))
    for steps in ("all", "report"):
        ours, compared = sl.read_summary(case, steps=steps), 0
        for key in set(theirs.keys()) - {"TIME"}:
            keyword, _, label = key.partition(":")
            curve = ours[keyword]
            if label:
                curve = curve.sel({curve.dims[1]: int(label) if keyword == "RPR" else label})
            np.testing.assert_array_equal(
                curve, theirs[key, True] if steps != "all" else theirs[key]
            )
            compared += 1
        assert compared == sum(int(v.notnull().any("time").sum()) for v in ours.values()) > 12
    assert ours.time.values.tolist() == [10, 30.25, 60.25]
    assert ours.date[1] == np.datetime64("2020-03-02T06:00")
    assert ours["WOPR"].attrs["units"] == "SM3/DAY" and ours["WWIR"].sel(well="P").isnull().all()


def test_formatted_files_of_single_steps_hold_the_same_curves(case, tmp_path):
    other = run_flow(tmp_path / "B.DATA", deck(runspec="FMTOUT\n"))
    assert other.with_suffix(".A0003").exists()
    ours, unified = (sl.read_summary(c, ["F*", "wbhp"], steps="report") for c in (other, case))
    assert sorted(ours) == ["FOPT", "FPR", "WBHP"]
    xr.testing.assert_allclose(ours, unified, rtol=1e-6)


def test_placeholders_are_left_out_and_hours_become_days(tmp_path):
    wells = [("WOPR", name, 0, "SCC/HR") for name in (":+:+:+:+", "Ø 1")]
    between = ("ROFT", "", 2 + 32768 * 13, "SCC")
    curves = [("TIME", "", 0, "HOURS"), *wells, between, ("BPR", "", 27, "ATMA")]
    path = write_case(tmp_path / "lab", curves, [[[6, 1, 2, 3, 4]]], True, (1, 1, 2000, 18, 30, 0))
    ours = sl.read_summary(path).isel(time=0)
    assert ours.time == 0.25 and ours.date == np.datetime64("2000-01-02T00:30")
    assert ours["WOPR"].to_series().to_dict() == {"Ø 1": 2}
    assert (ours.region_pair.item(), ours.block.item()) == ("2-3", "2,2,2")


def test_a_restarted_run_follows_its_base_up_to_the_restart(tmp_path):
    curves = [TIME, ("FPR", "", 0, "PSIA"), FOPT]
    late = write_case(tmp_path / "LATE", curves, [[[25, 7, 50]]], restart=("BASE", 1))
    with pytest.warns(sl.DataWarning, match="continues BASE, whose summary was not found"):
        assert sl.read_summary(late).sizes["time"] == 1
    write_case(tmp_path / "BASE", [TIME, FOPT], [[[5, 1], [10, 2]], [[20, 3], [30, 4]]])
    joined = sl.read_summary(late, steps="report")
    assert joined["FOPT"].to_series().to_dict() == {10: 2, 25: 50}
    np.testing.assert_array_equal(joined["FPR"], [np.nan, 7])


def test_a_run_of_a_thousand_years_keeps_its_days(tmp_path):
    path = write_case(tmp_path / "CO2", [TIME, FOPT], [[[1, 0], [365_250, 0]]])
    with pytest.warns(sl.DataWarning, match="1 dates are not in 1678 to 2261"):
        assert sl.read_summary(path).date.isnull().values.tolist() == [False, True]


def test_what_is_missing_is_named(tmp_path):
    path = write_case(tmp_path / "A", [TIME, FOPT], [[[1, 2, 3]]])
    with pytest.raises(sl.InputError, match="A.UNSMRY has steps of 3 values.*expected 2"):
        sl.read_summary(path)
    write_case(path, [TIME, FOPT], [[[1, 2]]])
    with pytest.raises(sl.InputError, match="A.SMSPEC has no WOPR"):
        sl.read_summary(path, "WOPR")
    path.with_suffix(".UNSMRY").unlink()
    with pytest.raises(FileNotFoundError, match="no UNSMRY"):
        sl.read_summary(path)


@given(st.integers(0, 2**31), st.sampled_from([0, 1, 105, 106, 1000, 2001]), st.booleans())
def test_arrays_of_any_length_read_back_also_in_opm(folder, seed, size, formatted):
    random = np.random.default_rng(seed)
    arrays = {
        "INTS": random.integers(-(2**31), 2**31, size),
        "REALS": (random.normal(size=size) * 10.0 ** random.integers(-30, 30, size)).astype("f4"),
        "WORDS": random.choice(["", "OP 1", "12345678"], size),
    }
    path = folder / ("X.FINIT" if formatted else "X.INIT")
    path.write_bytes(packed(arrays.items(), formatted))
    path.with_suffix(".gz").write_bytes(gzip.compress(path.read_bytes()))
    with open_arrays(path.with_suffix(".gz")) as found:
        assert {a.name: a.values().tolist() for a in found} == {
            name: values.tolist() for name, values in arrays.items()
        }
    for name, values in arrays.items() if size else ():
        assert list(opm_arrays(path)[name]) == values.tolist()


@pytest.mark.parametrize("order", "<>")
def test_a_header_that_lies_is_refused_before_memory_is_taken(tmp_path, order):
    header = struct.pack(f"{order}i8si4sii", 16, b"PARAMS  ", 2**31 - 1, b"DOUB", 16, 8000)
    (tmp_path / "A.SMSPEC").write_bytes(header + bytes(9000))
    tracemalloc.start()
    with pytest.raises(sl.InputError, match="A.SMSPEC is cut short.*PARAMS has 2,147,483,647"):
        sl.read_summary(tmp_path / "A")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6


@settings(max_examples=120)
@given(st.booleans(), st.booleans(), st.integers(0, 999), st.binary(max_size=4))
@pytest.mark.filterwarnings("ignore::strataloom.DataWarning")
def test_a_damaged_summary_is_named_and_a_cut_one_gives_no_wrong_value(
    folder, formatted, in_spec, at, patch
):
    rows = [[1, 12.5], [2, 25.5], [3, 37.5]]
    path = write_case(folder / f"HURT{formatted:d}", [TIME, FOPT], [rows], formatted)
    file = path.with_suffix("." + "F" * formatted + ("SMSPEC" if in_spec else "UNSMRY"))
    whole = file.read_bytes()
    at %= len(whole)
    file.write_bytes(whole[:at] + (patch + whole[at + len(patch) :] if patch else b""))
    try:
        curves = sl.read_summary(path)
    except sl.InputError as error:
        assert "HURT" in str(error)
    else:
        assert patch or curves["FOPT"].values.tolist() == [r[1] for r in rows[: curves.time.size]]
