"""The acoustic impedance of facies models, from a number, a distribution or a prior for each."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ...analysis.distribution import Distribution
from ...errors import InputError
from ...grids import on_grid
from ...grids.grid import Grid
from ...priors.facies import facies_codes
from ...priors.facies.prior import FaciesPrior
from ...priors.prior import Prior
from ._priors import checked_impedance_prior


def checked_impedances(impedance: Any, prior: FaciesPrior) -> dict[int, Any]:
    """For each of the prior's facies a positive number, a cube, a Distribution or a prior."""
    return {
        code: _checked(f"impedance[{code}]", entry, prior.grid)
        for code, entry in facies_codes.by_facies("impedance", impedance, prior.codes).items()
    }


def populate(
    impedances: Any, facies: np.ndarray, first: int, seed: int, progress: Progress
) -> np.ndarray:
    """The impedance of realizations ``first``, ``first + 1``, ... of facies."""
    # Code -1, of inactive cells, finds the table's last entry.
    table = np.full(max(impedances) + 2, np.nan, np.float32)
    for code, source in impedances.items():
        table[code] = source if isinstance(source, float) else np.nan
    out = table[facies]
    for code, source in impedances.items():
        own_seed, bar = derived_seed(seed, "impedance", code), progress.part(1 / len(impedances))
        if isinstance(source, Prior):
            drawn = source._batch(range(first, first + len(facies)), own_seed, bar)
            np.copyto(out, drawn, where=facies == code)
        elif isinstance(source, Distribution):
            engine.IndependentDraws.Fill(source.native, facies, code, out, first, own_seed, bar)
        elif isinstance(source, np.ndarray):
            np.copyto(out, source, where=facies == code)
    return out


def _checked(name: str, entry: Any, grid: Grid) -> Any:
    if isinstance(entry, Prior):
        if checked_impedance_prior(entry, name).grid != grid:
            raise InputError(f"{name} is a prior on {entry.grid}; expected the facies' {grid}")
        return entry
    if hasattr(entry, "ppf"):
        entry = Distribution(entry)
    if not isinstance(entry, Distribution):
        values = checks.floats(name, entry)
        if values.ndim == 0:
            return checks.positive(name, entry)
        if values.ndim > 1:
            cube = on_grid.cube(name, entry, grid)
            on_grid.refuse(name, cube, cube <= 0, grid, "positive impedance")
            return cube
        if len(values) < 3:
            raise InputError(
                f"{name} has {len(values)} values; expected a number, or a sample of at least 3. "
                "For a mean and a deviation, pass scipy.stats.norm(mean, deviation)"
            )
        entry = Distribution(values)
    if (lowest := entry.quantile(0).item()) <= 0:
        raise InputError(f"{name} can fall to {lowest:g}; expected positive, absolute impedance")
    return entry
