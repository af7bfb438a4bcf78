"""Production as users record it: a Dataset, or a wide or a long table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ...errors import InputError, warn
from ...grids import tables


def long_form(observed: Any, quantities: list[str]) -> pd.DataFrame:
    """A row for each measurement of these: ``well``, ``quantity``, ``time``, ``value``."""
    if isinstance(observed, xr.Dataset):
        if observed.sizes.get("realization", 1) > 1:
            raise InputError("observed is an ensemble; expected one history, as (time, well)")
        present = list(map(str, observed.data_vars))
        table = observed[[q for q in quantities if q in present] or present].to_dataframe()
        table = table.reset_index()
    else:
        table = tables.frame("observed", observed)
        table = table.reset_index(drop=not {"time", "well"} & set(table.index.names))
        present = list(map(str, table.columns))
    wells = table[tables.find_column(table, "well", "observed")]
    times = days("observed", table[tables.find_column(table, "time", "observed")].to_numpy())
    named = None
    if tables.has_column(table, "quantity"):
        named = table[tables.find_column(table, "quantity", "observed")].astype(str)
        present = list(named.unique())

    parts = []
    for quantity in quantities:
        if str(quantity).casefold() not in [name.strip().casefold() for name in present]:
            raise InputError(f"observed lacks {quantity!r}; it has {', '.join(present)}")
        values = tables.numbers(table, quantity if named is None else "value", "observed")
        known = ~np.isnan(values)
        if named is not None:
            known &= (named.str.strip().str.casefold() == quantity.casefold()).to_numpy()
        if not known.any():
            raise InputError(f"observed {quantity} is NaN throughout; leave it out of sigma")
        if (known & (np.isnan(times) | wells.isna().to_numpy())).any():
            raise InputError(f"observed has a {quantity} without a time or a well")
        if np.isin(values[known], tables.MISSING_CODES).any():
            warn(f"observed {quantity} holds {values[known].min():g}; mark gaps with NaN")
        if quantity == "water_cut" and values[known].max() > 1.5:
            warn(f"observed water_cut reaches {values[known].max():g}; expected a fraction, not %")
        rows = {"well": wells.astype(str).to_numpy(), "quantity": quantity, "time": times}
        parts.append(pd.DataFrame({**rows, "value": values})[known])
    return pd.concat(parts, ignore_index=True)


def days(name: str, times: np.ndarray) -> np.ndarray:
    if times.dtype.kind == "m":
        return times / np.timedelta64(1, "D")
    if times.dtype.kind == "M":
        raise InputError(f"{name} has dates for times; subtract the start date, to give days")
    return checks.floats(f"{name}'s time", times)
