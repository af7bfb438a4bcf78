"""Bayesian inversion of flawed and of recorded seismic, and its time against a trace's length."""

import warnings

import numpy as np
import recorded_cases as recorded
from timing import Row, seconds

import strataloom as sl

SEEDS = (1, 2, 3)
CASES = [
    ("stanford_v", "field", "0.76; 0.68 to 0.85"),
    ("turbidites", "field", "0.55; 0.65 to 0.85"),
    ("stanford_v", "overburden", "0.89; 0.70 to 0.85"),
    ("stanford_v", "coherent", "0.73; 0.62 to 0.85"),
    ("turbidites", "coherent", "0.73; 0.62 to 0.85"),
    ("stanford_v", "phase40", "0.83; 0.68 to 0.85"),
    ("stanford_v", "exact", "0.90; 0.70 to 0.85"),
]


def invert(prior, seismic, wavelet, **options):
    options = {"seed": 1, "method": "bayesian", "progress": False, **options}
    return sl.invert_impedance(prior, seismic, wavelet, **options)


def accuracy(geology, flaws, estimate=None, wells=True, **options):
    found = []
    for seed in SEEDS:
        case = recorded.imperfect(geology, flaws, seed)
        wavelet = case.wavelet if estimate is None else estimate(case.seismic, case.wells)
        blind = case.prior.replace(data=None, distribution=case.wells["ai"])
        result = invert(case.prior if wells else blind, case.seismic, wavelet, seed=seed, **options)
        scores = sl.check_accuracy(result, case.ai)
        found.append((scores.correlation, scores.coverage))
    return "{:.3f}; {:.3f}".format(*np.mean(found, axis=0))


def time_of(samples):
    field = sl.datasets.channel_reservoir(50, 40, samples, wells=4, noise=0.3, recorded=True)
    prior = sl.DSS(field.grid, field.variogram, field.wells, "ai")
    return seconds(lambda: invert(prior, field.seismic, field.wavelet))


def run():
    warnings.simplefilter("ignore", sl.DataWarning)
    for geology, flaws, target in CASES:
        yield Row(f"{geology}, {flaws}: truth; coverage", accuracy(geology, flaws), target=target)
    for title, flaws, options, target in [
        ("own wavelet", "exact", {"estimate": sl.least_squares_wavelet}, "0.90; 0.68 to 0.85"),
        ("own ties", "field", {"estimate": lambda *both: sl.tie_wells(*both, max_shift=12)}, ""),
        ("no wells", "field", {"wells": False}, ""),
        ("textbook", "field", {"margin": False, "calibrate": False}, ""),
        ("GSI", "field", {"method": "gsi"}, ""),
        ("GSI, textbook", "field", {"method": "gsi", "margin": False, "calibrate": False}, ""),
    ]:
        figures = accuracy("stanford_v", flaws, **options)
        yield Row(f"stanford_v, {flaws}, {title}: truth; coverage", figures, target=target)

    for well, target in ((recorded.torosa, "0.75; 0.65"), (recorded.f3, "error 1.05")):
        runs = [recorded.blind(*well(), seed) for seed in SEEDS]
        means = np.mean([(r.correlation, r.coverage, r.error, r.spread) for r in runs], axis=0)
        title = f"{well.__name__}, tied at {runs[0].tie.correlation:.2f}"
        figures = "; ".join(f"{mean:.2f}" for mean in means)
        yield Row(f"{title}: in band; coverage; error; spread", figures, target=target)

    short, long = time_of(125), time_of(512)
    yield Row("512 samples against 125", f"{long:.3g} s", f"{short:.3g} s", f"{long / short:.2g}x")
