"""Numbers that stand for a missing value."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import checks
from ..errors import InputError, warn

# -9966699 is SGeMS's code.
_LIKELY = (-99, -999, -999.25, -999.99, -9999, -9999.25, -9999.99, -99999, -999999, -9966699)
_POSSIBLE = (-1, 999.25, 9999, 99999, 999999)
_HUGE = 1e20
_IRAP = 9_999_900


class Missing:
    """A reader's ``missing`` argument: the codes and words given, or None to look for codes."""

    def __init__(self, missing: Any) -> None:
        given = list(missing) if isinstance(missing, (list, tuple, set, np.ndarray)) else [missing]
        self.guesses = missing is None
        self.words = {word.strip().casefold() for word in given if isinstance(word, str)}
        self._codes: list[Any] = [code for code in given if isinstance(code, numbers.Real)]
        if not self.guesses and not all(isinstance(code, (str, numbers.Real)) for code in given):
            raise InputError(
                f"missing is {checks.describe(missing)}; expected a number, a word or a list"
            )

    def blank(self, path: Any, columns: Mapping[Any, np.ndarray], declared: Any = None) -> None:
        """Put NaN in place of the codes, and of the one that the file itself declares."""
        blanked: list[str] = []
        kept: list[str] = []
        for name, values in columns.items():
            for code in self._codes if declared is None else [*self._codes, declared]:
                with np.errstate(over="ignore"):
                    values[values == values.dtype.type(code)] = np.nan
            for code, where, certain in _suspects(values) if self.guesses else []:
                count = f"{code:.8g} in {name} ({np.count_nonzero(where):,} of {values.size:,})"
                (blanked if certain else kept).append(count)
                if certain:
                    values[where] = np.nan
        if blanked:
            warn(
                f"{path}: took {_listed(blanked)} for missing values, now NaN. Name the codes "
                "with missing=, or keep every number with missing=[]"
            )
        if kept:
            warn(
                f"{path}: kept {_listed(kept)} as data, though it may mark missing values. "
                "Settle it with missing=<code>, or missing=[]"
            )


def _suspects(values: np.ndarray) -> list[tuple[float, np.ndarray, bool]]:
    """Each code that occurs, where, and whether it lies too far from the rest to be data."""
    low, high = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    found, rest = [], ~np.isnan(values)
    if max(-low, high) >= _HUGE:
        huge = np.abs(values) >= _HUGE
        found.append((float(values[huge][0]), huge, True))
        rest &= ~huge
    if low <= _IRAP <= high and (where := values == _IRAP).any():
        # Northings come this high just south of the equator.
        found.append((_IRAP, where, not (rest & ~where & (values > _IRAP / 10)).any()))
        rest &= ~where
    codes = {code: values == values.dtype.type(code) for code in _LIKELY if low <= code + 0.01}
    codes = {code: where for code, where in codes.items() if where.any()}
    for where in codes.values():
        rest &= ~where
    for code, where in codes.items():
        apart = not (rest & (values < code / 2)).any()
        # Amplitudes and elevations pass through -99 all the time.
        if apart or code != -99:
            found.append((code, where, apart))
    for code in _POSSIBLE:
        if low <= code <= high and (where := values == code).any():
            others = values[rest & ~where]
            apart = (others >= 0).all() if code < 0 else (others < code / 10).all()
            if apart and (others % 1).any():
                found.append((code, where, False))
    return found


def _listed(items: list[str]) -> str:
    return ", ".join(items[:4]) + (f" and {len(items) - 4} more" if len(items) > 4 else "")
