"""A table's x, y and z, brought to a grid's units and direction of z."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._core import units
from ..errors import InputError, warn
from . import columns
from .cells import Cells
from .grid import Grid

_NOT_FROM_THE_DATUM = ("md", "tvd", "other tvd")


def placed(table: pd.DataFrame, grid: Cells | None, name: str = "data") -> pd.DataFrame:
    """The table with ``x``, ``y`` and any ``z`` in the grid's units, or else in m and ms, z down.

    A column such as "X (ft)" or "Easting" stays, beside a new ``x``. Placing the result again
    changes nothing.
    """
    labels = {a: label for a in "xyz" if (label := axis_label(table, a, grid, name)) is not None}
    given = {axis: _stated(table, label) for axis, label in labels.items()}
    targets = {a: _target(table, labels[a], given[a], a, grid, name) for a in labels}
    values = {a: columns.in_unit(table, labels[a], targets[a], name) for a in labels}
    if "z" in labels and columns.role(table, labels["z"]) == "owt":
        values["z"] = 2 * values["z"]

    sizes = {a: units.convert(1.0, given[a], targets[a], name) for a in labels}
    assumed = {a: given[a] for a in labels if sizes[a] != 1 and not _grid_unit(grid, a)}
    if grid is not None and assumed and {"x", "y"} <= set(labels):
        unconverted = values | {axis: values[axis] / sizes[axis] for axis in assumed}
        if _is_in_own_units(grid, values, unconverted, assumed, name):
            values, targets = unconverted, targets | assumed

    result = table.copy(deep=False)
    for axis, label in labels.items():
        home = label if str(label).strip().casefold() == axis else axis
        if home != label or given[axis] or columns.is_upward(table, label):
            result = result.assign(**{home: values[axis]})
            columns.restate(result, {home: given[axis] and targets[axis]})
    return result


def axis_label(table: pd.DataFrame, axis: str, grid: Cells | None, name: str) -> Any:
    """The column that holds x, y or z, or None. Only a 3D grid looks for z under another name."""
    if columns.has_column(table, axis):
        return columns.find_column(table, axis, name)
    if axis != "z":
        return columns.holding(table, axis)
    if grid is None or (isinstance(grid, Grid) and grid.nz == 1):
        return None
    in_time = units.kind_of(grid.z_unit) == "time"
    return columns.holding(table, *(("twt", "owt") if in_time else ("tvdss", "elevation")), "z")


def _stated(table: pd.DataFrame, label: Any) -> str:
    unit = columns.unit(table, label)
    return unit if units.is_stated(unit) else ""


def _grid_unit(grid: Cells | None, axis: str) -> str:
    """Empty if the grid states none, or counts cells."""
    unit = grid and (grid.z_unit if axis == "z" else grid.xy_unit)
    return str(unit) if units.find(unit) else ""


def _target(
    table: pd.DataFrame, label: Any, given: str, axis: str, grid: Cells | None, name: str
) -> str:
    """The unit to bring a column to, if it can be that axis of the grid."""
    own, role = _grid_unit(grid, axis), columns.role(table, label)
    if axis != "z":
        return own or "m"
    if role in _NOT_FROM_THE_DATUM:
        raise InputError(
            f"{name}'s {label!r} is stated to be measured along the hole or from the well's own "
            "datum; expected a vertical depth below the grid's datum, as locate_logs gives it"
        )
    kind = "time" if role in ("twt", "owt") else units.kind_of(given)
    if own and {kind, units.kind_of(own)} == {"length", "time"}:
        cure = "pass checkshots to locate_logs" if kind == "length" else "use its depths as z"
        raise InputError(
            f"{name}'s {label!r} is a {kind}{given and ', in ' + given}, but the grid's z is in "
            f"{own}; {cure}, or use a grid whose z is a {kind}"
        )
    return own or ("ms" if kind == "time" else "m")


def _is_in_own_units(
    grid: Cells,
    converted: dict[str, np.ndarray],
    unconverted: dict[str, np.ndarray],
    assumed: dict[str, str],
    name: str,
) -> bool:
    """Whether a grid that states no unit, and so should be in m, was laid out in the table's."""
    inside, as_they_are = (
        int((grid.locate(**places)[0] >= 0).sum()) for places in (converted, unconverted)
    )
    if as_they_are >= max(inside, 1):
        left = "left so, as more of them fit it that way"
        done = left if as_they_are > inside else "converted to m or ms, but fit it either way"
        warn(
            f"{name} has {', '.join(f'{axis} in {unit}' for axis, unit in assumed.items())}, but "
            f"the grid states no unit: they were {done}. Give the grid its xy_unit and z_unit"
        )
    return as_they_are > inside
