"""A small study, whose files in `storage/released/<version>/` each release writes once.

To add a release's files: `python released_cases.py`, with that release installed. The study reads
its rock from `inputs.npz`, so its checkpoints' inputs do not depend on any later simulation.
"""

import functools
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import strataloom as sl

FOLDER = Path(__file__).parents[1] / "storage" / "released"
GRID = sl.Grid(6, 5, 12, dx=30, dy=30, dz=4)
MODEL = sl.Exponential((110, 70, 14), azimuth=60)
QUIET = {"progress": False}


@functools.cache
def study():
    rock = dict(np.load(FOLDER / "inputs.npz"))
    k, j, i = np.indices(GRID.shape)[:, :, [0, 4, 2], [0, 5, 3]].reshape(3, -1)
    logs = {name: rock[name][k, j, i] for name in ("facies", "poro", "perm", "ai")}
    wells = pd.DataFrame({"well": i, "x": GRID.x[i], "y": GRID.y[j], "z": GRID.z[k], **logs})
    pair = [sl.Injector("I", 15, 15, rate=150), sl.Producer("P", 165, 135, bhp=160)]
    facies = sl.SIS(GRID, MODEL, wells, "facies")
    ranges = {0: [0.04, 0.1], 1: [0.18, 0.32]}
    parts = {code: sl.SGS(GRID, MODEL, distribution=ends) for code, ends in ranges.items()}
    return SimpleNamespace(
        rock=rock,
        wells=wells,
        wavelet=sl.Wavelet(rock["wavelet"], dt=4),
        flow=sl.FlowModel(GRID, pair, [100, 200]),
        observed=pd.DataFrame({"well": "I", "time": [100.0, 200.0], "bhp": rock["bhp"]}),
        ai=sl.SGS(GRID, MODEL, wells, "ai"),
        poro=sl.DSS(GRID, MODEL, wells, "poro", given="ai"),
        perm=sl.DSS(GRID, MODEL, wells, "perm", given="poro"),
        sis=facies,
        snesim=sl.SNESIM(GRID, rock["facies"], neighbours=8, grids=1),
        by_facies=sl.ByFacies(facies, parts),
        test=sl.WellTest(90, 70, 50, porosity=0.14, error=0.03),
    )


def steppers():
    """By name, a function that makes each workflow's stepper."""
    s = study()
    seismic, history = (s.rock["seismic"], s.wavelet), (s.flow, s.observed, {"bhp": 0.5})
    joint, fixed = (*history, s.poro, s.perm, s.ai, *seismic), (*history, s.rock["poro"], s.perm)
    by_facies = (s.sis, *history, s.by_facies.priors, {0: 10, 1: 400})
    made = {
        "gsi": (sl.ImpedanceInversion, s.ai, *seismic),
        "bayesian": (sl.BayesianInversion, s.ai, *seismic),
        "facies": (sl.FaciesInversion, s.snesim, *seismic, {0: 9600, 1: 7400}),
        "well_tests": (sl.PoreVolumeMatching, s.by_facies, [s.test]),
        "ghm": (sl.GeostatisticalMatch, *joint),
        "esmda": (functools.partial(sl.EnsembleSmoother, iterations=2), *joint),
        "esmda_fixed_porosity": (functools.partial(sl.EnsembleSmoother, iterations=2), *fixed),
        "perturbation": (functools.partial(sl.ProbabilityPerturbation, trials=2), *by_facies),
    }
    return {name: functools.partial(*call, n=4, seed=3) for name, call in made.items()}


def descriptions():
    """One of each kind that a user describes, and that so equals the same call in any release."""
    s = study()
    active = np.arange(24).reshape(2, 3, 4) > 2
    turned = sl.Grid(4, 3, 2, 50, 40, 2, (5e5, 6.1e6, 900), 25, active, z_unit="m")
    channels = sl.Channels(1, 0.3, (60, 5), 8, azimuth=(80, 5))
    curves = [(0.15, 0, 1), (0.6, 0.3, 0.2), (0.85, 0.7, 0)]
    flow = s.flow.replace(fluids=sl.Fluids(relative_permeability=curves), aquifer=sl.Aquifer(5))
    return [
        turned,
        sl.Nugget(0.2) + sl.Spherical(80, 0.5) + sl.Gaussian(200, 0.3),
        sl.Distribution([1.0, 3.0, 9.0], [2, 1, 1], (0, 12)),
        *(s.wavelet, s.ai, s.perm, s.snesim, s.by_facies, s.test),
        sl.ObjectModel(GRID, [channels]),
        *(sl.Bars(1, 0.1, 90, 40, 4), sl.Lobes(1, 0.1, 90, 60, 4), sl.Ellipses(1, 0.1, 90, 40, 4)),
        *(sl.Fractures(1, 0.05, 80), sl.BodyProperty(0.2, up=-0.05)),
        *(flow, sl.OPMFlow(flow, timeout=30), sl.Relative(0.1, floor=2)),
        sl.HorizonGrid(GRID, 6, 40),
    ]


def outcomes():
    """One of each kind that the library computes, but for the workflows' results."""
    s = study()
    models, field = s.ai.simulate(4, seed=1, **QUIET), sl.datasets.channel_reservoir(
        3, 3, 60, wells=1
    )
    return [
        models,
        field,
        s.flow.run(0.2, 100, **QUIET),
        s.flow.streamlines(0.2, 100, n=2, **QUIET),
        sl.ObjectModel(GRID, [sl.Channels(1, 0.3, 60, 8)]).realize(seed=1, **QUIET),
        sl.tie_well(field.seismic, field.wells, field.wavelet, max_shift=4, max_phase=5),
        sl.decluster(s.wells, "ai", **QUIET),
        sl.cross_validate(s.wells, "ai", MODEL, **QUIET),
        sl.check_accuracy(models, s.wells.assign(y=45), "ai"),
        sl.blind_well_test(lambda rest: s.ai.replace(data=rest).simulate(4, 1), s.wells, "ai"),
        sl.check_reproduction(models, s.ai, lags=2, **QUIET),
        sl.choose_representatives(models, 2, **QUIET),
        sl.pore_volumes(models / 4e4),
    ]


def write(folder):
    folder.mkdir()
    results = {}
    for name, make in steppers().items():
        stepper = make()
        stepper.step(**QUIET)
        stepper.save(folder / f"{name}.arrow")
        if not stepper.finished:
            stepper.step(**QUIET)
        results[name] = stepper.result()
    things = {"descriptions": descriptions(), "outcomes": outcomes(), "results": results}
    sl.save(things, folder / "things.arrow")
    # The pickles of pandas and xarray are those libraries' to keep.
    plain = [thing for thing in descriptions() if b"pandas" not in pickle.dumps(thing)]
    (folder / "things.pickle").write_bytes(pickle.dumps(plain))


if __name__ == "__main__":
    write(FOLDER / sl.__version__)
