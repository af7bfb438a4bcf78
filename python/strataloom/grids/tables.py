"""Checks of point data: tables with x, y and z columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core import arrow, checks
from ..errors import InputError, warn
from .grid import Grid

MISSING_CODES = (-999.0, -999.25, -9999.0, -99999.0)


def frame(name: str, data: Any) -> pd.DataFrame:
    """A DataFrame, from one, from a dict of columns, or from any table that offers Arrow."""
    if isinstance(data, pd.DataFrame):
        return data
    if arrow.offers_table(data):
        return arrow.read_offered_table(name, data)
    columns = checks.instance(name, data, (Mapping,), "a DataFrame or a table that offers Arrow")
    try:
        return pd.DataFrame(columns)
    except ValueError as error:
        raise InputError(f"{name} is not a table: {error}") from None


def find_column(table: pd.DataFrame, wanted: Any, name: str = "data") -> Any:
    """The label of a column: the exact one, or else the only one in another letter case."""
    folded = str(wanted).strip().casefold()
    matches = [label for label in table.columns if label == wanted] or [
        label for label in table.columns if str(label).strip().casefold() == folded
    ]
    if len(matches) != 1:
        found = "more than one column" if matches else "no column"
        present = ", ".join(map(str, table.columns))
        raise InputError(f"{name} has {found} {wanted!r}; its columns are {present}")
    return matches[0]


def has_column(table: pd.DataFrame, wanted: str) -> bool:
    return any(str(label).strip().casefold() == wanted.casefold() for label in table.columns)


def units(table: Any, column: Any) -> dict[str, str]:
    """``{"units": ...}`` if a table's ``attrs`` state a column's unit, as the readers' do."""
    stated = getattr(table, "attrs", {}).get("units")
    folded = {str(k).casefold(): v for k, v in stated.items()} if isinstance(stated, dict) else {}
    unit = folded.get(str(column).casefold())
    return {"units": str(unit)} if unit else {}


def well_column(table: pd.DataFrame) -> Any:
    """The label of the column that names each row's well, or None."""
    usual = (name for name in ("well", "well_name") if has_column(table, name))
    return next((find_column(table, name) for name in usual), None)


def well_names(table: pd.DataFrame, well: Any = None) -> np.ndarray:
    """Each row's well, by column ``well`` or the usual one. With neither, rows that share x and y
    are a well, and get a number.
    """
    label = well_column(table) if well is None else find_column(table, well)
    if label is None:
        return pd.factorize(numbers(table, "x") + 1j * numbers(table, "y"))[0]
    if unnamed := table[label].isna().sum():
        raise InputError(f"data has {unnamed} rows with no well name in {label!r}; name them")
    return table[label].to_numpy()


def numbers(table: pd.DataFrame, wanted: Any, name: str = "data") -> np.ndarray:
    """A column as float64, with NaN where it is empty."""
    label = find_column(table, wanted, name)
    column = table[label].astype(object) if table[label].dtype.kind not in "biuf" else table[label]
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    bad = np.isinf(values) | (np.isnan(values) & column.notna().to_numpy())
    if bad.any():
        raise InputError(
            f"{name} has {checks.describe(column.iloc[bad.argmax()])} in column {label!r}, "
            f"row {table.index[bad.argmax()]}; expected a finite number"
        )
    return values


def samples(
    data: Any, *columns: Any, grid: Grid | None = None, inside: bool = True
) -> pd.DataFrame:
    """The usable rows of point data, with float ``x``, ``y``, ``z`` and ``columns`` so named.

    Other columns are kept. Rows with NaN are left out, with one warning, and so are rows in no
    active cell of ``grid`` unless ``inside`` is false. Checking the result again changes nothing.
    """
    table = frame("data", data)
    if None in columns:
        present = ", ".join(map(str, table.columns))
        raise InputError(f"column is missing; expected the name of one of data's: {present}")
    flat = not has_column(table, "z") and (grid is None or grid.nz == 1)
    names = dict.fromkeys(["x", "y", *([] if flat else ["z"]), *columns])
    checked = {name: numbers(table, name) for name in names}
    table = table.rename(columns={find_column(table, name): name for name in names})
    for name, values in checked.items():
        table[name] = values
    if flat:
        table["z"] = 0.0 if grid is None else grid.z[0]

    reasons = {"with NaN": np.isnan(list(checked.values())).any(axis=0)}
    if grid is not None and inside:
        k, j, i = grid.locate(*places(table).T)
        reasons["outside the grid"] = (k < 0) & ~reasons["with NaN"]
        inactive = (k >= 0) & ~grid.active_cube[k, j, i]
        reasons["in inactive cells"] = inactive & ~reasons["with NaN"]
    left_out = np.any(list(reasons.values()), axis=0)
    counts = ", ".join(f"{rows.sum()} {why}" for why, rows in reasons.items() if rows.any())
    if left_out.all():
        hint = "; compare its coordinates with the grid's origin" if "outside" in counts else ""
        hint += ", or drop z to make a map" if hint and grid and grid.nz == 1 and not flat else ""
        raise InputError(f"data has no usable row ({counts or 'it is empty'}){hint}")
    if left_out.any():
        warn(f"{left_out.sum()} of data's {len(table)} rows were left out: {counts}")
    table = table[~left_out].reset_index(drop=True)
    for column in columns:
        coded = table[column].isin(MISSING_CODES) | (table[column].abs() >= 1e30)
        if coded.any():
            warn(
                f"column {column!r} holds {table[column][coded].iloc[0]:g} in {coded.sum()} rows; "
                "if that means a missing value, replace it with NaN"
            )
    return table


def places(table: pd.DataFrame, name: str = "data") -> np.ndarray:
    """Columns x, y and z, in the form that the engine takes as ``Point[]``."""
    return np.column_stack([numbers(table, axis, name) for axis in "xyz"])


def stacked(wells: Any) -> pd.DataFrame:
    """One table, from a table or from a list of one for each well."""
    if not isinstance(wells, (list, tuple)) or not wells:
        return frame("wells", wells)
    frames = [frame("wells", table) for table in wells]
    named = (t if well_column(t) else t.assign(well=n) for n, t in enumerate(frames))
    return pd.concat(named, ignore_index=True)


def well_numbers(table: pd.DataFrame) -> np.ndarray:
    """Each row's well. Without a ``well`` column, a well is a vertical run, or the whole table."""
    if (label := well_column(table)) is not None:
        return pd.factorize(table[label].astype(str))[0]
    plan = numbers(table, "x", "wells") + 1j * numbers(table, "y", "wells")
    _, wells, counts = np.unique(plan, return_inverse=True, return_counts=True)
    return wells if (counts > 1).all() else np.zeros(len(table), int)
