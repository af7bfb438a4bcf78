"""Small studies for the tests of files, checkpoints and executors. Child processes import this."""

import functools
import os
import random
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import strataloom as sl
from strataloom._core.bridge import engine
from strataloom._core.frozen import Frozen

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
    sis = sl.SIS(grid, sl.Exponential(100), proportions={0: 0.6, 1: 0.4})
    rocks = {code: sl.SGS(grid, sl.Spherical(90), distribution=[code, 3]) for code in (0, 1)}
    return {
        "SIS": sis,
        "objects": sl.ObjectModel(sl.Grid(80, 80), [sl.Channels(1, 0.3, width=6)]),
        "ByFacies": sl.ByFacies(sis, rocks),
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


def match_pore_volumes(**changes):
    prior = sl.SGS(sl.Grid(20, 20), sl.Spherical(8), distribution=np.linspace(0.05, 0.35, 50))
    options = {"n": 20, "iterations": 3, "seed": 5, "tolerance": 1e-5, "progress": False, **changes}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* did not converge")  # It is stopped early on purpose.
        return sl.match_pore_volumes(prior, [sl.WellTest(9, 9, 4, 0.23)], **options)


def match_history(**changes):
    grid = sl.Grid(12, 12, dx=20, dy=20, dz=10)
    wells = [sl.Injector("I", 10, 10, rate=100), sl.Producer("P", 230, 230, bhp=150)]
    flow = sl.FlowModel(grid, wells, times=[200, 400])
    prior = sl.SGS(grid, sl.Spherical(100), distribution=np.geomspace(50, 2000))
    options = {"n": 6, "iterations": 3, "seed": 5, "progress": False, **changes}
    observed = flow.run(0.2, 300, progress=False)
    return sl.match_history(flow, observed, {"bhp": 1}, 0.2, prior, **options)


WORKFLOWS = {
    each.__name__: each for each in (invert, invert_facies, match_pore_volumes, match_history)
}


@dataclass(frozen=True, eq=False, repr=False)
class Witness(Frozen):
    """An input that notes in a file each process in which it is unpickled."""

    log: str
    load: np.ndarray

    def __setstate__(self, state):
        super().__setstate__(state)
        with open(self.log, "a") as log:
            print(os.getpid(), file=log)


def nothing(shared, task, progress):
    return None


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


KILLED = """
import sys, storage_cases as cases
cases.invert(iterations=1)
print(flush=True)
cases.invert(iterations=10**6, checkpoint=sys.argv[1])
"""


def kill_at_random_moments(path, kills):
    """How many iterations the checkpoint held after each kill -9."""
    moments, done = random.Random(1), []
    for _ in range(kills):
        command = [sys.executable, "-c", KILLED, path]
        with subprocess.Popen(command, cwd=FOLDER, stdout=subprocess.PIPE) as child:
            try:
                assert child.stdout.readline()
                wait_for(path.exists)
                time.sleep(moments.uniform(0, 0.25))
            finally:
                child.kill()
        assert child.returncode == -9
        done.append(len(sl.load(path).history))
    return done
