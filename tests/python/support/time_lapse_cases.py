"""Waterfloods with one noisy 4D survey at the end of their history."""

import forecast_cases
import numpy as np
import pandas as pd
import reference
from scipy import ndimage

import strataloom as sl

#: The noise's Gaussian part is smoothed over so many cells, and is this share of its variance.
SMOOTHING, COHERENT = 2, 0.7


def surveyed(change, noise, seed):
    """Data with errors of `noise` times the change's standard deviation."""
    rng, sigma = np.random.default_rng([seed, 4]), noise * float(change.std())
    widths = [SMOOTHING if dim in "yx" else 0 for dim in change.dims]
    smooth = ndimage.gaussian_filter(rng.normal(size=change.shape), widths, mode="wrap")
    errors = COHERENT**0.5 * smooth / smooth.std() + (1 - COHERENT) ** 0.5 * rng.normal(
        size=change.shape
    )
    reach = 12**0.5 * SMOOTHING * float(change["x"][1] - change["x"][0])
    variogram = sl.Gaussian((reach, reach, 1e-3), COHERENT) + sl.Nugget(1 - COHERENT)
    return change + sigma * errors, sigma, variogram


def scores(case, number, noise=None, maps=True, **options):
    """The error and the coverage of the oil saturation that is left when the history ends."""
    flow, truth = case.flow.replace(times=case.flow.times[: case.history]), case.truth(number)
    true = flow.run(**truth, cubes=True, progress=False)
    observed = forecast_cases.measured(true, case.sigma, number)
    if noise is not None:
        model = sl.TimeLapseModel(flow, sl.TimeLapse(sl.SoftSand(), flow.times[-1], maps=maps))
        change = model.run(**truth, progress=False)["time_lapse"]
        options["observations"] = {
            "4d": (model, sl.TimeLapseData(*surveyed(change, noise, number)))
        }
    options |= case.adjusted(number) | {"method": "esmda", "seed": number + 1, "progress": False}
    match = sl.match_history(flow, observed, case.sigma, **options)
    oil = 1 - flow.respond(match.models, cubes=True)["saturation"].values[:, -1]
    left = 1 - true["saturation"].values[-1]
    # Where the water has reached no model, all have the truth's value, whatever their spread.
    varies = np.ptp(np.vstack([oil, left[None]]), axis=0) > 0.01
    return pd.Series(
        {
            "error": np.sqrt(np.mean((oil.mean(axis=0) - left) ** 2)),
            "coverage": reference.cases().coverage(oil[:, varies], left[varies]),
            "chi2": 2 * match.misfits.median() / len(match.observed),
        }
    )
