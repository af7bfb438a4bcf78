"""Small studies for the tests of files, checkpoints and executors. Child processes import this."""

import functools
import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import strataloom as sl
from strataloom._bridge import engine
from strataloom._frozen import Frozen

FOLDER = Path(__file__).parent


@functools.cache
def field():
    return sl.datasets.channel_reservoir(nx=24, ny=20, nz=24)


@functools.cache
def impedance_prior():
    return sl.DSS(field().grid, field().variogram, data=field().wells, column="ai")


def invert(**changes):
    inputs = {"prior": impedance_prior(), "seismic": field().seismic, "wavelet": field().wavelet}
    options = {"n": 36, "iterations": 3, "seed": 5, "progress": False}
    return sl.invert_impedance(**{**inputs, **options, **changes})


def training_image():
    y, x = np.mgrid[:60, :60]
    return (np.sin(y / 2.5 + np.sin(x / 6)) > 0.3).astype(int)[np.newaxis]


@functools.cache
def priors():
    grid = sl.Grid(nx=18, ny=14, dx=25, dy=25, rotation=20)
    return {
        "SGS": sl.SGS(grid, sl.Nugget(0.1) + sl.Spherical(120, sill=0.9)),
        "DSS": impedance_prior(),
        "SNESIM": sl.SNESIM(grid, training_image()),
    }


def invert_facies(**changes):
    facies, ai = field().truth["facies"].values, field().truth["ai"].values
    prior = sl.SNESIM(field().grid, facies)
    impedance = {code: ai[facies == code] for code in (0, 1)}
    options = {"n": 4, "iterations": 3, "seed": 5, "progress": False, **changes}
    return sl.invert_facies(prior, field().seismic, field().wavelet, impedance, **options)


WORKFLOWS = {"invert_impedance": invert, "invert_facies": invert_facies}


@dataclass(frozen=True, eq=False, repr=False)
class Witness(Frozen):
    """An input that notes in a file each process in which it is unpickled."""

    log: str
    load: np.ndarray

    def __setstate__(self, state):
        super().__setstate__(state)
        with open(self.log, "a") as log:
            print(os.getpid(), file=log)


def thread_limit(shared, task, progress):
    time.sleep(0.02)
    return os.getpid(), engine.Threads.Limit


def spin(folder, task, progress):
    """Works, as the engine does, until its progress stops it."""
    Path(folder, f"started {task}").touch()
    try:
        for _ in range(600):
            time.sleep(0.05)
            progress.advance(0)
    finally:
        Path(folder, f"stopped {task}").touch()


def wait_for(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
