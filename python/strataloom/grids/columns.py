"""A table's columns: which is which, and what its header and ``attrs`` state of each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks, units
from ..errors import InputError


def matching(table: pd.DataFrame, wanted: Any) -> list[Any]:
    """The labels that are this name: exactly, else in any letter case, else but for a unit."""
    folded = _folded(checks.label("column", wanted))
    return (
        [label for label in table.columns if label == wanted]
        or [label for label in table.columns if _folded(label) == folded]
        or [label for label in table.columns if _folded(units.split(label)[0]) == folded]
    )


def find_column(table: pd.DataFrame, wanted: Any, name: str = "data") -> Any:
    """The label of a column: the exact one, or else the only one that differs from it in letter
    case or by a unit, as "Poro (%)" does from "poro".
    """
    matches = matching(table, wanted)
    if len(matches) != 1:
        found = "more than one column" if matches else "no column"
        present = ", ".join(map(str, table.columns))
        raise InputError(f"{name} has {found} {wanted!r}; its columns are {present}")
    return matches[0]


def has_column(table: pd.DataFrame, wanted: str) -> bool:
    return bool(matching(table, wanted))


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


def in_unit(table: pd.DataFrame, label: Any, to: str, name: str = "data") -> np.ndarray:
    """A column in the unit ``to``, which it is taken to have if it states none.

    Elevations become depths.
    """
    label = find_column(table, label, name)
    stated = unit(table, label, units.kind_of(to))
    values = units.convert(numbers(table, label, name), stated, to, f"{name}'s {label!r}")
    return 0 - values if is_upward(table, label) else values


def unit(table: Any, label: Any, kind: str | None = None) -> str:
    """A column's unit, from ``attrs`` or from its header; "" if neither tells.

    With the ``kind`` of unit that is expected, any name may end in one: "Level_ft".
    """
    listed, own = _listed(table, "units", label), units.split(label, kind)[1]
    first, second = units.find(listed, kind), units.find(own, kind)
    if first and second and first.kind == second.kind and first[2:] != second[2:]:
        raise InputError(
            f"column {label!r} is in {own!r} by its name, but in {listed!r} by its row of units "
            "or attrs['units']; expected one unit"
        )
    return listed if units.is_stated(listed) or not own else own


def role(table: Any, label: Any) -> str | None:
    """What a column holds, by its name, its unit and a LAS file's description of it."""
    return units.role(label, *(_listed(table, key, label) for key in ("units", "descriptions")))


def holding(table: pd.DataFrame, *roles: str) -> Any:
    """The label of the column with the first of these roles that any has, or None."""
    found = [(role(table, label), label) for label in table.columns]
    for wanted in roles:
        if labels := [label for own, label in found if own == wanted]:
            usual = units.names(wanted)
            return min(
                labels, key=lambda label: (*usual, units.bare(label)).index(units.bare(label))
            )
    return None


def is_upward(table: Any, label: Any) -> bool:
    """Whether a column is stated to be an elevation, or a time that is negative downward."""
    listed = _folded(_listed(table, "positive", label))
    if listed not in ("", "up", "down"):
        raise InputError(f"attrs['positive'] is {listed!r} for {label!r}; expected 'up' or 'down'")
    return listed == "up" if listed else role(table, label) == "elevation"


def restate(table: pd.DataFrame, stated: Mapping[Any, str], gone: Any = ()) -> None:
    """Give new or converted columns their units, and forget all that was stated under their
    labels and those in ``gone``. The dicts in ``attrs`` are shared, so they are replaced.
    """
    stale = {_folded(label) for label in (*stated, *gone)}
    attrs = dict(table.attrs)
    for key in ("units", "positive", "descriptions"):
        if isinstance(attrs.get(key), Mapping):
            attrs[key] = {k: v for k, v in attrs[key].items() if _folded(k) not in stale}
    if known := {label: unit for label, unit in stated.items() if unit}:
        listed = attrs.get("units")
        attrs["units"] = {**(listed if isinstance(listed, Mapping) else {}), **known}
    table.attrs = attrs


def _listed(table: Any, key: str, label: Any) -> str:
    """A column's entry in one of the dicts in ``attrs``."""
    entries = getattr(table, "attrs", {}).get(key)
    if not isinstance(entries, Mapping):
        return ""
    if label in entries:
        return str(entries[label] or "")
    return next((str(v or "") for k, v in entries.items() if _folded(k) == _folded(label)), "")


def _folded(label: Any) -> str:
    return str(label).strip().casefold()
