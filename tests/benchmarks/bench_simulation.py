"""Sequential simulation and kriging, beside R's gstat."""

import tempfile

import numpy as np
import reference
from timing import Row, against, seconds

import strataloom as sl

GRID = sl.Grid(100, 100, 50)
MODEL = sl.Spherical((30, 30, 8))
GSTAT = """
    wells <- read.csv("wells.csv")
    cells <- expand.grid(x = 1:100 - 0.5, y = 1:100 - 0.5, z = 1:50 - 0.5)
    model <- vgm(1, "Sph", 30, anis = c(0, 0, 0, 1, 8 / 30))
    for (n in c(32, 1, 0)) cat(system.time(krige(v ~ 1, ~ x + y + z, wells, cells, model,
        beta = 0, nmax = 24, nsim = n, debug.level = 0))[["elapsed"]], "")
"""


def ten_wells():
    table = sl.SGS(GRID, MODEL).simulate(seed=7, progress=False)[0].to_dataframe("v").reset_index()
    columns = np.random.default_rng(0).choice(GRID.nx * GRID.ny, 10, replace=False)
    return table.loc[np.isin(table.index % (GRID.nx * GRID.ny), columns), ["x", "y", "z", "v"]]


def run():
    wells = ten_wells()

    def simulate(method, n):
        return method(GRID, MODEL, wells, "v", neighbours=24).simulate(n, seed=1, progress=False)

    sgs, dss = seconds(lambda: simulate(sl.SGS, 32), 5), seconds(lambda: simulate(sl.DSS, 32), 5)
    single = seconds(lambda: simulate(sl.SGS, 1), 5)
    kriging = seconds(lambda: sl.krige(GRID, MODEL, wells, "v", mean=0, progress=False))
    before = sl.set_threads(1)
    one_thread = seconds(lambda: simulate(sl.SGS, 32), 5)
    sl.set_threads(before)
    yield against(f"SGS, 32 realizations, {before} threads", sgs, "one thread", one_thread)

    # The least traffic: each value is written in the lanes, read there, and written to the result.
    source, copy = np.ones(32 * GRID.size, "float32"), np.ones(32 * GRID.size, "float32")
    limit = 1.5 * seconds(lambda: np.copyto(copy, source), 5)
    yield Row("SGS above its memory limit", f"{sgs:.3g} s", f"{limit:.3g} s", f"{sgs / limit:.3g}x")

    with tempfile.TemporaryDirectory() as folder:
        wells.to_csv(f"{folder}/wells.csv")
        many, one, kriged = map(float, reference.gstat(GSTAT, folder).split())
    yield against("SGS, 100 x 100 x 50, 32 realizations", sgs, "gstat", many, "100x")
    yield against("DSS, the same", dss, "gstat's SGS", many, "40x")
    yield against("SGS, one realization", single, "gstat", one, "80x")
    yield against("Simple kriging, the same grid", kriging, "gstat", kriged)
