import ctypes
import gc
import os
import weakref

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reference import python

import strataloom as sl
from strataloom.grids import tables
from strataloom._core.bridge import engine
from strataloom._core.bridge.arrays import ArrowArray
from strataloom._core.progress import Progress

contents = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def opened(capsules):
    """The format string and the array, read as Arrow's specification lays them out."""
    schema, array = contents(capsules[0], b"arrow_schema"), contents(capsules[1], b"arrow_array")
    return ctypes.c_char_p.from_address(schema).value, ArrowArray.from_address(array)


def test_importing_starts_neither_dotnet_nor_matplotlib():
    done = python("import sys, strataloom; print({'clr', 'matplotlib'} & set(sys.modules))")
    assert done.stdout.strip() == "set()"


def test_a_missing_runtime_is_named_with_what_to_install(tmp_path):
    env = {**os.environ, "DOTNET_ROOT": str(tmp_path)}
    done = python("import strataloom; strataloom.show_versions()", env=env)
    assert "EngineError" in done.stderr and "needs the .NET 10 runtime" in done.stderr


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
def test_a_forked_child_is_told_to_use_spawn():
    done = python(
        """
        import os, strataloom as sl
        sl.set_threads(1)
        if os.fork() == 0:
            try:
                sl.set_threads(1)
            except sl.EngineError as error:
                print(error, flush=True)
            os._exit(0)
        os.wait()
        """
    )
    assert "spawn" in done.stdout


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


def test_an_array_outlives_the_engine_object_that_made_it():
    x, _ = engine.Grid(1000, 1, 1).ColumnCentres()
    window = x[10:]
    del x
    gc.collect()
    for _ in range(200):
        engine.Grid(100_000, 1, 1).CellsAt(np.zeros((10_000, 3)))
    np.testing.assert_array_equal(window, np.arange(10, 1000) + 0.5)


def test_the_engines_refusal_arrives_as_an_input_error():
    with pytest.raises(sl.InputError, match="active has 3 values but the grid has 4 cells"):
        engine.Grid(2, 2, 1, active=np.ones(3, bool))


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="it reads Linux's /proc")
def test_a_thousand_calls_leak_no_memory():
    done = python(
        """
        import mmap, numpy as np, strataloom as sl
        grid, model = sl.Grid(16, 16, 4), sl.Spherical(5)
        prior, cube = sl.SGS(grid, model, neighbours=4), np.ones((4, 128, 128), "float32")

        def resident_after(calls):
            for seed in range(calls):
                prior.simulate(64, seed, progress=False)
                sl.synthetic_seismic(cube, [1.0])
                sl.Grid(128, 128).native.ColumnCentres()
                sl.to_arrow(cube.copy()).__arrow_c_array__()
            import System
            System.GC.Collect(2, System.GCCollectionMode.Aggressive, True, True)
            return int(open("/proc/self/statm").read().split()[1]) * mmap.PAGESIZE / 2**20

        print(-resident_after(100) + resident_after(1000))
        """
    )
    # Were any one of the four to leak its array, that would be 250 MiB or more.
    assert float(done.stdout) < 25, done.stderr


def test_ctrl_c_stops_a_long_call_and_leaves_the_engine_usable():
    prior = sl.SGS(sl.Grid(200, 200, 100), sl.Spherical(50), neighbours=256)
    prior.native
    reached = []

    class Interrupting(Progress):
        def advance(self, share):
            reached.append(share)
            raise KeyboardInterrupt

    out = np.full((1, *prior.grid.shape), np.nan, "float32")
    with pytest.raises(KeyboardInterrupt):
        prior._draw(out, 0, 1, Interrupting())
    assert reached[0] < 0.5 and np.isnan(out).all()
    assert np.isfinite(sl.SGS(sl.Grid(5, 5), sl.Spherical(3)).simulate()).all()
