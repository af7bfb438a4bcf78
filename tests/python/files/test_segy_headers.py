"""SEG-Y's revisions and headers, in files that are packed here by the standard's byte numbers."""

import struct
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import strataloom as sl

pytestmark = pytest.mark.filterwarnings("error::strataloom.DataWarning")

NY, NX, NZ = 4, 5, 6
VALUES = (np.arange(NZ * NY * NX, dtype="f4") - 7).reshape(NZ, NY, NX)
GRID = sl.Grid(NX, NY, NZ, 25, 50, 2, (430_000 - 12.5, 5_200_000 - 25, 299))
SIZES = {"m": 1, "ft": 0.3048, "usft": 1200 / 3937, "km": 1000, "ms": 1, "s": 1000}
UNNUMBERED = {189: ("i", 0), 193: ("i", 0)}
UNPLACED = {181: ("i", 0), 185: ("i", 0)}
REVISION_0, REVISION_2 = {3501: ("B", 0)}, {3501: ("B", 2)}


def packed(size, fields, order, *place):
    block = bytearray(size)
    for byte, (code, value) in fields.items():
        struct.pack_into(order + code, block, byte - 1, value(*place) if callable(value) else value)
    return bytes(block)


def east(j, i):
    return 430_000 + 25 * i


def north(j, i):
    return 5_200_000 + 50 * j


@pytest.fixture(scope="module")
def segy(tmp_path_factory):
    """Writes VALUES on GRID, with some fields changed. A value may be a function of (j, i)."""
    path = tmp_path_factory.mktemp("segy") / "a.sgy"

    def write(binary={}, trace={}, order=">", text="", more=(), around=(b"", b""), **options):
        binary = {3217: ("H", 2000), 3221: ("H", NZ), 3225: ("H", 5), 3501: ("B", 1)} | binary
        trace = {
            29: ("h", 1),
            109: ("h", 300),
            115: ("H", NZ),
            117: ("H", 2000),
            181: ("i", east),
            185: ("i", north),
            189: ("i", lambda j, i: 70 + j),
            193: ("i", lambda j, i: 900 + 2 * i),
        } | trace
        encode = options.get("encode", lambda values, j, i: values.astype(order + "f4").tobytes())
        parts = [text.ljust(3200).encode("cp037"), packed(3600, binary, order)[3200:], around[0]]
        for j, i in np.ndindex(options.get("rows", NY), NX):
            parts += [packed(240, fields, order, j, i) for fields in (trace, *more)]
            parts.append(encode(VALUES[:, j, i], j, i))
        path.write_bytes(b"".join(parts) + around[1])
        return path

    return write


def assert_whole(cube, values=VALUES, grid=GRID):
    np.testing.assert_array_equal(cube, values)
    found = sl.Grid.from_array(cube)
    np.testing.assert_allclose(found.centres, grid.centres, rtol=0, atol=0.02)


def stanza(text, encoding="ascii"):
    return text.ljust(3200).encode(encoding)


@given(st.sampled_from("<>"), st.sampled_from([0, 1]), st.integers(0, 2**32))
def test_bytes_that_a_revision_leaves_unassigned_may_hold_anything(segy, order, revision, seed):
    junk = np.random.default_rng(seed).bytes
    unassigned = {3261: ("240s", junk(240)), 3507: ("94s", junk(94))}
    unassigned |= {} if revision else {3503: ("4s", junk(4))}
    assert_whole(sl.read_segy(segy(unassigned | {3501: ("B", revision)}, order=order)))


@pytest.mark.parametrize("filling", [b"\x40", b" ", b"0", b"\xff"])
def test_a_binary_header_padded_with_blanks_is_of_revision_0(segy, filling):
    assert_whole(sl.read_segy(segy({3261: ("340s", 340 * filling)})))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "binary, before, after",
    [
        ({3505: ("h", 2)}, 2 * stanza("Notes"), b""),
        ({3505: ("h", -1)}, stanza("Notes") + stanza("((SEG: EndText))", "cp037"), b""),
        ({3521: ("Q", 3700)}, bytes(100), b""),
        ({3529: ("i", 1)}, b"", stanza("((SEG: Trailer))")),
        ({3529: ("i", -1)}, b"", 2 * stanza("((SEG: Trailer))")),
        ({3529: ("i", -1), 3513: ("Q", NX * NY)}, b"", b"\1" * 3200),
        ({3221: ("H", 0), 3269: ("I", NZ), 3217: ("H", 7), 3273: ("d", 2000)}, b"", b""),
    ],
    ids=range(7),
)
def test_revision_2_says_where_its_traces_lie(segy, binary, before, after, order):
    binary = REVISION_2 | {3297: ("I", 0x01020304)} | binary
    assert_whole(sl.read_segy(segy(binary, order=order, around=(before, after))))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "count", [{3507: ("i", 2)}, {3502: ("B", 1), 3507: ("H", 2), 3509: ("H", 9)}]
)
def test_a_trace_header_extension_has_the_exact_positions_and_interval(segy, count, order):
    first = {
        145: ("d", 2000.5),
        161: ("d", lambda j, i: east(j, i) + 0.25),
        233: ("8s", b"SEG00001"),
    }
    path = segy(REVISION_2 | count, order=order, more=(first, {1: ("240s", b"\7" * 240)}))
    origin = np.add(GRID.origin, (0.25, 0, 0))
    assert_whole(cube := sl.read_segy(path), grid=GRID.replace(origin=origin))
    assert cube.z[-1] == pytest.approx(310.0025)


def test_a_trace_may_have_more_samples_than_two_bytes_can_count(segy):
    binary = REVISION_2 | {3221: ("H", 70_000 - 2**16), 3269: ("I", 70_000), 3273: ("d", 62.5)}
    ramp = np.arange(70_000, dtype=">f4")
    cube = sl.read_segy(segy(binary, {115: ("H", 0)}, rows=1, encode=lambda *_: ramp.tobytes()))
    assert (cube[:, 0, -1] == ramp).all() and cube.z[-1] == 300 + 69_999 / 16


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize(
    "code, width, signed",
    [(2, 4, 1), (3, 2, 1), (7, 3, 1), (8, 1, 1), (9, 8, 1)]
    + [(10, 4, 0), (11, 2, 0), (12, 8, 0), (15, 3, 0), (16, 1, 0)],
)
def test_integers_of_every_width_reach_their_extremes(segy, code, width, signed, order):
    low = -signed * 2 ** (8 * width - 1)
    values = [low, low + 1, 0, 1, 100, low + 256**width - 1]
    data = b"".join(value.to_bytes(width, order, signed=bool(signed)) for value in values)
    path = segy({3225: ("H", code)}, order="><"[order == "little"], encode=lambda *_: data)
    assert sl.read_segy(path)[:, 1, 2].values.tolist() == [np.float32(float(v)) for v in values]


def test_ibm_floats_are_a_fraction_times_a_power_of_16_and_doubles_are_narrowed(segy):
    words = bytes.fromhex("C276A000 41100000 40800000 00000000 3F100000 46FFFFFF")
    cube = sl.read_segy(segy({3225: ("H", 1)}, encode=lambda *_: words))
    assert cube[:, 0, 0].values.tolist() == [-118.625, 1, 0.5, 0, 1 / 256, 2**24 - 1]
    assert_whole(
        sl.read_segy(segy({3225: ("H", 6)}, encode=lambda v, *_: v.astype(">f8").tobytes()))
    )


def test_ieee_floats_that_are_called_ibm_floats_are_reported(segy):
    rng = np.random.default_rng(0)
    path = segy({3225: ("H", 1)}, encode=lambda *_: rng.normal(size=NZ).astype(">f4").tobytes())
    with pytest.warns(sl.DataWarning, match="sample_format=5"):
        sl.read_segy(path)
    assert sl.read_segy(path, sample_format=5)[0, 0, 0] == pytest.approx(0.12573022)


def test_traces_give_their_own_length_where_the_binary_header_does_not(segy):
    assert_whole(sl.read_segy(segy({3221: ("H", 0)})))
    # Ten traces of 72 samples would fill the file as well.
    with pytest.warns(sl.DataWarning, match="states 72 samples a trace, but its traces have 6"):
        assert_whole(sl.read_segy(segy({3221: ("H", 72)})))


def test_files_that_cannot_be_one_cube_are_refused_for_their_reason(segy):
    def length(j, i):
        return NZ + {(1, 1): -1, (1, 2): 1}.get((j, i), 0)

    for changes, message in [
        (
            {"trace": {115: ("H", length)}, "encode": lambda _, *at: bytes(4 * length(*at))},
            "7: it has 5",
        ),
        ({"trace": {117: ("H", lambda j, i: 2000 + 2000 * (j > 2))}}, r"\[2000, 4000\]"),
        ({"binary": REVISION_2 | {3513: ("Q", 25)}}, "ends after 20 traces; expected 25"),
        ({"binary": REVISION_2 | {3297: ("I", 0x02010403)}}, "swapped in pairs"),
        ({"binary": {3225: ("H", 4)}}, "sample format 4"),
        ({"trace": {193: ("i", 1), 37: ("i", lambda j, i: 100 * i)}}, "trace 2: .* gather"),
    ]:
        with pytest.raises(sl.InputError, match=message):
            sl.read_segy(segy(**changes))


@given(st.integers(0, 2**32), st.binary(min_size=1, max_size=4), st.sampled_from([0, 1, 2]))
def test_damaged_headers_give_a_cube_or_an_error_that_names_the_file(segy, seed, patch, revision):
    path = segy({3501: ("B", revision)})
    data = bytearray(path.read_bytes())
    for at in np.random.default_rng(seed).integers(3216, 4100, 12):
        data[at : at + len(patch)] = patch
    path.write_bytes(data)
    try:
        with warnings.catch_warnings(action="ignore", category=sl.DataWarning):
            assert sl.read_segy(path).ndim == 3
    except sl.InputError as error:
        assert "a.sgy" in str(error)


@pytest.mark.parametrize("kind", [2, 3])
@pytest.mark.parametrize("blank", [False, True])
def test_dead_and_dummy_traces_are_nan_whatever_else_their_headers_hold(segy, kind, blank):
    path, expected = segy(), VALUES.copy()
    data = bytearray(path.read_bytes())
    for n in (0, 7, 8):
        at = 3600 + n * (240 + 4 * NZ)
        if blank:
            data[at : at + 240] = bytes(240)
        data[at + 29], expected[:, n // NX, n % NX] = kind, np.nan
    path.write_bytes(data)
    assert_whole(sl.read_segy(path), expected)


def test_auxiliary_traces_and_undefined_samples_are_named(segy):
    with pytest.warns(sl.DataWarning, match="4 auxiliary traces, such as trace 3"):
        cube = sl.read_segy(segy(trace={29: ("h", lambda j, i: 6 if i == 2 else 1)}))
    assert cube.isnull().all(["z", "y"]).values.tolist() == [0, 0, 1, 0, 0]
    path = segy(encode=lambda v, *_: np.where(v == 20, np.inf, v).astype(">f4").tobytes())
    with pytest.warns(sl.DataWarning, match="inf in 1 .* inline 71, crossline 904, z = 302"):
        assert sl.read_segy(path).count() == VALUES.size - 1


def numbered_at(inline, crossline):
    return {inline: ("i", lambda j, i: 70 + j), crossline: ("i", lambda j, i: 900 + 2 * i)}


def test_line_numbers_are_not_also_positions_or_scalars(segy):
    sources = {73: ("i", east), 77: ("i", north)}
    path = segy(trace=UNNUMBERED | sources | numbered_at(181, 185))
    assert_whole(sl.read_segy(path, inline_byte=181, crossline_byte=185))
    with pytest.warns(sl.DataWarning, match="inlines from byte 181 and crosslines from 185"):
        assert_whole(sl.read_segy(path))
    path = segy(trace={213: ("i", 10)}, rows=1)
    assert sl.read_segy(path, inline_byte=213).z[0] == 300
    assert_whole(sl.read_segy(segy(trace=UNNUMBERED), inline_byte=185, crossline_byte=181))


def test_line_numbers_and_positions_that_have_changed_places_are_reported(segy):
    path = segy(trace=numbered_at(181, 185) | {189: ("i", east), 193: ("i", north)})
    with pytest.warns(sl.DataWarning, match="changed places"):
        sl.read_segy(path)
    assert_whole(sl.read_segy(path, inline_byte=181, crossline_byte=185, x_byte=189, y_byte=193))


@pytest.mark.parametrize(
    "at, text",
    [
        ((17, 13), "C 5 Inline number: bytes 17-20      Xline number: bytes 13-16"),
        ((9, 21), "INLINES 70-73".ljust(80) + "IN-LINE AT BYTE 9, CROSS-LINE AT BYTE 21"),
    ],
)
def test_line_numbers_are_found_where_the_textual_header_says(segy, at, text):
    assert_whole(cube := sl.read_segy(segy(trace=UNNUMBERED | numbered_at(*at), text=text)))
    assert (cube.inline[0], cube.crossline[-1]) == (70, 908)


def test_a_cube_without_the_usual_numbers_is_not_silently_a_line(segy):
    counted = UNNUMBERED | {21: ("i", lambda j, i: 1 + NX * j + i)}
    with pytest.warns(sl.DataWarning, match="inlines from byte 221 and crosslines from 225"):
        assert_whole(sl.read_segy(segy(trace=counted | numbered_at(221, 225))))
    with pytest.warns(sl.DataWarning, match="numbered by their positions"):
        assert_whole(sl.read_segy(segy(trace=counted)))
    with pytest.warns(sl.DataWarning, match="Bytes 9 and 13 may hold"):
        sl.read_segy(segy(trace=counted | UNPLACED | numbered_at(9, 13)))


OFFSETS, CDPS = {37: ("i", lambda j, i: 100 + 50 * i)}, {21: ("i", lambda j, i: 40 + i)}


@pytest.mark.parametrize(
    "binary, trace",
    [
        ({}, OFFSETS | {21: ("i", 40)}),
        ({}, OFFSETS | CDPS),
        ({}, OFFSETS),
        ({}, OFFSETS | numbered_at(189, 193)),
        ({}, CDPS | {73: ("i", 500), 81: ("i", east)}),
        ({}, {181: ("i", 500)}),
        ({3229: ("h", 2)}, {21: ("i", 40)}),
    ],
)
def test_a_gather_is_a_line_only_when_asked(segy, binary, trace):
    path = segy(binary, UNNUMBERED | UNPLACED | trace, rows=1)
    with pytest.raises((sl.InputError, sl.DataWarning), match="gather.*line=True"):
        sl.read_segy(path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*positions on it are approximate")
        np.testing.assert_array_equal(sl.read_segy(path, line=True), VALUES[:, :1])


@pytest.mark.parametrize("sorting, trace", [(4, OFFSETS | CDPS), (2, CDPS), (0, {21: ("i", 1)})])
def test_a_stacked_line_may_keep_some_headers_of_its_gathers(segy, sorting, trace):
    line = sl.read_segy(segy({3229: ("h", sorting)}, UNNUMBERED | trace, rows=1))
    assert line.x.values.tolist() == GRID.x.tolist()


@given(
    st.sampled_from([("m", 1, ""), ("ft", 2, ""), ("ft", 0, "XY UNITS: Feet")])
    | st.just(("usft", 2, "Coordinate units = US survey feet")),
    st.sampled_from([-100, -50]),
    st.sampled_from([(3000, -10), (30, 10), (300, 0), (300, 1), (30000, -100)]),
    st.sampled_from("<>"),
)
def test_a_survey_is_the_same_in_any_unit_scalar_and_byte_order(segy, unit, scalar, delay, order):
    name, system, text = unit
    trace = {71: ("h", scalar), 109: ("h", delay[0]), 215: ("h", delay[1])}
    trace[181] = ("i", lambda *at: round(east(*at) / SIZES[name] * -scalar))
    trace[185] = ("i", lambda *at: round(north(*at) / SIZES[name] * -scalar))
    assert_whole(sl.read_segy(segy({3255: ("H", system)}, trace, order, text)))
    assert_whole(sl.read_segy(segy({3255: ("H", 1)}, trace, order), xy_unit=name))


def test_headers_that_disagree_on_the_unit_are_reported(segy):
    with pytest.warns(sl.DataWarning, match="in ft by its textual header"):
        assert_whole(sl.read_segy(segy({3255: ("H", 1)}, text="MEASUREMENT SYSTEM: FEET")))
    with pytest.warns(sl.DataWarning, match="measures in feet.*z_unit='ft'"):
        sl.read_segy(segy({3255: ("H", 2)}), z_unit="m")
    with pytest.warns(sl.DataWarning, match="seconds of arc, but they are too large"):
        assert_whole(sl.read_segy(segy(trace={89: ("h", 2)})))


@pytest.mark.parametrize(
    "code, scalar, x, y",
    [(2, -100, 61_200_000, -14_400_000), (2, 1, 1_100_000, 200_000)]
    + [(3, -10000, 1_705_000, -402_500), (4, -100, -170_300_000, 70_150_000)],
)
def test_longitudes_and_latitudes_are_not_metres(segy, code, scalar, x, y):
    trace = {181: ("i", lambda j, i: x + 3 * i), 185: ("i", lambda j, i: y + 3 * j)}
    with pytest.warns(sl.DataWarning, match="longitudes and latitudes"):
        cube = sl.read_segy(segy(trace=trace | {89: ("h", code), 71: ("h", scalar)}))
    assert cube.x.values.tolist() == [0.5, 1.5, 2.5, 3.5, 4.5]


def test_revision_0_has_no_time_scalar(segy):
    path = segy(REVISION_0, {215: ("h", -10)})
    with pytest.warns(sl.DataWarning, match="byte 215.*start="):
        assert sl.read_segy(path).z[0] == 300
    assert sl.read_segy(path, start=30).z[0] == 30


def test_z_comes_in_the_unit_that_it_is_labelled_with(segy):
    assert sl.read_segy(segy(), z_unit="s").z[1] == pytest.approx(0.302)
    path = segy(REVISION_2 | {3255: ("H", 2)}, {29: ("h", 25)})
    assert (z := sl.read_segy(path).z).units == "m" and z[1] == pytest.approx(302 * 0.3048)
    assert sl.read_segy(path, z_unit="ft").z[1] == 302


@given(st.sampled_from(["m", "ft", "usft", "km"]), st.sampled_from(list(SIZES)), st.floats(-90, 90))
def test_a_grid_in_any_unit_keeps_its_size_and_place(tmp_path_factory, xy_unit, z_unit, rotation):
    xy, z = SIZES[xy_unit], SIZES[z_unit]
    dz = 4 / z if z > 1 else 4
    origin = (6e5 / xy, 3e6 / xy, 99.5 * dz)
    grid = sl.Grid(3, 2, 4, 25 / xy, 50 / xy, dz, origin, rotation, xy_unit=xy_unit, z_unit=z_unit)
    cube, path = grid.label(np.ones(grid.shape)), tmp_path_factory.getbasetemp() / "units.sgy"
    sl.write_segy(cube, path)
    back = sl.read_segy(path)
    assert back.z.units == ("ms" if z_unit in ("s", "ms") else "m")
    found = sl.Grid.from_array(back).centres
    np.testing.assert_allclose(found, grid.centres * (xy, xy, z), rtol=0, atol=1e-5)
    sl.write_segy(cube[:, 1:, 1:], path, like=back)
    assert sl.read_segy(path).crossline.values.tolist() == [2, 3]
