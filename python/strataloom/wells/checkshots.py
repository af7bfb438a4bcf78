"""From depth to two-way time."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._core import checks
from .._core.types import Table
from ..errors import InputError, warn
from ..grids import tables
from . import _columns
from ._columns import DEPTHS, RENAME, VERTICAL_DEPTHS


_TIMES = ("twt", "time", "owt")


def depth_to_time(
    depth: ArrayLike, checkshots: Table, *, time_unit: str | None = None
) -> np.ndarray:
    """Two-way times in ms, interpolated between checkshots; NaN beyond them, with a warning.

    Parameters
    ----------
    depth : array
        In m, and of the same kind as the checkshots' depths.
    checkshots : DataFrame
        Depth and two-way time, as its only two columns or as ``md`` (or ``z``) and ``twt``.
        A column ``owt`` is one-way time.
    time_unit : {"s", "ms"}, optional
        By default, the one that gives a velocity that rocks have.

    Examples
    --------
    >>> sl.depth_to_time([500, 1500], {"md": [0, 1000, 2000], "twt": [0, 1.0, 1.8]}).tolist()
    [500.0, 1400.0]
    """
    depths, times = _checkshots(tables.frame("checkshots", checkshots), time_unit)
    return _columns.interpolated(checks.floats("depth", depth), depths, [times], "the checkshots")[
        0
    ]


def depth_label(table: pd.DataFrame) -> Any:
    label = _columns.usual_label(table, (*DEPTHS, *VERTICAL_DEPTHS))
    time = _columns.usual_label(table, _TIMES)
    if label is None and table.shape[1] == 2:
        return next(column for column in table.columns if column != time)
    return _columns.curve(table, label, DEPTHS, RENAME, "checkshots")


def _checkshots(table: pd.DataFrame, unit: Any) -> tuple[np.ndarray, np.ndarray]:
    """Depths in m and two-way times in ms, both rising."""
    depth, time = depth_label(table), _columns.usual_label(table, _TIMES)
    if time is None and table.shape[1] == 2:
        time = next(column for column in table.columns if column != depth)
    time = _columns.curve(table, time, _TIMES, RENAME, "checkshots")
    times = tables.numbers(table, time, "checkshots") * (2 if "owt" in str(time).lower() else 1)
    pairs = np.column_stack([_columns.metres(table, depth, "checkshots"), times])
    pairs = np.unique(pairs[~np.isnan(pairs).any(axis=1)], axis=0)
    # A shot that is no later than a shallower one would need an infinite or negative velocity.
    rising = np.diff(np.maximum.accumulate(pairs[:, 1]), prepend=-np.inf) > 0
    rising &= np.diff(pairs[:, 0], prepend=-np.inf) > 0
    if rising.sum() < max(2, len(pairs) / 2):
        raise InputError(
            "checkshots has too few rows whose time rises with depth; expected most of them"
        )
    if not rising.all():
        warn(
            f"{np.count_nonzero(~rising)} checkshots were left out, the first at "
            f"{pairs[~rising][0, 0]:g} m: their times do not rise with depth"
        )
    depths, times = pairs[rising].T
    velocity = 2 * np.ptp(depths) / np.ptp(times)
    if unit is None and not (1000 < velocity < 9000 or 1 < velocity < 9):
        raise InputError(
            f"checkshots gives {velocity:.4g} m for each unit of time, no rock's velocity in "
            "seconds or in ms; expected depth, then time. If they are right, pass time_unit="
        )
    unit = ("s" if velocity > 100 else "ms") if unit is None else unit
    return depths, times * (1000 if checks.choice("time_unit", unit, ("s", "ms")) == "s" else 1)
