"""From a log's samples to a grid's cells."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Sequence, cast

import numpy as np
import pandas as pd

from .._core import checks
from .._core.bridge import engine
from .._core.types import Table
from ..errors import warn
from ..grids import on_grid, tables
from ..grids.grid import Grid, checked_grid
from . import _columns

_AVERAGES = ("arithmetic", "geometric", "harmonic", "backus", "most_frequent")


def block_logs(
    grid: Grid,
    wells: Table | Sequence[Table],
    columns: Mapping[str, str] | Sequence[str] | str,
    *,
    density: str | None = None,
) -> pd.DataFrame:
    """Average logs in each cell that a well passes through.

    Samples count by the length that they stand for. Logs run on above and below a model, so
    samples outside it are passed over; only a well that misses it altogether gets a warning.

    Parameters
    ----------
    grid : Grid
    wells : DataFrame, or a list of them
        With ``x``, ``y`` and ``z``, as :func:`locate_logs` gives them.
    columns : dict, or names
        Each column's average: "arithmetic", "geometric" or "harmonic" (permeability), "backus"
        (impedance) or "most_frequent" (facies). Names alone are arithmetic.
    density : str, optional
        The density column, which "backus" needs where z is depth and not time.

    Returns
    -------
    pandas.DataFrame
        A row for each well and cell: ``well``, the cell's centre, the columns and ``samples``.

    Examples
    --------
    >>> log = pd.DataFrame({"x": 0.5, "y": 0.5, "z": [0.5, 1.5, 2.5, 3.5], "perm": [1, 100, 4, 9]})
    >>> cells = sl.block_logs(sl.Grid(nx=1, ny=1, nz=2, dz=2), log, {"perm": "geometric"})
    >>> cells["perm"].round(6).tolist()
    [10.0, 6.0]
    """
    checked_grid(grid)
    is_default = not isinstance(columns, Mapping)
    if is_default:
        columns = dict.fromkeys(checks.labels("columns", columns), "arithmetic")
    table = tables.stacked(wells, grid, [*columns, *filter(None, [density]), "md"])
    places = tables.places(table, "wells")
    logs = {name: tables.numbers(table, name, "wells") for name in columns}
    well, cells = tables.well_numbers(table), grid.native.CellsAt(places)
    used = (cells >= 0) & ~np.all(np.isnan(list(logs.values())), axis=0)
    used &= grid.active_cube.flat[cells]
    label = tables.well_column(table)
    names = well if label is None else table[label].to_numpy()
    _columns.report_misses(names, well, used, grid)

    keys, first, inverse, counts = np.unique(
        well[used] * np.int64(grid.size) + cells[used],
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    k, column = np.divmod(keys % grid.size, grid.nx * grid.ny)
    x, y = grid.native.ColumnCentres()
    blocked = {"well": names[used][first], "x": x[column], "y": y[column], "z": grid.z[k]}
    along = tables.numbers(table, "md" if tables.has_column(table, "md") else "z", "wells")
    for name, average in cast("dict[str, str]", columns).items():
        values = logs[name][used]
        if is_default and on_grid.are_codes(values):
            warn(
                f"column {name!r} looks like facies codes, but is averaged; pass "
                f"{{{name!r}: 'most_frequent'}}, or 'arithmetic' if that is meant"
            )
        is_backus = checks.choice(f"columns[{name!r}]", average, _AVERAGES) == "backus"
        if average in ("geometric", "harmonic", "backus"):
            _columns.require_positive(values[values != 0] if not is_backus else values, name)
        weights = _columns.spans(places[:, 2] if is_backus else along, well)[used]
        if is_backus and density is not None:
            # A thickness h takes the time h / v = h density / impedance.
            weights *= tables.numbers(table, density, "wells")[used] / values
        blocked[name] = engine.Blocking.Average(
            len(keys), inverse.astype(np.int32), values, weights, average
        )
        if average == "most_frequent" and not (blocked[name] % 1).any():
            blocked[name] = blocked[name].astype(int)
    result = pd.DataFrame({**blocked, "samples": counts})
    units = {name: tables.units(table, name).get("units") for name in columns}
    # The centres of cells are in the units of the logs' places, if those were stated.
    units |= {axis: tables.units(table, axis).get("units") for axis in "xyz"}
    if any(units.values()):
        result.attrs["units"] = {name: unit for name, unit in units.items() if unit}
    return result
