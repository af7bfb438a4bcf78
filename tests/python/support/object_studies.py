"""The paper's infill well: how far flow moves after a local update and after a fresh draw."""

import numpy as np
import pandas as pd
from object_cases import CHANNELS, drill, realize

import strataloom as sl

GRID = sl.Grid(60, 100, 10, 50, 50, 2, origin=(0, 0, 2000))
COLUMNS = [(j, i) for j in (10, 36, 63, 89) for i in (10, 30, 50)]
INFILL = (50, 20)


def waterflood():
    """Rows of injectors and of producers in turn."""
    wells = [
        (sl.Injector if j in (10, 63) else sl.Producer)(
            f"W{n}", GRID.x[i], GRID.y[j], **({"rate": 400} if j in (10, 63) else {"bhp": 150})
        )
        for n, (j, i) in enumerate(COLUMNS)
    ]
    return sl.FlowModel(GRID, wells, np.arange(360, 3601, 360))


def responses(flow, objects):
    sand = objects.facies.values == 1
    rock = np.where(sand, 0.25, 0.1), np.where(sand, 800.0, 10.0)
    lines, names = flow.streamlines(*rock, time=360, progress=False), [w.name for w in flow.wells]
    pairs = pd.MultiIndex.from_product([names, names])
    rates = lines.connections.set_index(["injector", "producer"]).rate
    return {
        "oil rates": flow.run(*rock, progress=False).oil_rate.values,
        "flow between well pairs": rates.reindex(pairs, fill_value=0).values,
        "log time of flight": np.log(lines.time_of_flight.values),
    }


def infill_movement(seeds):
    """For each response, the median of its mean absolute change: (local, fresh)."""
    flow, moves = waterflood(), []
    for seed in seeds:
        truth = realize(GRID, [CHANNELS], 100 + seed).facies
        wells = drill(truth, COLUMNS)
        both = pd.concat([wells, drill(truth, [INFILL], prefix="Infill")])
        before = realize(GRID, [CHANNELS], seed, wells)
        local = before.update(both, seed=seed, progress=False)
        fresh = realize(GRID, [CHANNELS], 200 + seed, both)
        old, *new = (responses(flow, objects) for objects in (before, local, fresh))
        moves.append([[np.nanmean(abs(one[name] - old[name])) for one in new] for name in old])
    return dict(zip(old, np.median(moves, axis=0)))
