"""History matching on the papers' cases: medians of five seeds. It takes about half an hour."""

import time

import numpy as np
import pandas as pd
from history_cases import thesis
from reference import cases
from timing import Row

import strataloom as sl

SEEDS = range(5)
METHODS = {
    "GHM, radius 500 m": {"influence": 500},
    "GHM, correlation": {"influence": "correlation"},
    "ES-MDA": {"method": "esmda"},
}


def timed(match, **arguments):
    start = time.perf_counter()
    result = match(**arguments, progress=False)
    return result, {"seconds": time.perf_counter() - start, **result.history.iloc[-1]}


def cost(found):
    return f"{found['flow_runs']:.0f} runs, {found['seconds']:.3g} s"


def three_years(name):
    rows, by_well = [], []
    for seed in SEEDS:
        result, row = timed(sl.match_history, **thesis(seed).arguments, **METHODS[name], seed=seed)
        rows.append({**row, "ratio": row["best_misfit"] / result.history["median_misfit"].iloc[0]})
        water = result.observed[result.observed["quantity"] == "water_rate"]
        sigma = {"water_rate": sl.Relative(0.1, floor=5)}
        misfits = sl.misfit(result.best_production, water, sigma, by_well=True).values
        by_well.append(
            [result.by_well["best"] / result.by_well["data"], misfits / (len(water) / 12)]
        )
    found = pd.DataFrame(rows).median()
    ratio = f"{found['ratio']:.1%} of the first median; seismic {found['correlation']:.2f}"
    yield Row(f"{name}, 60 x 75 x 20", cost(found), ratio=ratio, target="10%; 0.80")
    for what, misfits in zip(("all data", "water rate"), np.median(by_well, axis=0)):
        errors = " ".join(f"{error:.1f}" for error in np.sqrt(2 * misfits))
        yield Row(f"RMS error in σ, wells 1 to 12, {what}", errors)


def forecast(name):
    """Matched on two years, and judged on the third."""
    rows = []
    for seed in SEEDS:
        arguments = thesis(seed).arguments
        flow, observed, sigma = (arguments[key] for key in ("flow", "observed", "sigma"))
        past, future = observed.sel(time=slice(720)), observed.sel(time=slice(721, None))
        arguments.update(flow=flow.replace(times=past["time"].values), observed=past)
        options = METHODS.get(name, {"iterations": 1})
        result, row = timed(sl.match_history, **arguments, **options, seed=seed)
        ahead = flow.run(result.models.porosity, result.models.permeability, progress=False)
        ahead = ahead.sel(time=future["time"])
        row["error"] = np.sqrt(2 * sl.misfit(ahead, future, sigma).median() / (2 * future.bhp.size))
        wet = (future.water_rate > 5).values
        row["held"] = cases().coverage(
            ahead.water_rate.values[:, wet], future.water_rate.values[wet]
        )
        rows.append(row)
    found = pd.DataFrame(rows).astype(float).median()
    ratio = f"RMS error {found['error']:.1f} σ; P10 to P90 holds {found['held']:.0%} of water rates"
    ratio += f"; seismic {found['correlation']:.2f}"
    return Row(f"Forecast of the third year: {name}", cost(found), ratio=ratio)


def run():
    for name in list(METHODS)[:2]:
        yield from three_years(name)
    for name in ("the prior", *METHODS):
        yield forecast(name)
