"""What one noisy 4D survey adds to production, over ten truths of each of two waterfloods.

It takes about three minutes on one core. Nothing was tuned on these truths, or on the second flood.
"""

import warnings

import forecast_cases
import pandas as pd
import time_lapse_cases
from timing import Row

import strataloom as sl

TRUTHS = range(10)
#: As a share of the standard deviation of the true change.
NOISE = 0.5


def mean_scores(case, **survey):
    return pd.DataFrame([time_lapse_cases.scores(case, n, **survey) for n in TRUTHS]).mean()


def run():
    warnings.simplefilter("ignore", sl.DataWarning)
    for make in (forecast_cases.five_spots, forecast_cases.staggered_lines):
        case = make()
        alone = mean_scores(case)
        for kind in ("map", "cube")[: min(2, case.flow.grid.nz)]:
            seen = mean_scores(case, noise=NOISE, maps=kind == "map")
            yield Row(
                f"{make.__name__}, a {kind}: error in remaining oil; coverage; χ²",
                "{error:.4f}; {coverage:.3f}; {chi2:.2f}".format(**seen),
                "production alone {error:.4f}; {coverage:.3f}; {chi2:.2f}".format(**alone),
                f"{1 - seen['error'] / alone['error']:.0%} less",
                "25% less; 0.62",
            )
