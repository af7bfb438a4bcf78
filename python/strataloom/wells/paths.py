"""Where a log's samples lie, in depth or in time."""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np
import pandas as pd

from .._core import checks
from .._core.bridge import engine
from .._core.types import Table
from ..errors import InputError
from ..grids import tables
from . import _columns
from ._columns import DEPTHS, RENAME, VERTICAL_DEPTHS
from .checkshots import depth_label, depth_to_time

_INCLINATIONS = ("inclination", "inc", "incl", "dev", "devi")
_AZIMUTHS = ("azimuth", "azi", "azim", "az", "hazi")


def well_path(survey: Table, head: Sequence[float], *, step: float = 1.0) -> pd.DataFrame:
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
    table, origin = tables.frame("survey", survey), checks.vector("head", head)
    if len(origin) != 3:
        raise InputError(f"head has {len(origin)} values; expected (x, y, z)")
    usual = DEPTHS, _INCLINATIONS, _AZIMUTHS
    labels = [_columns.curve(table, None, names, RENAME, "survey") for names in usual]
    md, inclination, azimuth = (_columns.metres(table, label, "survey") for label in labels)
    azimuth = np.where(inclination == 0, 0, azimuth)
    fine = (np.diff(md, prepend=-1e-9) > 0) & (np.abs(inclination - 90) <= 90) & ~np.isnan(azimuth)
    if not fine.all() or not md.any():
        place = f"in row {table.index[fine.argmin()]}" if not fine.all() else "with no length"
        raise InputError(
            f"survey has a station {place} that cannot be used; expected md rising from 0, "
            "an inclination from 0 to 180 and an azimuth"
        )
    if md[0] > 0:
        md, inclination, azimuth = (np.append(0.0, values) for values in (md, inclination, azimuth))
    at = np.union1d(md, np.arange(0, md[-1], checks.number("step", step, md[-1] / 1e7)))
    places = origin + engine.MinimumCurvature.Offsets(md, inclination, azimuth, at).reshape(-1, 3)
    return pd.DataFrame({"md": at, **dict(zip("xyz", places.T))})


def locate_logs(
    logs: Table,
    path: Table,
    checkshots: Table | None = None,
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
    table = tables.frame("logs", logs)
    label = _columns.curve(table, depth, DEPTHS, "Name it with depth=", "logs")
    md = _columns.metres(table, label, "logs")
    added: dict[str, Any] = {"md": md, **dict(zip("xyz", _along(path, md)))}
    if checkshots is not None:
        shots = tables.frame("checkshots", checkshots)
        vertical = depth_label(shots) == _columns.usual_label(shots, VERTICAL_DEPTHS)
        added["tvdss"] = added["z"]
        added["z"] = depth_to_time(added["z"] if vertical else md, shots, time_unit=time_unit)
    header = table.attrs.get("well")
    if not tables.has_column(table, "well") and isinstance(header, dict) and header.get("WELL"):
        added["well"] = header["WELL"]
    replaced = [column for column in table.columns if str(column).strip().casefold() in added]
    return table.drop(columns=replaced).assign(**added)


def _along(path: Any, md: np.ndarray) -> list[np.ndarray]:
    if isinstance(path, (tuple, list, np.ndarray)) and np.shape(path) == (3,):
        x, y, z = checks.vector("path", path)
        return [np.full_like(md, x), np.full_like(md, y), z + md]
    table = tables.frame("path", path)
    if list(table.columns) == [0, 1, 2, 3]:
        table = table.set_axis(["x", "y", "z", "md"], axis=1)
    usual = DEPTHS, ("x", "easting"), ("y", "northing"), VERTICAL_DEPTHS
    labels = [_columns.curve(table, None, names, RENAME, "path") for names in usual]
    points = np.column_stack([_columns.metres(table, label, "path") for label in labels])
    if len(points) < 2 or np.isnan(points).any():
        raise InputError("path is one point or holds NaN; expected two or more whole rows")
    along, *place = points[np.argsort(points[:, 0], kind="stable")].T
    if place[2][-1] < place[2][0]:
        raise InputError("path's z falls along the well; expected depths, which are positive down")
    return _columns.interpolated(md, along, place, "the path")
