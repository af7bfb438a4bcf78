"""Sequential simulation and local kriging beside R's gstat, on one thread each: two minutes."""

import tempfile

import reference
from bench_simulation import GRID, MODEL, ten_wells
from timing import against, least_cpu

import strataloom as sl

GSTAT = """
    wells <- read.csv("wells.csv")
    cells <- expand.grid(x = 1:100 - 0.5, y = 1:100 - 0.5, z = 1:50 - 0.5)
    model <- vgm(1, "Sph", 30, anis = c(0, 0, 0, 1, 8 / 30))
    for (n in c(32, 0)) cat(sum(system.time(krige(v ~ 1, ~ x + y + z, wells, cells, model,
        beta = 0, nmax = 24, nsim = n, debug.level = 0))[1:2]), "")
"""


def run():
    wells = ten_wells()
    with tempfile.TemporaryDirectory() as folder:
        wells.to_csv(f"{folder}/wells.csv")
        simulated, kriged = map(float, reference.gstat(GSTAT, folder).split())
    sgs, kriging = least_cpu(
        lambda: sl.SGS(GRID, MODEL, wells, "v").simulate(32, seed=1, progress=False),
        lambda: sl.krige(GRID, MODEL, wells, "v", mean=0, progress=False),
    )
    yield against("SGS, 100 x 100 x 50, 32 realizations", sgs, "gstat", simulated)
    yield against("Kriging from 24 neighbours, the same grid", kriging, "gstat", kriged)
