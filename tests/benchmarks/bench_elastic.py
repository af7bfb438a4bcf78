"""Inversion of angle stacks: its accuracy, its facies, and its time beside the acoustic one's.

It takes about two minutes on one core. Nothing was tuned on these seeds, or on the turbidites.
"""

import time
import warnings

import elastic_cases as cases
import numpy as np
from elastic_cases import NAMES
from timing import Row, peak_gib

import strataloom as sl

SEEDS = (1, 2, 3)
QUIET = {"seed": 1, "progress": False}
CASES = {
    "channels, qsi-well2's rows": ("channels", {}),
    "channels, its oil sand and shale": ("channels with oil", {}),
    "turbidites": ("turbidites", {"size": (30, 59, 78)}),
    "turbidites, harder stacks": (
        "turbidites",
        {"size": (30, 59, 78), "peaks": (35, 30, 25), "phase": 20, "shared": 0.5},
    ),
}
FIELD = """
import strataloom as sl
field = sl.datasets.elastic_reservoir({}, 100, 50)
names = "vp", "vs", "density"
priors = {{name: sl.{}(field.grid, field.variogram, field.wells, name) for name in names}}
"""


def scores(geology, seed, **options):
    case = cases.case(geology, seed, **options)
    result, near = sl.invert_elastic(case.priors, case.stacks, case.wavelets, **QUIET), min(
        case.stacks
    )
    acoustic = sl.invert_impedance(
        case.acoustic, case.stacks[near], case.wavelets[near], method="bayesian", **QUIET
    )
    linear, truth = cases.trace_by_trace(case), case.truth
    cubes = {name: result.realizations[name].values for name in NAMES}
    sand = sl.facies_from_elastic(result, case.logs, progress=False).sel(facies=1).values
    odds = sand, cases.acoustic_facies(acoustic, case.logs)
    porosity = sl.porosity_from_elastic(result, case.logs, **QUIET).values
    return {
        "coverage": [cases.coverage(cubes[name], truth[name]) for name in NAMES],
        "error": [cases.error(cubes[name].mean(axis=0), truth[name]) for name in NAMES],
        "linear": [cases.error(linear[name], truth[name]) for name in NAMES],
        "facies": cases.judged_facies(odds[0], truth["facies"]),
        "acoustic": cases.judged_facies(odds[1], truth["facies"]),
        "overlap": [cases.separation(own, truth) for own in odds],
        "porosity": [
            cases.error(porosity.mean(axis=0), truth["poro"]),
            cases.coverage(porosity, truth["poro"]),
        ],
    }


def cpu(work):
    """The least CPU seconds of two calls."""
    times = []
    for _ in range(2):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def times(nx, kind, method):
    """Of the elastic inversion, and of the acoustic one of the nearest stack."""
    exec(FIELD.format(nx, kind), made := {})
    field, options = made["field"], {"method": method, **QUIET}
    logs = field.wells.assign(ai=field.wells["vp"] * field.wells["density"])
    prior = getattr(sl, kind)(field.grid, field.variogram, logs, "ai")
    return (
        cpu(lambda: sl.invert_elastic(made["priors"], field.stacks, field.wavelets, **options)),
        cpu(lambda: sl.invert_impedance(prior, field.stacks[0], field.wavelets[8], **options)),
    )


def listed(values):
    return ", ".join(f"{value:.3f}" for value in values)


def accuracy():
    for title, options in (("", {}), (", as a textbook's", {"margin": False, "calibrate": False})):
        yield Row(
            f"SeReMpy's data3{title}",
            listed(cases.serempy_data3(1000, **options)),
            target="0.80, 0.77, 0.88",
        )
    for title, (geology, options) in CASES.items():
        found = [scores(geology, seed, **options) for seed in SEEDS]
        mean = {key: listed(np.mean([own[key] for own in found], axis=0)) for key in found[0]}
        covered = np.ravel([own["coverage"] for own in found])
        reach = f"each {covered.min():.2f} to {covered.max():.2f}"
        yield Row(f"{title}: coverage", mean["coverage"], "", reach, "0.65 to 0.85")
        yield Row(f"{title}: error", mean["error"], f"by trace {mean['linear']}", target="less")
        yield Row(
            f"{title}: right, Brier, miscalibration", mean["facies"], f"acoustic {mean['acoustic']}"
        )
        yield Row(f"{title}: ROC area in the overlap, and acoustic", mean["overlap"])
        yield Row(f"{title}: porosity's error, coverage", mean["porosity"])


def cost():
    for nx, kind, method in [
        (25, "DSS", "bayesian"),
        (100, "DSS", "bayesian"),
        (25, "GRFS", "bayesian"),
        (25, "DSS", "gsi"),
    ]:
        ours, theirs = times(nx, kind, method)
        title = f"{nx} x 100 x 50, {kind}, {method}: CPU"
        yield Row(title, f"{ours:.3g} s", f"acoustic {theirs:.3g} s", f"{ours / theirs:.2g}x", "4x")
    invert = "sl.invert_elastic(priors, field.stacks, field.wavelets, progress=False)"
    peaks = [peak_gib(FIELD.format(nx, "DSS") + invert) for nx in (25, 50, 100)]
    yield Row("Peak GiB at 125,000, 250,000 and 500,000 cells", listed(peaks), target="linear")


def run():
    warnings.simplefilter("ignore", sl.DataWarning)
    yield from accuracy()
    yield from cost()
