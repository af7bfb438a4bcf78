"""One ES-MDA update of a million cells, 100 models and 2,000 data. It takes half a minute."""

import numpy as np
from timing import against, seconds

import strataloom as sl
from strataloom._core.bridge import engine
from strataloom._core.progress import Progress

MODELS, DATA, WELLS, INFLATION, RANGE = 100, 2000, 20, 4.0, 500.0


def with_numpy(latent, residuals, rng):
    """The global update, with one Gram matrix and one product."""
    spread = (residuals - residuals.mean(axis=0)) / np.sqrt((MODELS - 1) * INFLATION)
    innovations = rng.standard_normal(residuals.shape) - residuals / np.sqrt(INFLATION)
    weights = np.linalg.solve(spread @ spread.T + np.eye(MODELS), spread @ innovations.T)
    weights = np.eye(MODELS) + weights.T / np.sqrt(MODELS - 1)
    return weights.astype(np.float32) @ latent.reshape(MODELS, -1)


def run():
    rng, grid = np.random.default_rng(0), sl.Grid(200, 100, 50, dx=25, dy=25)
    latent = rng.standard_normal((MODELS, *grid.shape), np.float32)
    residuals = 3 * rng.standard_normal((MODELS, DATA))
    wells = rng.random((WELLS, 3)) * (5000, 2500, 0)
    data = engine.ProductionData.Grouped(np.arange(DATA, dtype=np.int32) % WELLS)

    def update(is_local):
        smoother, tapers = engine.EnsembleSmoother(data, residuals, INFLATION, 1), None
        if is_local:
            spacing = engine.InfluenceAreas(grid.native, wells).Spacing
            widths = np.full(WELLS, engine.Localisation.Width(spacing, RANGE, MODELS))
            tapers = engine.TaperMap.Around(grid.native, [*wells[:, None]], widths)
        smoother.Assimilate([latent], [latent], tapers or engine.TaperMap.Everywhere(), Progress())

    theirs, limit = seconds(lambda: with_numpy(latent, residuals, rng)), engine.Threads.Limit
    sl.set_threads(1)
    try:
        for name, is_local, target in (("global", False, "0.4 s"), ("localised", True, "3 s")):
            ours = seconds(lambda: update(is_local))
            yield against(
                f"ES-MDA update, {name}, one thread", ours, "NumPy, global,", theirs, target
            )
    finally:
        sl.set_threads(limit)
