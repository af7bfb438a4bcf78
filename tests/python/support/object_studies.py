"""The paper's infill well: how far flow moves after a local update and after a fresh draw."""

import numpy as np
import pandas as pd
from object_cases import CHANNELS, drill, realize

import strataloom as sl

GRID = sl.Grid(60, 100, 10, 50, 50, 2, origin=(0, 0, 2000))
COLUMNS = [(j, i) for j in (10, 36, 63, 89) for i in (10, 30, 50)]
INFILL = (50, 20)
#: Where the northern segment of the study of bars begins, in metres.
BARS_BORDER = 1700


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


def bars_study(seed, iterations=8):
    """The paper's third study. The truth's bars run north, but north-east in the northern segment.

    The first model has the truth's south, as if that were matched, and bars that run north
    everywhere. Its north is turned, and then matched with the south locked. Returns the first
    model, the turned one, the match, and the first model's misfit.
    """
    grid = sl.Grid(30, 60, 2, 50, 50, 5, origin=(0, 0, 2000))
    north = np.broadcast_to(grid.y[:, None] > BARS_BORDER, grid.shape[1:])
    bars = sl.Bars(1, 0.4, (700, 80), (160, 25), azimuth=(0, 5))
    turned = [bars.replace(azimuth=(45, 5))]
    spot = [(0, 0), (-7, -7), (-7, 7), (7, -7), (7, 7)]
    columns = [(j + dj, 15 + di) for j in (10, 48) for dj, di in spot]
    wells = [
        sl.Producer(f"P{n}", grid.x[i], grid.y[j], bhp=150)
        if n % 5
        else sl.Injector(f"I{n}", grid.x[i], grid.y[j], rate=300)
        for n, (j, i) in enumerate(columns)
    ]
    flow = sl.FlowModel(grid, wells, np.arange(300, 3001, 300))
    rock = {0: 0.12, 1: 0.25}, {0: 30.0, 1: 600.0}

    def production(objects):
        cubes = (np.where(objects.facies.values == 1, own[1], own[0]) for own in rock)
        return flow.run(*cubes, progress=False)

    base = realize(grid, [bars], 100 + seed)
    truth = base.update(region=north, families=turned, seed=200 + seed, progress=False)
    observed, sigma = production(truth), {"oil_rate": 3, "water_cut": 0.03}
    first = base.update(drill(truth.facies, columns), seed=seed, progress=False)
    start = first.update(region=north, families=turned, seed=seed, progress=False)
    options = {"regions": np.where(north, 0, -1), "progress": False}
    match = sl.match_facies(start, flow, observed, sigma, *rock, iterations, seed, **options)
    return first, start, match, float(sl.misfit(production(first), observed, sigma))
