"""One ensemble for all the data, and a user's own ensemble as the prior. It takes ten minutes."""

import time

import pandas as pd
from history_cases import all_the_data, egg, honoured
from timing import Row

import strataloom as sl


def run():
    for method in ("esmda", "ghm"):
        rows = []
        for seed in range(5):
            arguments, start = all_the_data(seed).arguments, time.perf_counter()
            result = sl.match_history(**arguments, method=method, seed=seed, progress=False)
            seconds = time.perf_counter() - start
            rows.append({**vars(honoured(result, arguments)), "seconds": seconds})
        found = pd.DataFrame(rows)
        ratio = (
            f"wells exact: {found.wells.all()}; worst model's seismic {found.seismic.min():.2f} to "
            f"{found.seismic.max():.2f}; worst test {found.worst_test.min():.1f} to "
            f"{found.worst_test.max():.1f} errors; production {found.production.min():.1%} to "
            f"{found.production.max():.1%} of the prior's"
        )
        name = f"All the data, {method}, 40 x 40 x 20, five seeds"
        yield Row(name, f"{found.seconds.median():.3g} s", ratio=ratio, target="0.85; 2; 10%")
    for truth in (0, 1, 2):
        arguments, start = egg(truth), time.perf_counter()
        result = sl.match_history(**arguments, method="esmda", seed=truth, progress=False)
        left = result.misfits.median() / result.history["median_misfit"].iloc[0]
        seconds, ratio = time.perf_counter() - start, f"{left:.1%} of the prior's misfit"
        yield Row(f"Egg, ES-MDA, truth {truth}", f"{seconds:.3g} s", ratio=ratio, target="10%")
