"""Where a log's samples lie, in depth or in time."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks, _tables
from .._bridge import engine
from ..errors import InputError, warn
from . import _columns
from ._columns import DEPTHS

_INCLINATIONS = ("inclination", "inc", "incl", "dev", "devi")
_AZIMUTHS = ("azimuth", "azi", "azim", "az", "hazi")
_TIMES = ("twt", "time", "owt")
_VERTICAL_DEPTHS = ("z", "tvdss")
_RENAME = "Rename one, as with read_table's columns="


def well_path(survey: Any, head: Any, *, step: float = 1.0) -> pd.DataFrame:
    """A well's path from its deviation survey, by minimum curvature.

    Parameters
    ----------
    survey : DataFrame
        Columns ``md``, ``inclination`` and ``azimuth``: m along the hole, degrees from the
        vertical, and degrees clockwise from grid north.
    head : (x, y, z)
        Where ``md`` is 0. z is down, so a kelly bushing 30 m above the datum has z = -30.
    step : float
        The spacing, in m, of the points that are added between stations.

    Returns
    -------
    pandas.DataFrame
        ``md``, ``x``, ``y`` and ``z``.

    Examples
    --------
    >>> survey = {"md": [0, 1000, 1500], "inclination": [0, 0, 60], "azimuth": [0, 0, 90]}
    >>> sl.well_path(survey, head=(0, 0, -30)).iloc[-1].round().tolist()
    [1500.0, 239.0, 0.0, 1383.0]
    """
    table, origin = _tables.frame("survey", survey), _checks.vector("head", head)
    if len(origin) != 3:
        raise InputError(f"head has {len(origin)} values; expected (x, y, z)")
    labels = [
        _columns.curve(table, None, n, _RENAME, "survey")
        for n in (DEPTHS, _INCLINATIONS, _AZIMUTHS)
    ]
    md, inclination, azimuth = (_columns.metres(table, label, "survey") for label in labels)
    azimuth = np.where(inclination == 0, 0, azimuth)
    fine = (
        (np.diff(md, prepend=-1e-9) > 0)
        & (0 <= inclination)
        & (inclination <= 180)
        & ~np.isnan(azimuth)
    )
    if not fine.all() or not md.any():
        place = f"in row {table.index[fine.argmin()]}" if not fine.all() else "with no length"
        raise InputError(
            f"survey has a station {place} that cannot be used; expected md rising from 0, "
            "an inclination from 0 to 180 and an azimuth"
        )
    if md[0] > 0:
        md, inclination, azimuth = (np.append(0.0, values) for values in (md, inclination, azimuth))
    at = np.union1d(md, np.arange(0, md[-1], _checks.number("step", step, md[-1] / 1e7)))
    places = origin + engine.MinimumCurvature.Offsets(md, inclination, azimuth, at).reshape(-1, 3)
    return pd.DataFrame({"md": at, **dict(zip("xyz", places.T))})


def depth_to_time(depth: Any, checkshots: Any, *, time_unit: str | None = None) -> np.ndarray:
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
    depths, times = _checkshots(_tables.frame("checkshots", checkshots), time_unit)
    return _interpolated(_checks.floats("depth", depth), depths, [times], "the checkshots")[0]


def locate_logs(
    logs: Any,
    path: Any,
    checkshots: Any = None,
    *,
    depth: str | None = None,
    time_unit: str | None = None,
) -> pd.DataFrame:
    """Logs with the ``x``, ``y`` and ``z`` of each sample, its ``md`` in m, and its ``well``.

    Parameters
    ----------
    logs : DataFrame
        One well's curves against measured depth.
    path : DataFrame or (x, y, z)
        Columns ``md``, ``x``, ``y`` and ``z``; a track with no header, which has x, y, z and md
        in that order; or the head of a vertical well.
    checkshots : DataFrame, optional
        As in :func:`depth_to_time`. With them ``z`` is two-way time in ms, and ``tvdss`` the depth.
        They are against measured depth, unless their column is called ``z`` or ``tvdss``.
    depth : str, optional
        The column of measured depth; by default one called MD, DEPT or DEPTH.

    Examples
    --------
    >>> logs = pd.DataFrame({"DEPT": [1030.0, 1031.0], "GR": [45, 80]})
    >>> sl.locate_logs(logs, (606554, 6080126, -30))["z"].tolist()
    [1000.0, 1001.0]
    """
    table = _tables.frame("logs", logs)
    label = _columns.curve(table, depth, DEPTHS, "Name it with depth=", "logs")
    md = _columns.metres(table, label, "logs")
    added: dict[str, Any] = {"md": md, **dict(zip("xyz", _along(path, md)))}
    if checkshots is not None:
        shots = _tables.frame("checkshots", checkshots)
        vertical = _depth_label(shots) == _columns.usual_label(shots, _VERTICAL_DEPTHS)
        added["tvdss"] = added["z"]
        added["z"] = depth_to_time(added["z"] if vertical else md, shots, time_unit=time_unit)
    header = table.attrs.get("well")
    if not _tables.has_column(table, "well") and isinstance(header, dict) and header.get("WELL"):
        added["well"] = header["WELL"]
    replaced = [column for column in table.columns if str(column).strip().casefold() in added]
    return table.drop(columns=replaced).assign(**added)


def _along(path: Any, md: np.ndarray) -> list[np.ndarray]:
    if isinstance(path, (tuple, list, np.ndarray)) and np.shape(path) == (3,):
        x, y, z = _checks.vector("path", path)
        return [np.full_like(md, x), np.full_like(md, y), z + md]
    table = _tables.frame("path", path)
    if list(table.columns) == [0, 1, 2, 3]:
        table = table.set_axis(["x", "y", "z", "md"], axis=1)
    usual = DEPTHS, ("x", "easting"), ("y", "northing"), _VERTICAL_DEPTHS
    labels = [_columns.curve(table, None, names, _RENAME, "path") for names in usual]
    points = np.column_stack([_columns.metres(table, label, "path") for label in labels])
    if len(points) < 2 or np.isnan(points).any():
        raise InputError("path is one point or holds NaN; expected two or more whole rows")
    along, *place = points[np.argsort(points[:, 0], kind="stable")].T
    if place[2][-1] < place[2][0]:
        raise InputError("path's z falls along the well; expected depths, which are positive down")
    return _interpolated(md, along, place, "the path")


def _depth_label(table: pd.DataFrame) -> Any:
    label = _columns.usual_label(table, (*DEPTHS, *_VERTICAL_DEPTHS))
    time = _columns.usual_label(table, _TIMES)
    if label is None and table.shape[1] == 2:
        return next(column for column in table.columns if column != time)
    return _columns.curve(table, label, DEPTHS, _RENAME, "checkshots")


def _checkshots(table: pd.DataFrame, unit: Any) -> tuple[np.ndarray, np.ndarray]:
    """Depths in m and two-way times in ms, both rising."""
    depth, time = _depth_label(table), _columns.usual_label(table, _TIMES)
    if time is None and table.shape[1] == 2:
        time = next(column for column in table.columns if column != depth)
    time = _columns.curve(table, time, _TIMES, _RENAME, "checkshots")
    times = _tables.numbers(table, time, "checkshots") * (2 if "owt" in str(time).lower() else 1)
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
    return depths, times * (1000 if _checks.choice("time_unit", unit, ("s", "ms")) == "s" else 1)


def _interpolated(at: np.ndarray, depths: np.ndarray, curves: Any, what: str) -> list[np.ndarray]:
    beyond = (at < depths[0] - 1e-6) | (at > depths[-1] + 1e-6)
    if beyond.any():
        warn(
            f"{np.count_nonzero(beyond):,} of {at.size:,} samples lie beyond {what}, from "
            f"{depths[0]:g} to {depths[-1]:g} m, and get NaN"
        )
    return [np.where(beyond, np.nan, np.interp(at, depths, curve)) for curve in curves]
