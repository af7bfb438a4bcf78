"""The cubes that a co-simulation follows."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ...errors import InputError, warn
from ...grids import on_grid
from ...grids.cells import Cells

#: The fewest data cells from which a correlation or a cross-plot is taken.
FEWEST_PAIRS = 10


def is_given(secondary: Any, correlation: Any) -> bool:
    if secondary is None and correlation is not None:
        raise InputError("correlation is given without a secondary; give both or neither")
    return secondary is not None


def checked_secondary(secondary: Any, grid: Cells, n: int | None) -> np.ndarray:
    """One cube for all realizations, or the first ``n`` of an ensemble."""
    cubes = on_grid.ensemble("secondary", secondary, grid, nan=True)
    n = len(cubes) if n is None else checks.count("n", n)
    require_realizations("secondary", cubes, n)
    unknown = 0
    for cube in cubes[:n]:
        known = ~np.isnan(cube) & grid.active_cube
        unknown += int(np.count_nonzero(~known & grid.active_cube))
        if not ((cube != cube.flat[known.argmax()]) & known).any():
            raise InputError("secondary does not vary over the active cells, or is all NaN")
    if unknown:
        warn(f"secondary is NaN in {unknown:,} active cells, which are simulated without it")
    return cubes[:n]


def require_realizations(name: str, cubes: np.ndarray, n: int) -> None:
    if 1 < len(cubes) < n:
        raise InputError(f"{name} has {len(cubes)} realizations but n is {n}")


def for_batch(cubes: np.ndarray, first: int, n: int) -> np.ndarray:
    """Realizations ``first``, ``first + 1``, ... of an ensemble, or its only cube for them all."""
    return cubes if len(cubes) in (1, n) else cubes[first : first + n]


def ranked(cubes: np.ndarray, grid: Cells) -> np.ndarray:
    """Each cube's normal scores, by its own histogram."""
    scores = np.empty_like(cubes)
    engine.Secondary.Rank(grid.native, cubes, scores, Progress())
    return scores


def pairs_in_data(cube: np.ndarray, conditioning: Any, cells: str = "data cells") -> np.ndarray:
    """Two rows: a cube's values and a prior's residuals, where the prior has data."""
    pairs = np.array([cube.ravel()[conditioning.Data.Cells], conditioning.Residuals])
    pairs = pairs[:, ~np.isnan(pairs[0])]
    if pairs.shape[1] < FEWEST_PAIRS or not np.ptp(pairs, axis=1).all():
        raise InputError(
            f"correlation is missing, and {pairs.shape[1]} {cells} are too few or too alike to "
            "take it from; expected a number or a cube from -1 to 1"
        )
    return pairs
