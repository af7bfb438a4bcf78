"""Variograms and indicator simulation beside gstat's, and well tests beside plain co-simulation."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import reference
from timing import Row, against, seconds

import strataloom as sl


def run():
    yield variogram()
    yield indicator_simulation()
    yield well_tests()


def variogram(count=100_000):
    x, y, noise = np.random.default_rng(0).uniform(0, 1000, (3, count))
    data = pd.DataFrame({"x": x, "y": y, "v": np.sin(x / 60) + noise / 1000})
    script = """
        d <- read.csv("data.csv")
        t <- system.time(v <- variogram(v ~ 1, ~x + y, d, boundaries = c(0, seq(15, 465, 30))))
        cat(t[["elapsed"]], v$gamma)
    """
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"))
        theirs, *gamma = map(float, reference.gstat(script, folder).split())

    def work():
        return sl.experimental_variogram(data, "v", lag=30, lags=15, progress=False)

    np.testing.assert_allclose(work()["gamma"], gamma, rtol=1e-5)
    ours = seconds(work, warm=False)
    return against(f"Variogram of {count:,} points", ours, "gstat", theirs, "10x")


def indicator_simulation():
    script = """
        cells <- expand.grid(x = 1:300, y = 1:300)
        model <- vgm(0.21, "Sph", 30)
        prior <- gstat(NULL, "v", v ~ 1, ~x + y, dummy = TRUE, beta = 0.3, model = model, nmax = 24)
        t <- system.time(predict(prior, cells, nsim = 16, indicators = TRUE, debug.level = 0))
        cat(t[["elapsed"]])
    """
    with tempfile.TemporaryDirectory() as folder:
        theirs = float(reference.gstat(script, folder))
    prior = sl.SIS(sl.Grid(300, 300), sl.Spherical(30), proportions={0: 0.7, 1: 0.3})
    ours = seconds(lambda: prior.simulate(16, seed=1, progress=False))
    return against("SIS, 16 realizations of 300 x 300", ours, "gstat", theirs)


def well_tests():
    case = reference.cases().stanford_v()
    grid, tests = sl.Grid(**case.grid), []
    for head in case.wells.groupby("well").first()[:5].itertuples():
        inside = np.hypot(grid.x - head.x, grid.y[:, None] - head.y) <= 200
        tests.append(sl.WellTest(head.x, head.y, 200, case.poro[:, inside].mean(), error=0.05))
    prior = sl.SGS(grid, sl.Spherical(case.ranges), case.wells, "poro")
    arguments = dict(secondary=case.ai, correlation=-0.7, n=100, seed=1, progress=False)
    plain = seconds(lambda: prior.simulate(**arguments))
    ours = seconds(lambda: sl.match_pore_volumes(prior, tests, **arguments))
    return Row(
        "Five well tests on Stanford V, 100 realizations",
        f"{ours:.3g} s",
        f"plain co-simulation {plain:.3g} s",
        f"{ours / plain:.3g} times as long",
        "at most 10 times",
    )
