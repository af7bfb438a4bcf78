"""Traces and wavelets in text."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import strataloom as sl

pytestmark = pytest.mark.filterwarnings("error::strataloom.DataWarning")

SAVED_AS = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([(" ", "."), ("\t", "."), (",", "."), (";", ","), ("\t", ",")]),
    st.sampled_from([str, str.lower, str.upper]),
)
PLAIN = ("utf-8", "\n", (" ", "."), str)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Writes rows of cells; a row that is one string is a line as it stands."""
    path = tmp_path_factory.mktemp("text") / "file.txt"

    def write(rows, form=PLAIN):
        encoding, end, (mark, point), case = form
        lines = [
            row if isinstance(row, str) else mark.join(str(c).replace(".", point) for c in row)
            for row in rows
        ]
        path.write_bytes(case(end.join(lines) + end).encode(encoding))
        return path

    return write


def traces(grid, layout, values, size=1.0):
    centres, rows = grid.centres[0] / size, []
    for n, (j, i) in enumerate(np.ndindex(grid.ny, grid.nx)):
        x, y = centres[j, i, :2].round(2)
        known = {"inline": 40 + j, "crossline": 7 + 2 * i, "x": x, "y": y, "trace": n + 1}
        rows.append([*(known.get(name, 100.5 + n / 2) for name in layout), *values[:, j, i]])
    return rows


def assert_on(cube, grid, values):
    np.testing.assert_allclose(cube, values, rtol=1e-6)
    np.testing.assert_allclose(sl.Grid.from_array(cube).centres, grid.centres, rtol=0, atol=0.05)


LAYOUTS = ["inline crossline x y", "x y inline crossline", "x y", "trace x y", "trace skip x y"]


@pytest.mark.parametrize("layout", map(str.split, LAYOUTS), ids=LAYOUTS)
@settings(max_examples=12)
@given(
    st.floats(-180, 180), st.sampled_from([(1, 1), (4e3, 0), (1e5, 6e6)]), st.booleans(), SAVED_AS
)
def test_positions_are_not_amplitudes(saved, layout, rotation, scale, has_sampling, form):
    ny = 1 if "trace" in layout else 3
    grid = sl.Grid(6, ny, 5, 12.5, 12.5 * min(ny, 2), 4, (512_000, 6_700_000, 398), rotation)
    values = (scale[1] + scale[0] * np.random.default_rng(1).normal(size=grid.shape)).round(4)
    path = saved([[400, 4, 5]] * has_sampling + traces(grid, layout, values), form)
    assert_on(sl.read_traces(path, 4, start=0 if has_sampling else 400), grid, values)


def test_local_positions_are_told_by_their_grid_and_doubtful_ones_reported(saved):
    grid = sl.Grid(4, 3, 3, 20, 30, 4, (100, 200, -2), 25)
    values = np.random.default_rng(2).normal(0, 900, grid.shape).round()
    rows = traces(grid, LAYOUTS[0].split(), values)
    assert_on(sl.read_traces(saved(rows), 4), grid, values)
    with pytest.warns(sl.DataWarning, match="columns 3 and 4 .*columns="):
        sl.read_traces(saved(rows[:3]), 4)
    assert sl.read_traces(saved(rows[:3]), 4, columns=LAYOUTS[0].split()).shape == (3, 1, 3)
    assert sl.read_traces(saved(rows), 4, columns=["inline", "crossline"]).shape == (5, 3, 4)


@given(st.integers(0, 2**32), st.integers(1, 3), st.sampled_from([0, 2500, 6e6]), st.booleans())
def test_amplitudes_are_not_positions(saved, seed, ny, mean, is_smooth):
    grid, rng = sl.Grid(7, ny, 5), np.random.default_rng(seed)
    k, j, i = np.indices(grid.shape)
    values = 40 * k + (9 + k) * i + 5 * j if is_smooth else rng.normal(0, 300, grid.shape).round()
    cube = sl.read_traces(
        saved(traces(grid, ["inline", "crossline"], mean + values)), 4, missing=[]
    )
    np.testing.assert_array_equal(cube, mean + values)


@given(st.sampled_from([("m", 1), ("ft", 0.3048), ("ftUS", 1200 / 3937)]), SAVED_AS)
def test_a_header_gives_the_order_of_the_columns_and_their_unit(saved, unit, form):
    grid = sl.Grid(3, 2, 2, 25, 50, 4, (300, 800, -2))
    values = np.arange(12).reshape(grid.shape) + 0.25
    header = ["Xline", "Inline", f"CDP_Y({unit[0]})", f"CDP_X({unit[0]})", "s1", "s2"]
    rows = traces(grid, ["crossline", "inline", "y", "x"], values, unit[1])
    assert_on(cube := sl.read_traces(saved([header, *rows], form), 4), grid, values)
    assert cube.inline.values.tolist() == [40, 41]


def test_named_positions_may_follow_the_samples_and_other_columns_are_reported(saved):
    header = ["n", "inline", "crossline", *(f"s{k}" for k in range(12)), "x", "y"]
    rows = [[i, 5, i, *range(12), 100 + 20 * i, 700] for i in range(3)]
    with pytest.warns(sl.DataWarning, match=r"left out the columns \['n'\]"):
        cube = sl.read_traces(saved([header, *rows]), 4)
    assert cube[:, 0, 2].values.tolist() == list(range(12)) and cube.x[2] == 140


def test_a_time_with_no_values_does_not_shift_those_below(saved):
    cube = sl.read_traces(saved(["1,1,0.5,,2.5", "1,2,1.5,,3.5"]), 4)
    np.testing.assert_array_equal(cube[:, 0, 1], [1.5, np.nan, 3.5])


@pytest.mark.parametrize("layout", [[], ["trace"], ["inline", "crossline"]])
def test_a_sampling_line_says_how_many_columns_are_samples(saved, layout):
    values = np.arange(12.0).reshape(4, 1, 3)
    rows = ["# exported", [-8, 0.5, 4], *traces(sl.Grid(3, 1, 4), layout, values)]
    cube = sl.read_traces(saved(rows), 0.5)
    assert cube.z.values.tolist() == [-8, -7.5, -7, -6.5] and (cube == values).all()
    for wrong in ({"dt": 4}, {"dt": 0.5, "start": 100}):
        with pytest.raises(sl.InputError, match="0.5 ms apart, from -8 ms"):
            sl.read_traces(saved(rows), **wrong)


@pytest.mark.parametrize(
    "rows, message",
    [
        (["1 1 0.5 3.5-", "1 2 0.5 4.5-", "1 3 0.5 5.5-"], "trace 1, column 4: found '3.5-'"),
        (["0 4 2", "1 1 0.5 3.5", "1 2 0.5 ****", "1 3 0.5 5.5"], r"line 3.*'\*\*\*\*'"),
        (["0 4 9", "1 1 0.5 3.5", "1 2 0.5 4.5"], "states 9 samples"),
        (["0 4 2", "1 1 100 0.5 3.5", "1 1 200 0.5 4.5"], "states 2 samples"),
        (["1 1 100 0.5 3.5", "1 1 200 0.5 4.5"], "repeat, as in a gather"),
        (["0.5 0.25 3.5", "0.7 0.5 4.5"], "two line numbers"),
    ],
)
def test_faulty_traces_are_refused_for_their_reason(saved, rows, message):
    with pytest.raises(sl.InputError, match=f"file.txt.*{message}"):
        sl.read_traces(saved(rows), 4)


AMPLITUDES = [-0.125, 0.75, 1.5, -0.625, 0.25, 0.0625]


def petrel(dt, zero):
    header = ["WAVELET-NAME  Top 2", ["WAVELET-TFS", -zero * dt], ["SAMPLE-RATE", dt]]
    notes = ["WAVELET-DESC", "Sample rate: 0.008 seconds", "HISTORY 2020 made in Tromsø", "EOH"]
    return [*header, *notes, *([n * dt, a] for n, a in enumerate(AMPLITUDES)), "EOD"]


def hampson_russell(dt, zero):
    settings = [["~SR", dt], ["~TZ", zero + 1], ["~NS", 6], ["~PR", 0]]
    return ["From Landmark, 2 wells", "#STRATA_WPARAMS", *settings, *([a] for a in AMPLITUDES)]


def jason(dt, zero):
    header = ['"* A note', '"wavelet", "none", "time", "s"', [-zero * dt / 1000], [dt / 1000], [6]]
    return header + [[a] for a in AMPLITUDES]


def landmark(dt, zero):
    return ["Landmark ASCII Wavelet", [6], [zero + 1], [dt], *([a] for a in AMPLITUDES)]


@pytest.mark.parametrize("vendor", [petrel, hampson_russell, jason, landmark])
@given(st.sampled_from([0.5, 2.0, 4.0]), st.integers(0, 5), SAVED_AS)
def test_a_vendors_wavelet_keeps_its_interval_and_time_zero(saved, vendor, dt, zero, form):
    assert sl.read_wavelet(saved(vendor(dt, zero), form)) == sl.Wavelet(AMPLITUDES, dt, zero)


@pytest.mark.parametrize(
    "header, size",
    [(["Time(s)"], 1000), (["TWT[ms]"], 1), (["time_us"], 0.001), (["t_sec"], 1000)]
    + [(["OWT(ms)"], 2), (["Time", "s"], 1000)],
)
@settings(max_examples=12)
@given(st.sampled_from([0.03125, 2, 62.5]), SAVED_AS)
def test_a_wavelets_times_are_in_their_stated_unit(saved, header, size, dt, form):
    rows = [*zip(header, ["Amplitude", "-"])]
    rows += [[f"{(n - 2) * dt / size:.8f}", a] for n, a in enumerate(AMPLITUDES)]
    assert sl.read_wavelet(saved(rows, form)) == sl.Wavelet(AMPLITUDES, dt, 2)


@pytest.mark.parametrize(
    "note", ["# dt = 2 ms", "# Sample rate: 500 Hz", "% sample interval (s) 0.002"]
)
def test_bare_amplitudes_take_their_interval_from_a_note(saved, note):
    assert sl.read_wavelet(saved([note, *map(str, AMPLITUDES)])) == sl.Wavelet(AMPLITUDES, 2)


def test_a_count_of_samples_is_no_time(saved):
    rows = [["Sample", "Amplitude"], *enumerate(AMPLITUDES, -1)]
    assert sl.read_wavelet(saved(rows)) == sl.Wavelet(AMPLITUDES, None, 1)


@pytest.mark.parametrize(
    "rows, message",
    [
        (hampson_russell(4, 1)[:-1], "has 5 samples; expected 6"),
        (hampson_russell(4, 1)[3:], "has no ~SR"),
        (petrel(4, 0.5), "no sample at time zero"),
        (petrel(4, 1)[:9] + petrel(4, 1)[10:], "expected steps of 4"),
        (2 * petrel(4, 1), "another wavelet follows"),
        (petrel(4, 1)[:-2], "may be cut short"),
        (["Time (m),Amplitude", "-1,0.5", "0,1", "1,0.5"], "expected a unit of time"),
        (["Time,Amplitude", "4.0-,0.5-", "0,1", "4,0.5", "8,0.1"], "[04].[05]-"),
        (["Frequency,Amplitude", "0,0.5", "1,1", "2,0.5"], "expected time and amplitude"),
    ],
)
def test_faulty_wavelets_are_reported_for_their_reason(saved, rows, message):
    with pytest.raises((sl.InputError, sl.DataWarning), match=f"file.txt.*{message}"):
        sl.read_wavelet(saved(rows))
