"""Object models: conditioning, local update, and what an update does to flow."""

import numpy as np
import pandas as pd
from bench_simulation import GRID as SGS_GRID
from bench_simulation import MODEL, ten_wells
from object_cases import CHANNELS, drill, realize, scatter
from object_studies import infill_movement
from timing import Row, against, seconds

import strataloom as sl

GRID = sl.Grid(200, 200, 50, 25, 25, 1)


def speed():
    truth = realize(GRID, [CHANNELS], 100).facies
    wells = drill(truth, scatter(GRID, 50, 0))
    before = realize(GRID, [CHANNELS], 1, wells)
    prior = sl.SGS(SGS_GRID, MODEL, ten_wells(), "v", neighbours=24)
    sgs = seconds(lambda: prior.replace().simulate(32, seed=1, progress=False))
    fresh = seconds(lambda: realize(GRID, [CHANNELS], 2, wells).facies)
    yield against("Objects, 200 x 200 x 50, 50 wells", fresh, "3 x SGS", 3 * sgs, "1x")

    times, shares = [], []
    for seed in range(1, 10):
        both = pd.concat([wells, drill(truth, scatter(GRID, 1, seed), prefix="New")])
        times.append(seconds(lambda: before.update(both, seed=seed, progress=False).facies, 1))
        after = before.update(both, seed=seed, progress=False)
        shares.append(float((after.facies != before.facies).mean()))
    yield against("Update for one new well", np.median(times), "fresh", fresh, "5x")
    yield Row("Cells that it changes, median", f"{np.median(shares):.2%}", target="2%")


def run():
    yield from speed()
    for name, (local, fresh) in infill_movement(range(9)).items():
        case = f"Movement of {name} after an infill well"
        yield Row(case, f"{local:.3g}", f"fresh {fresh:.3g}", f"{fresh / local:.3g}x", "10x")
