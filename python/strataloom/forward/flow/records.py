"""Production as users record it: a Dataset, or a wide or a long table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks, units
from ...errors import InputError, warn
from ...grids import columns, tables
from ._runs import QUANTITIES, STATE

#: The unit in which each quantity is simulated, and so compared.
UNITS = QUANTITIES | STATE | {f"{of}_rate": "m³/day" for of in ("gas", "liquid", "injection")}


def long_form(observed: Any, quantities: list[str]) -> pd.DataFrame:
    """A row for each measurement of these: ``well``, ``quantity``, ``time``, ``value``.

    Times are in days, and values in ``UNITS``. ``attrs["stated"]`` has, by quantity, the units
    that ``observed`` stated.
    """
    table = _table(observed, quantities)
    wells = table[tables.find_column(table, "well", "observed")]
    time = tables.find_column(table, "time", "observed")
    times = days("observed", table[time].to_numpy(), columns.unit(table, time, "time"))
    names, parts, stated = _names(wells), [], {}
    for quantity in quantities:
        values, spellings = _values(table, quantity)
        known = ~np.isnan(values)
        if not known.any():
            raise InputError(f"observed {quantity} is NaN throughout; leave it out of sigma")
        if (known & (np.isnan(times) | wells.isna().to_numpy())).any():
            raise InputError(f"observed has a {quantity} without a time or a well")
        if np.isin(values[known], tables.MISSING_CODES).any():
            warn(f"observed {quantity} holds {values[known].min():g}; mark gaps with NaN")
        if found := list(filter(units.is_stated, pd.unique(spellings[known]))):
            stated[quantity], values = found, values.copy()
            target, what = UNITS.get(quantity, found[0]), f"observed {quantity}"
            for unit in found:
                rows = spellings == unit
                values[rows] = units.convert(values[rows], unit, target, what)
        if quantity == "water_cut" and values[known].max() > 1.5:
            warn(f"observed water_cut reaches {values[known].max():g}; expected a fraction, not %")
        measured = {"well": names, "quantity": quantity, "time": times, "value": values}
        parts.append(pd.DataFrame(measured)[known])
    result = pd.concat(parts, ignore_index=True)
    result.attrs = {"stated": stated} if stated else {}
    return result


def days(name: str, times: np.ndarray, unit: Any = None) -> np.ndarray:
    if times.dtype.kind == "m":
        return times / np.timedelta64(1, "D")
    if times.dtype.kind == "M":
        raise InputError(f"{name} has dates for times; subtract the start date, to give days")
    return units.convert(checks.floats(f"{name}'s time", times), unit, "d", f"{name}'s time")


def _table(observed: Any, quantities: list[str]) -> pd.DataFrame:
    if not isinstance(observed, xr.Dataset):
        table = tables.frame("observed", observed)
        indexed = {units.bare(name) for name in table.index.names}
        return table.reset_index(drop=not {"time", "well"} & indexed)
    if observed.sizes.get("realization", 1) > 1:
        raise InputError("observed is an ensemble; expected one history, as (time, well)")
    present = list(map(str, observed.data_vars))
    wanted = [name for name in present if {name, units.split(name)[0]} & set(quantities)]
    table = observed[wanted or present].to_dataframe().reset_index()
    table.attrs = {"units": {n: own.attrs.get("units") for n, own in observed.variables.items()}}
    return table


def _values(table: pd.DataFrame, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    """A quantity in each row, or NaN, and the unit in which the row states it."""
    if not tables.has_column(table, "quantity"):
        _require(tables.has_column(table, quantity), quantity, table.columns)
        unit = tables.units(table, quantity).get("units", "")
        return tables.numbers(table, quantity, "observed"), np.full(len(table), unit, object)

    named = _names(table[tables.find_column(table, "quantity", "observed")])
    present = [name for name in pd.unique(named) if name]
    folded = str(quantity).casefold()
    own = [n for n in present if folded in (n.strip().casefold(), units.split(n)[0].casefold())]
    _require(bool(own), quantity, present)
    spellings = np.full(len(table), tables.units(table, "value").get("units", ""), object)
    for name in own:
        if unit := units.split(name)[1]:
            spellings[named == name] = unit
    for name in ("unit", "units"):
        if tables.has_column(table, name):
            listed = _names(table[tables.find_column(table, name, "observed")])
            spellings = np.where(listed == "", spellings, listed)
    values = tables.numbers(table, "value", "observed")
    return np.where(pd.Series(named).isin(own), values, np.nan), spellings


def _require(found: bool, quantity: str, present: Any) -> None:
    if not found:
        raise InputError(f"observed lacks {quantity!r}; it has {', '.join(map(str, present))}")


def _names(column: pd.Series) -> np.ndarray:
    """A column as text, with "" where it is empty. A blank row makes floats of wells' numbers."""
    blank = column.isna().to_numpy()
    if column.dtype.kind == "f" and blank.any() and not (column[~blank] % 1).any():
        column = column.fillna(0).astype(np.int64)
    return np.where(blank, "", np.array(list(map(str, column.to_numpy())), object))
