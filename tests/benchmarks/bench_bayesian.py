"""Bayesian inversion: its calibration, and its time beside global stochastic inversion's."""

import bayesian_cases as bayesian
import numpy as np
import reference
from scipy import stats
from timing import Row, against, seconds

import strataloom as sl


def figures(case, noise):
    result = bayesian.invert(case, noise=noise)
    accuracy = sl.check_accuracy(result, case.ai)
    samples = result.realizations.values.reshape(32, -1)[:, ::7]
    ks = max(stats.ks_2samp(cells, case.wells["ai"], method="asymp").statistic for cells in samples)
    return accuracy.coverage, accuracy.correlation, result.correlations.min(), ks


def run():
    case = bayesian.stanford_v(0, 0.3)
    ours = seconds(lambda: bayesian.invert(case, noise=0.3))
    theirs = seconds(lambda: bayesian.invert(case, method="gsi"))
    yield against("Bayesian inversion of Stanford V, 32", ours, "GSI, 32 by 6", theirs, "1x")

    names = ("coverage", "mean against the truth", "lowest seismic correlation", "largest KS")
    for title, geology, noise, targets in [
        ("Stanford V", bayesian.stanford_v, 0.3, ("0.72 to 0.88", "0.82", "0.92", "0.07")),
        ("Stanford V", bayesian.stanford_v, 0.1, ("0.70 to 0.90",)),
        ("Stanford V", bayesian.stanford_v, 0.5, ("0.70 to 0.90",)),
        ("West Africa", bayesian.west_africa, 0.3, ("0.70 to 0.90",)),
    ]:
        found = np.array([figures(geology(seed, noise), noise) for seed in range(5)]).T
        for name, values, target in zip(names, found, (*targets, "", "", "")):
            span = f"{values.min():.3f} to {values.max():.3f}"
            yield Row(f"{title}, noise {noise}, five seeds: {name}", span, target=target)

    line = reference.cases().f3()
    grid, model = sl.Grid(**line.grid), sl.Spherical(line.ranges)
    line.prior = sl.DSS(grid, model, line.wells, "ai", trend=line.trend)
    taken = seconds(lambda: bayesian.invert(line, noise=0.3))
    yield Row("Bayesian inversion of the F3 line", f"{taken:.3g} s")
