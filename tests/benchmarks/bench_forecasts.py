"""Whether ES-MDA's P10 to P90 holds, on truths that nothing was tuned on.

It takes 35 CPU minutes, of which Reek has 25 and Egg 5.
"""

import tempfile
import time

import forecast_cases
import pandas as pd
from timing import Row


def scored(name, case, truths, target, **options):
    start = time.perf_counter()
    found = pd.DataFrame([forecast_cases.scores(case, n, **options) for n in truths]).mean()
    text = f"coverage {found.coverage:.2f}, CRPS {found.crps:.3f}, χ² {found.chi2:.2f}"
    prior = f"the prior's CRPS {found.prior_crps:.3f}" if "prior_crps" in found else ""
    seconds = f"{(time.perf_counter() - start) / len(truths):.3g} s"
    return Row(f"{name}, {len(truths)} truths", seconds, prior, text, target)


def run():
    spots = forecast_cases.five_spots()
    yield scored(
        "Five-spots, 32 models", spots, range(20), "0.68 to 0.85; 0.08; 2.2", with_prior=True
    )
    yield scored("Five-spots, 100 models", spots, range(20), "0.72 to 0.86; χ² 1.5", n=100)
    lines = forecast_cases.staggered_lines()
    yield scored("Staggered lines in four layers", lines, range(20), "", with_prior=True)
    target = "0.62; half the prior's CRPS"
    yield scored("Egg", forecast_cases.egg(), range(5), target, with_prior=True)
    with tempfile.TemporaryDirectory() as folder:
        yield scored(
            "Reek, with faults", forecast_cases.reek(folder), range(5), target, with_prior=True
        )
