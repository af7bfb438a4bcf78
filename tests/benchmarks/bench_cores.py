"""Each workflow's serial share, and its gain on 32 cores by Amdahl's law. It takes 30 s."""

import time

import numpy as np
from bench_bayesian_size import inversion
from bench_simulation import GRID, MODEL, ten_wells
from gaussian_cases import QUIET
from pair_cases import study
from timing import Row

import strataloom as sl
from strataloom._core.bridge import engine

CORES = 32


def projected(name, work):
    """A loop's tasks are taken to be equal, and memory to keep up."""
    before = sl.set_threads(CORES)
    work()
    engine.LoopCensus.Start()
    start = time.process_time()
    work()
    total = time.process_time() - start
    tasks, seconds = engine.LoopCensus.Stop().reshape(-1, 2).T
    sl.set_threads(before)
    serial, order = max(0, total - seconds.sum()), tasks.argsort()
    usual = tasks[order][np.searchsorted(seconds[order].cumsum(), seconds.sum() / 2)]
    gain = total / (serial + (seconds * np.ceil(tasks / CORES) / tasks).sum())
    shares = f"{serial / total:.0%} serial; {usual:.0f} tasks in a usual loop"
    return Row(name, f"{total:.3g} s", shares, f"{gain:.1f}x on {CORES} cores")


def run():
    wells, field = ten_wells(), sl.datasets.channel_reservoir(100, 100, 40)
    prior = sl.DSS(field.grid, field.variogram, field.wells, "ai")
    given = (GRID, MODEL, wells, "v")
    for name, work in {
        "GRFS, 32": lambda: sl.GRFS(*given).simulate(32, 1, **QUIET),
        "SGS, 32": lambda: sl.SGS(*given).simulate(32, 1, **QUIET),
        "Kriging": lambda: sl.krige(*given, **QUIET),
        "GSI, 32 by 3": lambda: sl.invert_impedance(
            prior, field.seismic, field.wavelet, 32, 3, seed=1, **QUIET
        ),
        "Bayesian inversion, 8": inversion(128, 8, 8),
        "ES-MDA, 18 x 16 x 16": lambda: study(1).run("esmda", "GRFS", seed=1),
    }.items():
        yield projected(name, work)
