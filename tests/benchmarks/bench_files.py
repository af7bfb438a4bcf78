"""Reading and writing, at the usual size and at ten times that."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from timing import Row, against, peak_gib, seconds

import strataloom as sl


def cube(nz):
    values = np.random.default_rng(0).uniform(0.05, 0.35, (nz, 200, 250)).round(5)
    return sl.Grid(250, 200, nz, 25, 25, 4).label(values.astype("f4"), "PORO")


def write_csv(scale, path):
    values = np.random.default_rng(0).uniform(1, 999, (20_000 * scale, 4)).round(4)
    pd.DataFrame(values, columns=["x", "y", "z", "ai"]).assign(well="A-1").to_csv(path, index=False)


def write_las(scale, path):
    curves = "".join(f"C{n}.M : curve\n" for n in range(10))
    values = np.random.default_rng(0).uniform(1, 999, (20_000 * scale, 10))
    np.savetxt(path, values, "%12.4f", header=f"~V\nVERS. 2.0 :\n~C\n{curves}~A", comments="")


FORMATS = {
    "GRDECL, 1 M values": ("read_grid", lambda n, path: sl.write_grdecl(cube(20 * n), path)),
    "GSLIB, 1 M values": ("read_grid", lambda n, path: sl.write_gslib(cube(20 * n), path)),
    "SEG-Y, 5 M samples": ("read_segy", lambda n, path: sl.write_segy(cube(100 * n), path)),
    "LAS, 20,000 rows": ("read_las", write_las),
    "CSV, 20,000 rows": ("read_table", write_csv),
}


def against_opm(folder):
    parser = pytest.importorskip("opm.io.parser")
    path, poro = folder / "poro.inc", cube(200)
    written = seconds(lambda: sl.write_grdecl(poro, path, geometry=False), 1, warm=False)
    yield Row("Write GRDECL, 10 M values", f"{written:.3g} s")
    ours = seconds(lambda: sl.read_grid(path, sl.Grid.from_array(poro)))
    theirs = seconds(lambda: parser.Parser().parse(str(path)), 1, warm=False)
    yield against("Read GRDECL, 10 M values", ours, "opm.io", theirs, "1x")


def growth(folder):
    idle = peak_gib("import strataloom as sl; sl.Grid(1, 1).native")
    for name, (reader, write) in FORMATS.items():
        times, peaks, path = [], [], folder / "file"
        for scale in (1, 10):
            write(scale, path)
            times.append(seconds(lambda: getattr(sl, reader)(path), 1))
            peaks.append(peak_gib(f"import strataloom as sl; sl.{reader}({str(path)!r})") - idle)
        figures = [f"{time:.3g} s, {peak * 1024:.0f} MiB" for time, peak in zip(times, peaks)]
        ratios = f"{times[1] / times[0]:.1f}x, {peaks[1] / peaks[0]:.1f}x"
        yield Row(f"Read ten times {name}", figures[1], f"once: {figures[0]}", ratios, "about 10x")


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from growth(Path(folder))
        yield from against_opm(Path(folder))
