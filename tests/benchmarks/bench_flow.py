"""The built-in flow simulator beside OPM Flow, each on one thread, for the same report times."""

import importlib.util
import shutil
import time

import flow_cases
import numpy as np
from timing import Row, against, seconds

import strataloom as sl

CASES = [
    ("five-spot, 100 x 100", flow_cases.five_spot, "10x"),
    ("SPE10 layers, 60 x 220 x 2", flow_cases.spe10, ""),
    ("Stanford V waterflood, 40 x 40 x 10", flow_cases.stanford_block, ""),
    ("Stanford V depletion, 60 x 75 x 20", flow_cases.depletion, "5x"),
]


def compare(name, flow, porosity, permeability, target):
    before = sl.set_threads(1)
    ours = seconds(lambda: flow.run(porosity, permeability, progress=False))
    sl.set_threads(before)
    if shutil.which("flow") is None or importlib.util.find_spec("opm") is None:
        yield Row(f"Flow: {name}", f"{ours:.3g} s", "OPM Flow is not installed")
        return
    start = time.perf_counter()
    theirs = sl.OPMFlow(flow).run(porosity, permeability, progress=False)
    yield against(f"Flow: {name}", ours, "OPM Flow", time.perf_counter() - start, target)
    cut, bhp = flow_cases.disagreement(flow.run(porosity, permeability, progress=False), theirs)
    yield Row("... water cut RMS, worst well", f"{cut:.4f}", "against OPM Flow", target="0.02")
    yield Row("... BHP, worst report", f"{bhp:.2%}", "against OPM Flow", target="2%")


def run():
    for name, case, target in CASES:
        yield from compare(name, *case(), target)
    flow, *rock = flow_cases.depletion()
    ensemble = [np.stack([np.roll(cube, 5 * n, axis=1) for n in range(8)]) for cube in rock]
    taken = seconds(lambda: flow.run(*ensemble, progress=False), repeats=1, warm=False)
    yield Row("Flow: 8 Stanford V depletions, all cores", f"{taken:.3g} s")
