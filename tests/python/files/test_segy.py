"""SEG-Y, against files that segyio writes and reads."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import strataloom as sl

segyio = pytest.importorskip("segyio")
PLACES = [(inline, crossline) for inline in (10, 12, 14) for crossline in (5, 6, 7, 8)]


def survey(path, places=PLACES, at=(189, 193), handed=1):
    """Sample k of a trace is 1000 inline + 10 crossline + k. Bins are 25 by 20 m, turned."""
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 1, range(6), len(places)
    with segyio.create(str(path), spec) as file:
        file.bin.update({3217: 2000})
        for n, (inline, crossline) in enumerate(places):
            u, v = 25 * crossline, 10 * inline * handed
            x, y = 6e5 + 0.8 * u + 0.6 * v, 6e6 + 0.8 * v - 0.6 * u
            position = {71: -100, 181: round(100 * x), 185: round(100 * y), 109: 100}
            file.header[n] = {**dict(zip(at, (inline, crossline))), **position}
            file.trace[n] = (1000 * inline + 10 * crossline + np.arange(6)).astype("f4")
    return path


@pytest.mark.parametrize("handed", [1, -1])
@pytest.mark.parametrize("order", [PLACES, PLACES[::-1], sorted(PLACES, key=lambda p: p[1])])
def test_each_trace_lands_at_its_numbers_and_position(tmp_path, order, handed):
    cube = sl.read_segy(survey(tmp_path / "a.sgy", order, handed=handed))
    assert (cube == 1000 * cube.inline + 10 * cube.crossline + (cube.z - 100) / 2).all()
    assert abs(cube.easting - (6e5 + 20 * cube.crossline + 6 * handed * cube.inline)).max() < 1e-4
    grid = sl.Grid.from_array(cube)
    assert (grid.shape, grid.dx, grid.dy, grid.dz) == ((6, 3, 4), 25, 20, 2)
    assert grid.rotation == pytest.approx(np.degrees(np.arctan(0.75)))


def test_other_header_bytes_are_asked_for_and_then_read(tmp_path):
    path = survey(tmp_path / "a.sgy", at=(9, 21))
    with pytest.raises(sl.InputError, match="Bytes 9 and 21 .*inline_byte="):
        sl.read_segy(path)
    cube = sl.read_segy(path, inline_byte=9, crossline_byte=21)
    assert cube.equals(sl.read_segy(survey(tmp_path / "b.sgy")))


@pytest.mark.parametrize(
    "places, at", [(PLACES[:4], ()), (PLACES[:4], (189, 193)), (PLACES[::4], (189, 193))]
)
def test_a_line_lies_along_its_traces(tmp_path, places, at):
    line = sl.read_segy(survey(tmp_path / "a.sgy", places, at))
    expected = [6e5 + 20 * crossline + 6 * inline for inline, crossline in places]
    assert line.easting.values.ravel() == pytest.approx(expected, abs=1e-4)
    sl.plot_slice(line)


def test_a_window_is_that_part_of_the_cube_and_missing_traces_are_nan(tmp_path):
    path = survey(tmp_path / "a.sgy", PLACES[:5] + PLACES[6:])
    cube, window = sl.read_segy(path), sl.read_segy(
        path, inlines=12, crosslines=(6, 7), z=(102, 107)
    )
    assert window.equals(cube[1:4, 1:2, 1:3])
    assert np.argwhere(cube.isnull().any("z").values).tolist() == [[1, 1]]
    with pytest.raises(sl.InputError, match="inlines is .*10 to 14"):
        sl.read_segy(path, inlines=(1, 2))


def test_a_result_is_written_with_the_numbers_of_its_survey(tmp_path):
    seismic = sl.read_segy(survey(tmp_path / "a.sgy", handed=-1))
    window = seismic[2:, 1:, 1:]
    values = window.values.copy()
    values[:, 0, 0] = values[0, 1, 1] = np.nan
    sl.write_segy(sl.Grid.from_array(window).label(values), tmp_path / "b.sgy", like=seismic)
    with segyio.open(str(tmp_path / "b.sgy")) as file:
        assert (list(file.ilines), list(file.xlines), file.samples[0]) == ([12, 10], [6, 7, 8], 104)
        np.testing.assert_array_equal(segyio.tools.cube(file), values.transpose(1, 2, 0))
        assert [file.header[n][29] for n in (0, 1)] == [2, 1]
        assert file.header[0][181] / -file.header[0][71] == 6e5 + 20 * 6 - 6 * 12


@given(
    st.tuples(*[st.integers(1, 4)] * 3),
    st.floats(-179, 179),
    st.floats(5, 50),
    st.sampled_from([0.5, 1, 4]),
)
def test_any_grid_reads_back(tmp_path_factory, size, rotation, dx, dz):
    grid = sl.Grid(*size, dx, 12.5, dz, (606000.1, 6080000.7, 100), rotation)
    cube = grid.label(np.random.default_rng(0).normal(size=grid.shape).astype("f4"))
    sl.write_segy(cube, path := tmp_path_factory.getbasetemp() / "any.sgy.gz")
    assert sl.read_segy(path).drop_vars(["inline", "crossline"]).equals(cube)


def test_faulty_files_get_their_name_and_trace(tmp_path):
    whole = survey(tmp_path / "a.sgy").read_bytes()
    for content, message in [
        (whole[:-10], "trace 12: the file ends after 254 of its bytes; expected 264"),
        (whole[:1000], "expected SEG-Y's header"),
        (b"text " * 1000, "expected a SEG-Y file"),
        (whole + whole[-264:], "trace 13: inline 14 and crossline 8 repeat"),
        (whole[:-76] + b"\x7f" + whole[-75:], "scattered over"),
        (whole[:-155] + b"\x08" + whole[-154:], "trace 12: it starts at 8 ms"),
    ]:
        (tmp_path / "a.sgy").write_bytes(content)
        with pytest.raises(sl.InputError, match=f"a.sgy.*{message}"):
            sl.read_segy(tmp_path / "a.sgy")


def test_a_survey_in_feet_gets_a_grid_in_metres(tmp_path):
    with segyio.open(str(survey(tmp_path / "a.sgy")), "r+") as file:
        file.bin.update({3255: 2})
    assert sl.Grid.from_array(sl.read_segy(tmp_path / "a.sgy")).dx == pytest.approx(25 * 0.3048)


@pytest.mark.parametrize("code, kind", [(1, "f4"), (2, "i4"), (3, "i2"), (5, "f4"), (8, "i1")])
def test_samples_are_those_that_segyio_reads(tmp_path, code, kind):
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount, spec.ext_headers = code, range(88), 70, 1
    rng = np.random.default_rng(code)
    with segyio.create(path := str(tmp_path / "a.sgy"), spec) as file:
        for n in range(70):
            sizes = 10 ** rng.uniform(-25, 25, 88) if kind == "f4" else np.iinfo(kind).max
            file.header[n], file.trace[n] = {21: n}, (sizes * rng.uniform(-1, 1, 88)).astype(kind)
    with segyio.open(path, ignore_geometry=True) as file:
        expected = file.trace.raw[:].astype("f4").T
    np.testing.assert_array_equal(sl.read_segy(path, dt=4)[:, 0], expected)


def test_a_grid_in_feet_is_written_in_feet_and_says_so(tmp_path):
    grid = sl.Grid(3, 2, 4, 110, 55, 4, (2e6, 7e5, 998), xy_unit="Feet", z_unit="ms")
    sl.write_segy(grid.label(np.ones(grid.shape)), path := str(tmp_path / "a.sgy"))
    with segyio.open(path) as file:
        assert (file.bin[3255], file.header[1][181] / -file.header[1][71]) == (2, 2e6 + 165)
        assert b"C 6 COORDINATE UNITS: ft " in file.text[0]
