"""Object models: conditioning, local update, and flow after it. About thirty CPU minutes."""

import time

import numpy as np
import pandas as pd
from bench_simulation import GRID as SGS_GRID
from bench_simulation import MODEL, ten_wells
from object_cases import CHANNELS, against_truths, drill, realize, scatter
from object_studies import bars_study, infill_movement
from timing import Row, against, seconds

import strataloom as sl

GRID = sl.Grid(200, 200, 50, 25, 25, 1)
WIDE = sl.Channels(1, 0.2, (220, 40), (10, 2), (0, 8), amplitude=120, correlation_length=1000)
SINUOUS = sl.Channels(1, 0.35, (110, 20), (5, 1), amplitude=200, correlation_length=800)
SPARSE = sl.Channels(1, 0.12, (180, 30), (7, 1.5), (10, 10), amplitude=180, correlation_length=700)
BELTS = sl.Channels(1, 0.3, (260, 70), (9, 3), (-15, 6), amplitude=250, correlation_length=1500)
#: The wells, the truths, and the cells by which wells are deviated in each layer.
SHAPES = [
    ("The manual's channels", CHANNELS, 20, 40, 0),
    ("The manual's channels", CHANNELS, 100, 20, 0),
    ("The manual's channels", CHANNELS, 200, 10, 0),
    ("The manual's channels, deviated", CHANNELS, 30, 8, 0.5),
    ("Wide and straight", WIDE, 20, 40, 0),
    ("Wide and straight", WIDE, 100, 20, 0),
    ("Wide and straight", WIDE, 200, 10, 0),
    ("Narrow and sinuous", SINUOUS, 100, 10, 0),
    ("Few", SPARSE, 100, 20, 0),
    ("Few", SPARSE, 200, 10, 0),
    ("Belts", BELTS, 20, 40, 0),
    ("Belts", BELTS, 100, 12, 0),
    ("Belts", BELTS, 200, 20, 0),
]
#: The search was tuned on seeds below this.
FIRST_SEED = 400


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


def shapes():
    """Conditioned channels over their truths: changes along flow, pieces, connected share."""
    grid = sl.Grid(100, 100, 20, 25, 25, 1)
    for name, family, wells, truths, slant in SHAPES:
        start, seeds = time.process_time(), range(FIRST_SEED, FIRST_SEED + truths)
        ratios = against_truths(grid, family, wells, seeds, slant)
        each = f"{(time.process_time() - start) / truths:.1f} CPU s each"
        case = f"{name}, {wells} wells, {truths} truths: changes, pieces, connected"
        yield Row(case, ", ".join(f"{ratio:.2f}" for ratio in ratios), each, target="0.9 to 1.1")


def fraction():
    """Among so many wells the channels must be narrowed to keep it."""
    grid = sl.Grid(100, 100, 20, 25, 25, 1)
    wells = drill(realize(grid, [CHANNELS], 100).facies, scatter(grid, 200, 0))
    found = float(realize(grid, [CHANNELS], 0, wells).facies.mean())
    yield Row("The manual's channels, 200 wells: fraction", f"{found:.3f}", target="0.25 ± 0.02")


def bars():
    studies = [bars_study(seed) for seed in range(5)]
    left = np.median([match.misfits[0] / misfit for *_, match, misfit in studies])
    yield Row("Bars turned and matched: misfit left, median of five", f"{left:.1%}")


def run():
    yield from speed()
    yield from shapes()
    yield from fraction()
    yield from bars()
    for name, (local, fresh) in infill_movement(range(9)).items():
        case = f"Movement of {name} after an infill well"
        yield Row(case, f"{local:.3g}", f"fresh {fresh:.3g}", f"{fresh / local:.3g}x", "10x")
