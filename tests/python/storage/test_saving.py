"""sl.save and sl.load."""

import datetime
import json
import mmap
import os
import shutil
import subprocess
import sys
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import flow_cases
import numpy as np
import pandas as pd
import pytest
import storage_cases as cases
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import strataloom as sl
from strataloom._core.frozen import Frozen
from strataloom.storage import _container, _decoding, _encoding, saving


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saving") / "Bjørnøya 1.arrow"


def again(value, path):
    sl.save(value, path)
    return sl.load(path)


def is_mapped(values):
    while isinstance(values, np.ndarray):
        values = values.base
    return isinstance(getattr(values, "obj", values), mmap.mmap)


@pytest.mark.parametrize("name", cases.priors())
def test_a_loaded_prior_draws_the_same_realizations(name, path):
    prior = cases.priors()[name]
    loaded, models = again(prior, path), prior.simulate(3, seed=2)
    assert loaded == prior
    xr.testing.assert_identical(loaded.simulate(3, seed=2), again(models, path))
    assert sl.load(path).attrs["seed"] == 2 and sl.load(path).dtype == models.dtype


@pytest.mark.parametrize("name", cases.WORKFLOWS)
def test_a_result_comes_back_equal_and_can_be_plotted(name, path):
    result = cases.WORKFLOWS[name](iterations=1)
    assert again(result, path) == result
    assert sl.load(path).plot().axes


def test_a_loaded_object_realization_updates_as_the_original_does(path):
    realization = cases.priors()["objects"].realize(seed=1)
    loaded, well = again(realization, path), pd.DataFrame({"x": [40.5], "y": [40.5], "facies": [1]})
    assert loaded == realization
    assert loaded.update(well, seed=2) == realization.update(well, seed=2)


def test_a_flow_model_and_its_production_come_back(path):
    model, *rock = flow_cases.five_spot(size=10, reports=3)
    production = model.run(*rock)
    assert again(model, path) == model
    xr.testing.assert_identical(again(production, path), production)


def test_no_two_classes_that_can_be_saved_share_a_name():
    def below(base):
        return {base}.union(*map(below, base.__subclasses__()))

    assert set(_decoding.classes().values()) == set(filter(_encoding.is_ours, below(Frozen)))


@given(arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)))
def test_an_array_of_any_type_keeps_every_bit(path, values):
    loaded = again(values.T, path)
    assert loaded.shape == values.T.shape and loaded.dtype.name == values.dtype.name
    assert loaded.astype(values.dtype).tobytes() == values.T.tobytes()


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.dates(),
        lambda part: st.lists(part) | st.tuples(part) | st.dictionaries(st.integers(), part),
    )
)
def test_plain_values_keep_their_types(path, value):
    assert repr(again(value, path)) == repr(value)


def test_a_table_keeps_its_types_its_labels_and_its_gaps(path):
    table = pd.DataFrame(
        {
            "well": ["Å-1", None, "B"],
            "zone": pd.Categorical(["top", "base", None], ["top", "base"], ordered=True),
            "count": pd.array([1, None, 3], "Int64"),
            "note": pd.array(["x", None, ""], "string"),
            "date": pd.to_datetime(["2001-01-01", None, "2003-05-06"]),
            "logged": pd.to_datetime(["2001-01-01", None, "2003-05-06"], utc=True),
            "spud": [datetime.date(2000, 1, 1)] * 3,
            7: np.float32([0.1, np.nan, np.inf]),
        },
        pd.MultiIndex.from_tuples([("a", 1), ("a", 1), ("b", 2)], names=["pad", "slot"]),
    )
    table.attrs["units"] = {"depth": "m"}
    for part in (table, table.iloc[:0], table[[]], table[["well", "well"]]):
        pd.testing.assert_frame_equal(again(part, path), part)
    pd.testing.assert_series_equal(again(table["zone"], path), table["zone"])
    assert again(table, path).attrs == table.attrs


def test_a_gap_in_the_text_of_pandas_3_is_a_gap_in_any_pandas(path):
    text = {"type": "extension", "dtype": "str", "items": ["A", {"type": "float", "value": "nan"}]}
    with _container.writing(path) as writer:
        writer.contents({"type": "Index", "data": text, "name": None})
    assert sl.load(path).isna().tolist() == [False, True]


def test_overwriting_a_file_does_not_change_what_was_loaded_from_it(path):
    values = np.arange(2**19, dtype=np.float32)
    loaded = again(values, path)
    streamed = sl.SGS(sl.Grid(128, 128), sl.Spherical(5), neighbours=4).simulate_to(path, 17, 1)
    assert not is_mapped(loaded) and not is_mapped(streamed.values)
    path.write_bytes(b"shorter")
    np.testing.assert_array_equal(loaded, values)


def test_a_file_too_large_to_read_is_mapped_with_a_warning(path, monkeypatch):
    values = np.arange(2**19, dtype=np.float32)
    monkeypatch.setattr(saving, "_SHARE_READ", 1e-9)
    with pytest.warns(sl.DataWarning, match="mapped and not read"):
        loaded = again(values, path)
    assert is_mapped(loaded) and is_mapped(sl.load(path, mmap="always"))
    loaded[:] = 0
    read = sl.load(path, mmap=False)
    assert not is_mapped(read)
    np.testing.assert_array_equal(read, values)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have names of Unicode only")
@pytest.mark.parametrize(
    "name", [b"s\xf8r/\xe5.arrow", ("d/" + "層" * 85).encode(), b"d/a." + b"x" * 253]
)
def test_any_name_that_the_system_allows_can_be_saved_and_loaded(name, tmp_path):
    target = tmp_path / os.fsdecode(name)
    target.parent.mkdir()
    assert again([1, "two"], target) == [1, "two"]
    assert list(target.parent.iterdir()) == [target]


@pytest.mark.parametrize("name", ["a\0b", "\ud800", "x" * 300, "~no-such-user/a"])
def test_a_name_that_no_file_can_have_is_refused(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in (lambda: sl.save(1, name), lambda: sl.load(name)):
        with pytest.raises(sl.InputError):
            call()


def test_loading_in_threads_repeats_no_warning_and_silences_none(path):
    data = pd.DataFrame({"x": [0.5, 1.5, 2.5], "y": 0.5, "v": [0.1, 0.2, -999]})
    with pytest.warns(sl.DataWarning):
        sl.save(sl.SGS(sl.Grid(4, 4), sl.Spherical(2), data, "v"), path)
    with warnings.catch_warnings(action="error", category=sl.DataWarning):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(sl.load, [path] * 40))
        with pytest.raises(sl.DataWarning):
            sl.Distribution([0.1, np.nan, 0.3])


@pytest.mark.parametrize("shape, mapped", [((5, 3, 300, 301), True), ((700_001, 2), False)])
def test_an_array_too_large_for_one_arrow_buffer_is_split(shape, mapped, path, monkeypatch):
    monkeypatch.setattr(_container, "LARGEST_ROW", 2**21)
    values = np.random.default_rng(0).random(shape, np.float32)
    np.testing.assert_array_equal(again(values, path), values)
    loaded = sl.load(path, mmap="always")
    np.testing.assert_array_equal(loaded, values)
    assert is_mapped(loaded) == mapped


def test_a_change_to_any_byte_and_a_cut_at_any_length_are_found(path):
    sl.save(np.arange(5.0), path)
    whole = path.read_bytes()
    with path.open("rb+", buffering=0) as file:
        for place, byte in enumerate(whole):
            file.seek(0)
            file.write(whole[:place] + bytes([byte ^ 1 << place % 8]))
            with pytest.raises(sl.InputError, match="damaged|newer"):
                sl.load(path)
        for length in reversed(range(len(whole))):
            file.truncate(length)
            with pytest.raises(sl.InputError, match="truncated"):
                sl.load(path)


def test_the_checksum_is_the_one_that_the_manual_describes(path):
    sl.save(np.arange(5.0), path)
    whole = path.read_bytes()
    digits = whole.split(b'"crc32": "')[1][:8]
    assert zlib.crc32(whole.replace(digits, b"00000000")) == int(digits, 16)


def test_a_newer_file_and_a_foreign_one_are_named_as_such(path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(_container, "FORMAT", 2)
        sl.save(1, path)
    with pytest.raises(sl.InputError, match="format version 2, which is newer.*upgrade"):
        sl.load(path)
    path.write_text("x,y,z\n1,2,3\n")
    with pytest.raises(sl.InputError, match="not a file that sl.save wrote"):
        sl.load(path)


@pytest.mark.parametrize(
    "tree, message",
    [
        ({"type": "object", "class": "Witness", "fields": {}}, "no class 'Witness'"),
        ({"type": "pickle", "value": ""}, "no type 'pickle'"),
        ({"type": "array", "dtype": "|O", "shape": [1], "pieces": [[0, 8]]}, "OBJECT"),
        ({"type": "array", "dtype": "<f8", "shape": [9], "pieces": [[10**9, 72]]}, "offset"),
        ({"type": "object", "class": "Grid", "fields": {"nx": -1, "ny": 2}}, "nx is -1"),
    ],
)
def test_a_file_can_make_only_our_own_checked_objects(tree, message, path):
    with _container.writing(path) as writer:
        writer.contents(tree)
    with pytest.raises(sl.InputError, match=message):
        sl.load(path)


def test_what_cannot_be_saved_is_named_and_the_old_file_stays(path):
    sl.save("old", path)
    with pytest.raises(sl.InputError, match=r"runs\[1\] is a function, which cannot be saved"):
        sl.save({"runs": [np.ones(3), is_mapped]}, path)
    assert sl.load(path) == "old" and list(path.parent.iterdir()) == [path]


def test_a_file_of_version_1_still_opens():
    study = sl.load(Path(__file__).with_name("released") / "format_1.arrow")
    grid = sl.Grid(nx=4, ny=3, nz=2, dx=50, dy=50, rotation=30)
    wells = pd.DataFrame({"x": [30.0], "y": [10.0], "z": [0.5], "poro": [0.25]})
    assert study["grid"] == grid and study["variogram"] == sl.Nugget(0.1) + sl.Spherical(80, 0.9)
    assert study["prior"] == sl.SGS(grid, study["variogram"])
    # The file keeps its labels as objects, and pandas 3 gives new ones a type of their own.
    pd.testing.assert_frame_equal(study["wells"], wells, check_column_type=False)
    models = grid.label(np.arange(48, dtype=np.float32).reshape(2, 2, 3, 4), "poro", seed=7)
    xr.testing.assert_allclose(study["models"], models)
    assert study["models"].attrs == {"seed": 7}


READ_IN_NODE = """
const table = require("apache-arrow").tableFromIPC(require("fs").readFileSync(process.argv[1]));
const rows = name => table.toArray().filter(row => row.name === name);
console.log(JSON.stringify({
    seal: JSON.parse(table.schema.metadata.get("strataloom")),
    values: rows("values").flatMap(row => [...row.float32]),
    x: [...rows("coords.x")[0].float64],
    contents: JSON.parse(Buffer.from(rows("contents")[0].uint8.toArray())),
}));
"""


@pytest.mark.parametrize("streamed", [False, True])
def test_npms_apache_arrow_finds_the_same_values(streamed, path):
    folder = Path(sys.prefix, "node")
    if not (shutil.which("node") and (folder / "node_modules" / "apache-arrow").exists()):
        pytest.skip("node or its apache-arrow is not installed; `make setup` needs npm for it")
    prior = cases.priors()["SGS"]
    models = prior.simulate(20, seed=3)
    prior.simulate_to(path, 20, seed=3) if streamed else sl.save(models, path)
    found = json.loads(subprocess.check_output(["node", "-e", READ_IN_NODE, path], cwd=folder))
    assert found["values"] == models.values.ravel().tolist()
    assert found["x"] == models["x"].values.tolist()
    assert found["seal"]["format"] == 1 and found["contents"]["library"] == sl.__version__
    assert found["contents"]["value"]["attrs"]["items"] == [["seed", 3]]
