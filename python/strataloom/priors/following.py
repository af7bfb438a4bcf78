"""Finds the parameter that a prior's ``given`` stands for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import units
from .._core.progress import Progress
from ..errors import InputError, warn
from ..grids import tables
from .prior import Prior

#: The usual columns of the properties that the workflows know.
ROCK_NAMES = {
    "impedance": ("impedance", "acousticimpedance", "ai", "ip", "zp"),
    "porosity": units.names("porosity"),
    "permeability": units.names("permeability"),
}
#: With no name to go by, this share of a cube must lie within the range of the wells' column. A
#: few wells miss the tails, but hardly the middle half.
_INSIDE = 0.5


def parameter_given(
    prior: Prior, candidates: Mapping[str, Prior | np.ndarray], columns: Mapping[str, Any]
) -> str | None:
    """The candidate that has the name of ``given``, or else its range; of several, the last.

    ``columns`` are the names that fixed cubes came with.
    """
    given, named, unnamed = prior.given, [], []
    logged = () if prior.data is None else tables.frame("data", prior.data).columns
    others = {units.bare(column) for column in logged} - {units.bare(given)}
    for name, value in reversed(list(candidates.items())):
        column = value.column if isinstance(value, Prior) else columns.get(name)
        if isinstance(value, Prior) and value.data is not None and column is not None:
            # A prior with wells is sure of its column, while a cube may go by any name.
            if units.bare(column) == units.bare(given):
                return name
        elif _meaning(given) in (_meaning(name), _meaning(column)):
            named.append(name)
        elif not {name, _meaning(given)} <= ROCK_NAMES.keys() and _bare(column) not in others:
            unnamed.append(name)
    for name in (*named, *unnamed):
        inside = _share_inside(prior, candidates[name])
        if inside >= _INSIDE or (name in named and inside != 0):
            return name
    return None


def warn_of_no_parent(name: str, prior: Prior) -> None:
    warn(
        f"{name} is given {prior.given!r}, but no fixed cube, and no prior before it, has that "
        "property in the data's units; it is drawn without the cross-plot"
    )


def _bare(column: Any) -> str | None:
    return None if column is None else units.bare(column)


def _meaning(column: Any) -> str | None:
    return next((rock for rock, own in ROCK_NAMES.items() if _bare(column) in own), _bare(column))


def _share_inside(prior: Prior, candidate: Prior | np.ndarray) -> float:
    """Of the candidate's cells, within the data's range of ``given``; NaN if they have none."""
    try:
        known = tables.numbers(tables.frame("data", prior.data), prior.given)
    except InputError:
        return np.nan
    cube = candidate.draw(range(1), 0, Progress())[0] if isinstance(candidate, Prior) else candidate
    values = cube[prior.grid.active_cube]
    low, high = np.float32(np.nanmin(known)), np.float32(np.nanmax(known))
    return float(np.mean((low <= values) & (values <= high)))
