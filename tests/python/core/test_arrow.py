"""Tables in and out, against structs that are laid out here from Arrow's specification."""

import ctypes
import datetime
import gc
import struct
import weakref
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import strataloom as sl
from strataloom._core.bridge.arrays import ArrowArray
from strataloom.grids import tables

contents = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def opened(capsules):
    """The format string and the array, read as Arrow's specification lays them out."""
    schema, array = contents(capsules[0], b"arrow_schema"), contents(capsules[1], b"arrow_array")
    return ctypes.c_char_p.from_address(schema).value, ArrowArray.from_address(array)


capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)
SCHEMA_BYTES, ARRAY_BYTES = 72, 80
ignore = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)


def address(function):
    return ctypes.cast(function, ctypes.c_void_p).value


def bits(flags):
    return np.packbits(np.array(flags, bool), bitorder="little").tobytes()


class Made:
    """An array and its schema. Both structs are rows of 64-bit words."""

    def __init__(self, kind, length, *buffers, valid=None, offset=0, children=(), words=None):
        self.kept, self.parts = [], (dict(children), words)
        names = [self.held(name.encode() + b"\0") for name in dict(children)]
        below = list(dict(children).values())
        for name, child in zip(names, below):
            ctypes.c_int64.from_address(child.schema + 8).value = name
        first = [] if kind in ("n", "+r") else [0 if valid is None else self.held(bits(valid))]
        pointers = [*first, *(self.held(bytes(memoryview(buffer))) for buffer in buffers)]
        self.schema = self.words(
            *(self.held(kind.encode() + b"\0"), 0, 0, 2, len(below)),
            self.words(*(child.schema for child in below)),
            *(words.schema if words else 0, address(ignore), 0),
        )
        self.array = self.words(
            *(length, 0 if valid is None else -1, offset, len(pointers), len(below)),
            *(self.words(*pointers), self.words(*(child.array for child in below))),
            *(words.array if words else 0, address(ignore), 0),
        )

    def held(self, content):
        self.kept.append(np.frombuffer(content + bytes(8), np.uint8).copy())
        return self.kept[-1].ctypes.data

    def words(self, *values):
        return self.held(np.array(values, np.int64).tobytes())

    def __arrow_c_array__(self, requested_schema=None):
        return capsule(self.schema, b"arrow_schema", None), capsule(
            self.array, b"arrow_array", None
        )


class Batches:
    """A stream of made tables, which may end in a failure."""

    def __init__(self, like, batches, failure=None):
        waiting, self.kept = list(batches), (like, batches)

        def schema(_, out):
            ctypes.memmove(out, like.schema, SCHEMA_BYTES)
            return 0

        def batch(_, out):
            if not waiting and failure:
                return 5
            ctypes.memmove(
                out, waiting.pop(0).array if waiting else bytes(ARRAY_BYTES), ARRAY_BYTES
            )
            return 0

        getter = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
        cause = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(lambda _: like.held(failure))
        self.callbacks = [getter(schema), getter(batch), cause, ignore]
        self.stream = like.words(*map(address, self.callbacks), 0)

    def __arrow_c_stream__(self, requested_schema=None):
        return capsule(self.stream, b"arrow_array_stream", None)


def read(column, rows):
    return tables.frame("data", Made("+s", rows, children={"v": column}))["v"]


def listed(column):
    return [None if pd.isna(value) else value for value in column]


def texts(words, kind="u", **options):
    encoded = [word.encode() for word in words]
    ends = np.cumsum([0, *map(len, encoded)]).astype("i4" if kind == "u" else "i8")
    length = len(words) - options.get("offset", 0)
    return Made(kind, length, ends, b"".join(encoded), **options)


def test_an_offered_cube_is_the_same_memory():
    cube = xr.DataArray(np.arange(24, dtype="float32").reshape(2, 3, 4), name="poro")
    capsules = sl.to_arrow(cube).__arrow_c_array__()
    kind, array = opened(capsules)
    assert (kind, array.length, array.null_count) == (b"f", 24, 0)
    assert array.buffers[1] == cube.values.ctypes.data


def test_offered_memory_lives_until_the_consumer_releases_it():
    values = np.arange(1000.0)
    alive = weakref.ref(values)
    capsules = sl.to_arrow(values).__arrow_c_array__()
    source = opened(capsules)[1]
    moved = ArrowArray.from_buffer_copy(source)
    source.release = None
    del values, capsules, source
    gc.collect()
    assert alive() is not None
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(moved.release)(ctypes.addressof(moved))
    assert alive() is None and not moved.release


def test_an_offer_that_nobody_takes_frees_its_memory():
    values = np.arange(1000.0)
    alive = weakref.ref(values)
    sl.to_arrow(values).__arrow_c_array__()
    del values
    assert alive() is None


def test_a_table_survives_the_round_trip_through_arrow():
    table = pd.DataFrame(
        {"well": ["Ø-1", None], "x": [1.5, np.nan], "code": np.int8([3, 4]), "net": [True, False]}
    )
    expected = table.astype({"code": float, "net": float})
    pd.testing.assert_frame_equal(tables.frame("data", sl.to_arrow(table)), expected)


def test_an_arrow_array_that_is_no_table_is_refused_as_data():
    with pytest.raises(sl.InputError, match="data offers Arrow data that is not a table"):
        tables.frame("data", sl.to_arrow(np.zeros(3)))


@given(st.data())
def test_the_offsets_and_nulls_of_a_table_and_of_its_columns_all_apply(data):
    size, flags = 24, st.lists(st.booleans(), min_size=24, max_size=24)
    inner, outer, rows = (data.draw(st.integers(0, 8)) for _ in range(3))
    valid, present, net = (data.draw(flags) for _ in range(3))
    names, own = [f"Ø-{n}" * (n % 3) for n in range(size)], {"valid": valid, "offset": inner}
    columns = {
        "depth": Made("s", size - inner, np.arange(size, dtype="i2"), **own),
        "net": Made("b", size - inner, bits(net), **own),
        "well": texts(names, **own),
        "long": texts(names, "U", **own),
        "coded": Made("C", size - inner, bytes(range(size)), words=texts(names), **own),
    }
    table = tables.frame("data", Made("+s", rows, valid=present, offset=outer, children=columns))
    for name, values in zip(columns, (range(size), net, names, names, names)):
        kept = range(outer, outer + rows)
        expected = [values[inner + n] if present[n] and valid[inner + n] else None for n in kept]
        assert listed(table[name]) == expected


@pytest.mark.parametrize(
    "kind, size, digits, expected",
    [
        ("d:9,3,32", 4, -123456, -123.456),
        ("d:18,1,64", 8, 67814253, 6781425.3),
        ("d:10,4", 16, -1875, -0.1875),
        ("d:38,30", 16, 7 * 10**36, 7e6),
        ("d:5,-2,128", 16, 31, 3100.0),
        ("d:76,0,256", 32, -(10**70), -1e70),
    ],
)
def test_a_decimal_of_any_width_is_the_nearest_float(kind, size, digits, expected):
    content = bytes(size) + digits.to_bytes(size, "little", signed=True)
    assert listed(read(Made(kind, 2, content, valid=[0, 1]), 2)) == [None, expected]


@pytest.mark.parametrize(
    "kind, ticks, expected",
    [
        ("tdD", np.int32(11_017), pd.Timestamp("2000-03-01")),
        ("tdD", np.int32(2_932_896), datetime.date(9999, 12, 31)),
        ("tdm", np.int64(-86_400_000), pd.Timestamp("1969-12-31")),
        ("tss:", np.int64(10**9), pd.Timestamp("2001-09-09 01:46:40")),
        ("tsu:Europe/Oslo", np.int64(10**15), pd.Timestamp("2001-09-09 03:46:40+02:00")),
        ("tsn:-03:00", np.int64(10**18), pd.Timestamp("2001-09-08 22:46:40-03:00")),
        ("tDm", np.int64(90_000), pd.Timedelta(seconds=90)),
        ("tts", np.int32(3_600), pd.Timedelta(hours=1)),
    ],
)
def test_dates_and_times_are_read_in_their_units_and_zones(kind, ticks, expected):
    found = listed(read(Made(kind, 2, np.array([ticks, ticks]), valid=[1, 0]), 2))
    assert found == [expected, None] and str(found[0]) == str(expected)


def test_views_of_text_and_runs_are_expanded():
    long = b"a well with a long name"
    views = struct.pack("<i12s", 3, b"A-1") + struct.pack("<i4sii", len(long), long[:4], 1, 2)
    column = Made("vu", 2, views, b"other", b".." + long, np.array([5, len(long) + 2]))
    assert listed(read(column, 2)) == ["A-1", long.decode()]
    parts = {"run_ends": Made("i", 3, np.int32([2, 3, 6])), "values": texts(["a", "b", "c"])}
    assert listed(read(Made("+r", 4, offset=1, children=parts), 4)) == ["a", "b", "c", "c"]


def test_a_column_of_an_unknown_type_is_empty_and_spares_the_others():
    columns = {"odd": Made("?", 2), "none": Made("n", 2), "v": Made("g", 2, np.array([1.0, 2.0]))}
    table = tables.frame("data", Made("+s", 2, children=columns))
    assert [listed(table[name]) for name in columns] == [[None, None], [None, None], [1, 2]]


def test_a_column_shorter_than_its_table_is_refused():
    with pytest.raises(sl.InputError, match="data offers.*a row that one of its arrays"):
        read(Made("g", 2, np.zeros(2)), 3)


def test_a_streams_batches_are_joined_and_its_failure_is_told():
    def batch(offset):
        columns = {"v": Made("g", 3, np.arange(3.0)), "well": texts("abc")}
        return Made("+s", 3 - offset, offset=offset, children=columns)

    table = tables.frame("data", Batches(batch(0), [batch(1), batch(3), batch(0)]))
    assert table.to_dict("list") == {"v": [1, 2, 0, 1, 2], "well": list("bcabc")}
    assert tables.frame("data", Batches(batch(0), [])).shape == (0, 2)
    with pytest.raises(sl.InputError, match="the disk is gone"):
        tables.frame("data", Batches(batch(0), [batch(0)], b"the disk is gone"))


NOON = datetime.datetime(2001, 9, 9, 12)


@pytest.mark.parametrize(
    "column, kind, first",
    [
        (pd.array([True, None], "boolean"), "b", 1),
        (np.array([False, None]), "b", 0),
        (pd.array([7, None], "Int16"), "s", 7),
        (pd.array([0.5, None], "Float32"), "f", 0.5),
        (pd.array(["Å", None], "string"), "u", "Å"),
        (pd.Categorical(["top", None]), "u", "top"),
        ([Decimal("-12.125"), None], "d:38,3", -12.125),
        ([Decimal("0.00"), None], "d:38,2", 0),
        ([NOON.date(), None], "tdD", pd.Timestamp("2001-09-09")),
        ([NOON, None], "tsn:", NOON),
        (np.array([NOON.replace(year=9999), None]), "tsu:", NOON.replace(year=9999)),
        (
            pd.DatetimeIndex([NOON, None], tz="Europe/Oslo"),
            "tsn:Europe/Oslo",
            pd.Timestamp("2001-09-09 10:00Z"),
        ),
        (pd.to_timedelta(["36h", None]), "tDn", pd.Timedelta(days=1.5)),
    ],
)
def test_an_offered_column_keeps_its_type_and_its_gap(column, kind, first):
    table = pd.DataFrame({"v": column})
    capsules = sl.to_arrow(table["v"]).__arrow_c_array__()
    found, array = opened(capsules)
    assert (found.decode(), array.length, array.null_count) == (kind, 2, 1)
    assert ctypes.c_uint8.from_address(array.buffers[0]).value & 0b11 == 0b01
    assert listed(tables.frame("data", sl.to_arrow(table))["v"]) == [first, None]


def test_masked_cells_are_offered_as_null():
    capsules = sl.to_arrow(np.ma.masked_less(np.arange(10.0), 3)).__arrow_c_array__()
    assert opened(capsules)[1].null_count == 3


def test_text_that_is_not_unicode_is_not_offered():
    with pytest.raises(sl.InputError, match="well holds"):
        sl.to_arrow(pd.DataFrame({"well": np.array(["s\udcf8r"], object)}, dtype=object))


def test_pyarrow_agrees_in_both_directions():
    pa = pytest.importorskip("pyarrow")
    columns = {
        "net": pa.array([True, False, None, True]),
        "day": pa.array([None, NOON.date(), None, datetime.date(1969, 7, 20)]),
        "cost": pa.array([None, Decimal("-0.25"), None, Decimal("1e9")], pa.decimal128(38, 2)),
        "time": pa.array([None, NOON, None, NOON], pa.timestamp("ns", "Asia/Baku")),
        "well": pa.array(["A", "Ø", None, "a well with a long name"]),
    }
    table = pa.table(columns)
    objects = table.to_pandas().astype({"net": "boolean"})
    offered = pa.record_batch(sl.to_arrow(objects))
    offered.validate(full=True)
    assert pa.table(offered).equals(table)

    columns |= {"coded": columns["well"].dictionary_encode(), "lists": pa.array([[1]] * 4)}
    sliced = pa.StructArray.from_arrays(columns.values(), list(columns))[1:]
    for source in (sliced, pa.table(columns)[1:]):
        found = {name: listed(part) for name, part in tables.frame("data", source).items()}
        assert found["net"] == [0, None, 1] and found["cost"] == [-0.25, None, 1e9]
        assert found["day"] == [pd.Timestamp("2001-09-09"), None, pd.Timestamp("1969-07-20")]
        assert found["time"] == columns["time"][1:].to_pylist()
        assert found["well"] == found["coded"] == columns["well"][1:].to_pylist()
