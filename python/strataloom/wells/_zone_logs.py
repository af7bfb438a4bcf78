"""Keeping logs to their own zones, where a grid's horizons miss the wells' tops."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, warn
from ..grids import tables
from ..grids.cells import Cells
from . import _columns

_USUAL = ("zonelog", "zone_log", "zone", "zones")
# A top is moved sideways by at most so many cells. A horizontal well may miss one by far more, and
# stretching its logs that far would put rock where it was not found.
_FURTHEST_MOVE = 2
# Every well that grazes a horizon loses a few samples, which is worth no warning.
_NOTABLE_LOSS = 0.1


def codes(table: pd.DataFrame, wanted: Any, grid: Cells, cells: np.ndarray) -> np.ndarray | None:
    """Each sample's zone in the grid's codes, NaN where it is unknown; None for no zone log."""
    is_named = not (wanted is None or isinstance(wanted, bool))
    if wanted is False or (wanted is None and grid.zones is None):
        return None
    if grid.zones is None:
        raise InputError("zone_log is given, but the grid has no zones; use grid.replace(zones=)")
    if wanted is None and _columns.usual_label(table, _USUAL) is None:
        return None
    label = _columns.curve(table, wanted if is_named else None, _USUAL, "Name it", "wells")
    found = _by_name(table, label, getattr(grid, "zone_names", {}))
    compared = (cells >= 0) & ~np.isnan(found)
    agree = found[compared] == grid.zones.flat[cells[compared]]
    if agree.size and agree.mean() < 0.5:
        message = (
            f"the zone log {label!r} has its cell's zone at only {agree.mean():.0%} of the samples "
            f"in the grid, whose zones are {np.unique(grid.zones[grid.active_cube]).tolist()}"
        )
        if wanted is None:
            warn(f"{message}, so it was not used. Renumber it, or insist with zone_log={label!r}")
            return None
        if not agree.any():
            raise InputError(f"{message}; expected the grid's codes or names")
    return found


def _by_name(table: pd.DataFrame, label: Any, names: Any) -> np.ndarray:
    """Names, or codes whose names the file states, go by the grid's names. Others are -1."""
    known = {str(name).strip().casefold(): code for code, name in names.items()}

    def code(name: Any) -> float:
        return known.get(str(name).strip().casefold(), -1)

    column = table[label]
    if pd.to_numeric(column, errors="coerce").count() < column.count():
        return column.astype(object).map(code, na_action="ignore").to_numpy(float, na_value=np.nan)
    numbers = tables.numbers(table, label, "wells")
    stated = table.attrs.get("codes", {}).get(label, {})
    if known and set(known.values()) <= set(map(code, stated.values())):
        return pd.Series(numbers).map(lambda n: code(stated.get(n)), "ignore").to_numpy(float)
    return numbers


def kept_to(
    zones: np.ndarray,
    grid: Cells,
    cells: np.ndarray,
    places: np.ndarray,
    along: np.ndarray,
    names: np.ndarray,
    logged: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's cell in its own zone, or -1, and its place once it has been moved there."""
    cube = np.asarray(grid.zones)
    before, moved = np.where(cells >= 0, cube.flat[cells], -1), places.copy()
    reach = _FURTHEST_MOVE * max(grid.native.Dx, grid.native.Dy)
    placed = np.flatnonzero(~np.isnan(places).any(axis=1))
    for rows in pd.Series(placed).groupby(names[placed].astype(str)).indices.values():
        rows = placed[rows][np.argsort(along[placed[rows]], kind="stable")]
        target = _stretched(zones[rows], before[rows], along[rows], places[rows], reach)
        shifted = target != along[rows]
        for axis in range(3):
            moved[rows[shifted], axis] = np.interp(target[shifted], along[rows], places[rows, axis])
    found = grid.cells_at(moved)
    found[(found >= 0) & ~np.isnan(zones) & (cube.flat[found] != zones)] = -1

    counted = logged & (cells >= 0) & np.isin(zones, np.unique(cube))
    losses = pd.Series(found[counted] < 0).groupby(names[counted].astype(str)).mean()
    if notable := [f"{s:.0%} of {well}" for well, s in losses.items() if s > _NOTABLE_LOSS]:
        warn(
            f"samples in cells of another zone than their zone log's were left out: "
            f"{', '.join(notable)}. Tie the horizons to the wells, or pass zone_log=False"
        )
    return found, moved


def _stretched(
    logged: np.ndarray, gridded: np.ndarray, along: np.ndarray, places: np.ndarray, reach: float
) -> np.ndarray:
    """New distances along one well, which lay each run of a zone on the grid's run of that zone."""
    logged, target = np.nan_to_num(logged, nan=-2), along.copy()
    runs = _runs(gridded)
    for first, last in _runs(logged):
        own = runs[gridded[runs[:, 0]] == logged[first]]
        if logged[first] < 0 or not len(own):
            continue
        overlaps = np.minimum(along[own[:, 1]], along[last]) - np.maximum(
            along[own[:, 0]], along[first]
        )
        ends = []
        for end, goal, outward in zip((first, last), own[overlaps.argmax()], (-1, 1)):
            # Where the log just stops, it does not tell how much further the zone goes.
            is_top = 0 <= end + outward < len(logged) and logged[end + outward] != -2
            is_near = np.hypot(*(places[goal] - places[end])[:2]) <= reach
            ends.append(goal if is_near and (is_top or (end - goal) * outward > 0) else end)
        if ends != [first, last] and ends[0] <= ends[1]:
            run = slice(first, last + 1)
            target[run] = np.interp(along[run], along[[first, last]], along[ends])
    return target


def _runs(codes: np.ndarray) -> np.ndarray:
    """The first and the last index of each run of one code."""
    starts = np.flatnonzero(np.diff(codes, prepend=np.inf))
    return np.column_stack([starts, np.append(starts[1:], len(codes)) - 1])
