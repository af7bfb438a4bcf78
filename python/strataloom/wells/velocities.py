"""A velocity model from checkshots and from horizons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.types import Table
from ..errors import InputError, warn
from ..forward.seismic.velocity import VelocityModel
from ..grids import columns, tables
from ..grids.surface import Surface
from . import _columns
from .checkshots import POSSIBLE_VELOCITIES, depth_label, depths_and_times

#: A horizon's depth and time are compared at about so many of its nodes.
_NODES_CHECKED = 10_000


def velocity_model(
    checkshots: Table | None = None,
    horizons: Sequence[tuple[Surface, Surface]] = (),
    *,
    velocity: float | None = None,
    time_unit: str | None = None,
) -> VelocityModel:
    """A model that passes through each well's checkshots, and through each horizon.

    Between wells, their time-depth curves count by their inverse squared distances. Horizons then
    stretch the result, or alone give each interval its velocity at each place.

    Parameters
    ----------
    checkshots : DataFrame, optional
        Vertical depth below the grid's datum and two-way time, as :func:`depth_to_time` reads them.
        Several wells need ``well``, ``x`` and ``y``. Time is 0 at that datum unless a row says
        otherwise.
    horizons : list of (depth, time), optional
        Each as two surfaces.
    velocity : float, optional
        In m/s: one for the whole field, in place of checkshots.
    time_unit : {"s", "ms"}, optional
        That of the checkshots, if it is neither stated nor plain from the velocities.

    Examples
    --------
    >>> depth = sl.Surface([[2000, 2000], [2100, 2100]], dx=900, dy=900)
    >>> model = sl.velocity_model(horizons=[(depth, depth * 0.8)])
    >>> model.time(450, 450, [1000, 2050]).round(3).tolist()
    [800.0, 1640.0]
    """
    if velocity is not None:
        if checkshots is not None:
            raise InputError("checkshots and velocity are both given; expected one of them")
        slowness = 2000 / checks.number("velocity", velocity, *POSSIBLE_VELOCITIES)
        checkshots, time_unit = {"z": [0, 1000], "twt": [0, 1000 * slowness]}, "ms"
    pairs = _checked_horizons(horizons)
    if checkshots is None and not pairs:
        raise InputError("checkshots, horizons and velocity are all missing; expected one")
    shots = (
        None if checkshots is None else _curves(tables.frame("checkshots", checkshots), time_unit)
    )
    return VelocityModel(shots, pairs)


def _curves(table: pd.DataFrame, time_unit: str | None) -> pd.DataFrame:
    vertical = columns.holding(table, "z", "tvdss", "elevation")
    if vertical is not None:
        others = (columns.holding(table, role) for role in ("md", "depth"))
        table = table.drop(columns=[label for label in others if label not in (None, vertical)])
    elif columns.role(table, depth_label(table)) in ("md", "tvd", "other tvd"):
        raise InputError(
            f"checkshots' {depth_label(table)!r} is measured along the hole or from the well's own "
            "datum; expected a vertical depth below the grid's datum, as locate_logs gives it"
        )
    axes = [columns.holding(table, axis) for axis in "xy"]
    well = tables.well_column(table)
    if well is None and None not in axes:
        table, well = table.assign(well=tables.well_numbers(table)), "well"
    wells = [("well", table)] if well is None else list(table.groupby(well, sort=False))
    if len(wells) > 1 and None in axes:
        raise InputError("checkshots has several wells but no x and y; expected where each lies")
    curves = []
    for name, rows in wells:
        rows.attrs = table.attrs
        try:
            depths, times = depths_and_times(rows, time_unit)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if depths[0] > 0 and times[0] > 0:
            depths, times = np.append(0, depths), np.append(0, times)
        own = _columns.metres(rows, depth_label(rows), "checkshots")
        x, y = (0.0 if a is None else _deepest(rows, a, own, name) for a in axes)
        curves.append(pd.DataFrame({"well": str(name), "x": x, "y": y, "z": depths, "twt": times}))
    return pd.concat(curves, ignore_index=True)


def _deepest(rows: pd.DataFrame, axis: Any, depths: np.ndarray, name: Any) -> float:
    values = _columns.metres(rows, axis, "checkshots")
    if not (known := ~np.isnan(values + depths)).any():
        raise InputError(f"{name}'s checkshots have no {axis}; expected where the well lies")
    return float(values[known][depths[known].argmax()])


def _checked_horizons(horizons: Any) -> list[tuple[Surface, Surface]]:
    expected = "a list of (depth, time) pairs of surfaces"
    given = list(horizons.values()) if isinstance(horizons, Mapping) else horizons
    found = []
    for number, pair in enumerate(checks.instance("horizons", given, (list, tuple), expected)):
        name = f"horizons[{number}]"
        if not isinstance(pair, (list, tuple)) or [type(own) for own in pair] != [Surface] * 2:
            raise InputError(f"{name} is {checks.describe(pair)}; expected {expected}")
        depth, time = pair[0].in_units("m", "m"), pair[1].in_units("m", "ms")
        stride = max(1, depth.values.size // _NODES_CHECKED)
        x, y, z = (values.ravel()[::stride] for values in (*depth.nodes, depth.values))
        times = time.at(x, y)
        if not (known := ~np.isnan(z + times)).any():
            raise InputError(f"{name}'s depth and time do not overlap; compare their coordinates")
        mean = 2000 * z[known].mean() / times[known].mean()
        if not POSSIBLE_VELOCITIES[0] < mean < POSSIBLE_VELOCITIES[1] or z[known].mean() < 0:
            raise InputError(
                f"{name} gives a mean velocity of {mean:.4g} m/s; expected depth in m and then "
                "two-way time in ms, both positive down"
            )
        found.append((z[known].mean(), times[known].mean(), depth, time))
    found.sort(key=lambda horizon: horizon[0])
    if (np.diff([horizon[1] for horizon in found]) < 0).any():
        warn("a deeper horizon has an earlier time; wherever that is so, it is left out")
    return [horizon[2:] for horizon in found]
