"""A deck's arrays of cells, as its keywords fill and edit them.

The rules are those of FieldProps.cpp and Operate.cpp in OPM's opm-common.
"""

from __future__ import annotations

import math
import re
from typing import Any, Callable

import numpy as np
from numpy.typing import DTypeLike

from ..errors import warn
from . import _geoeas
from ._deck_keywords import BLOCKS, INTEGERS, REGION_EDITS
from ._text import quote
from .decks import Keyword, Record

Box = tuple[slice, ...]

_WHOLE: Box = (slice(None),) * 3
_STARTS_AT_ONE = re.compile(r"NTG|MULT.*|.*NUM|FIP[A-Z]{3}")
_MULTIPLIER = re.compile(r"MULT(PV|[XYZ]-?)")
_DEFAULTS_TO_ZERO = ("PORO", "PERMY", "PERMZ")
_COPIED_DOWN = ("PORO", "PERMX", "PERMY", "PERMZ")
_DEFAULT = rb"\*(?![-+.\dNn])"
_REGIONS = {"F": "FLUXNUM", "M": "MULTNUM", "O": "OPERNUM"}

# A cell's new value, from its own and the record's number.
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "EQUALS": lambda _, number: number,
    "ADD": np.add,
    "MULTIPLY": np.multiply,
    "MINVALUE": np.maximum,
    "MAXVALUE": np.minimum,
}
# A cell's new value, from its own, that of another array, and the record's two numbers.
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "MULTA": lambda own, x, a, b: a * x + b,
    "POLY": lambda own, x, a, b: own + a * x**b,
    "SLOG": lambda own, x, a, b: 10 ** (a + b * x),
    "LOG10": lambda own, x, a, b: np.log10(x),
    "LOGE": lambda own, x, a, b: np.log(x),
    "INV": lambda own, x, a, b: 1 / x,
    "MULTX": lambda own, x, a, b: a * x,
    "ADDX": lambda own, x, a, b: a + x,
    "COPY": lambda own, x, a, b: x,
    "MAXLIM": lambda own, x, a, b: np.minimum(a, x),
    "MINLIM": lambda own, x, a, b: np.maximum(a, x),
    "MULTP": lambda own, x, a, b: a * x**b,
    "ABS": lambda own, x, a, b: np.abs(x),
    "MULTIPLY": lambda own, x, a, b: own * x,
}


class Cubes:
    """``(z, y, x)`` arrays by keyword, NaN where the deck gives no value."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.box = shape, _WHOLE
        self._cubes: dict[str, np.ndarray] = {}
        self._edit_multipliers: dict[str, np.ndarray] = {}
        self._no_porosity = np.zeros(shape, bool)

    def sizes(self, name: str) -> range:
        """The numbers of values that an array may have. Blocks may stop after the top layer."""
        layers, *plan = self._extent
        return range(
            math.prod(plan) * (1 if name in BLOCKS else layers), math.prod(self._extent) + 1
        )

    def reset_box(self) -> None:
        self.box = _WHOLE

    def set_box(self, keyword: Keyword) -> None:
        self.box = box_in(keyword, keyword.record, 0, self.shape, self.box)

    def assign(self, keyword: Keyword, values: np.ndarray) -> None:
        """Put an array's values in the box. A default never replaces a value."""
        name, store = keyword.name, self._store(keyword, keyword.name)
        if lacking := math.prod(self._extent) - values.size:
            values = np.pad(values, (0, lacking), constant_values=np.nan)
        values = values.reshape(self._extent)
        given = ~np.isnan(values)
        has_defaults = not given.all() and keyword.mentions(_DEFAULT)
        if values.shape == self.shape and name not in store and not has_defaults:
            store[name] = values
            return
        cube = self._cube(store, name, values.dtype)
        cells = cube[self.box]
        np.copyto(cells, values, where=given)
        if has_defaults and name in _DEFAULTS_TO_ZERO:
            if name == "PORO":
                self._no_porosity[self.box] |= np.isnan(cells)
            cells[np.isnan(cells)] = 0
        if name in _COPIED_DOWN and keyword.section in ("", "GRID") and not self.box[0].start:
            columns = cube[(slice(None), *self.box[1:])]
            np.copyto(columns, values[0], where=np.isnan(columns))

    def replace(self, name: str, cube: np.ndarray) -> None:
        """Set a whole array, whatever the box."""
        self._cubes[name] = cube

    def edit_boxes(self, keyword: Keyword) -> None:
        """A record without a box keeps the last one's."""
        box, is_operation = self.box, keyword.name == "OPERATE"
        for record in keyword.records:
            box = box_in(keyword, record, 1 if is_operation else 2, self.shape, box)
            self._edit(keyword, record, keyword.name, box, 7)

    def edit_regions(self, keyword: Keyword, usual: str) -> None:
        """``usual`` is the array of regions for a record that names none."""
        for record in keyword.records:
            if keyword.name == "OPERATER":
                number, name = 1, record.item(6, "OPERNUM").upper()
            else:
                letter = record.item(3).upper()
                number, name = 2, _REGIONS.get(letter[:1], letter or usual)
            region = _number(keyword, record, number)
            if name == "MULTNUM" and name not in self._cubes:
                cells = np.full(self.shape, region == 1)
            elif name in self._cubes:
                cells = self._cubes[name] == region
            else:
                _warn_unapplied(keyword, record, name)
                continue
            self._edit(keyword, record, REGION_EDITS[keyword.name], cells, 2)

    def finished(self) -> dict[str, np.ndarray]:
        """The cubes, once the whole deck is read."""
        for name, factors in self._edit_multipliers.items():
            self._cube(self._cubes, name)[...] *= factors
        for name in self._cubes.keys() & {"DX", "DY", "DZ"}:
            for upper, lower in zip(self._cubes[name], self._cubes[name][1:]):
                np.copyto(lower, upper, where=np.isnan(lower))
        if self._no_porosity.any():  # OPM Flow makes these cells inactive.
            self._cubes["PORO"][self._no_porosity & (self._cubes["PORO"] == 0)] = np.nan
        return self._cubes

    @property
    def _extent(self) -> tuple[int, ...]:
        return tuple(len(range(size)[cut]) for size, cut in zip(self.shape, self.box))

    def _store(self, keyword: Keyword, name: str) -> dict[str, np.ndarray]:
        """The multipliers that EDIT builds multiply those of GRID."""
        is_apart = keyword.section == "EDIT" and _MULTIPLIER.fullmatch(name)
        return self._edit_multipliers if is_apart else self._cubes

    def _cube(
        self, store: dict[str, np.ndarray], name: str, dtype: DTypeLike = np.float32
    ) -> np.ndarray:
        if name not in store:
            store[name] = np.full(
                self.shape, 1 if _STARTS_AT_ONE.fullmatch(name) else np.nan, dtype
            )
        return store[name]

    def _edit(
        self, keyword: Keyword, record: Record, edit: str, cells: Box | np.ndarray, operation: int
    ) -> None:
        """Apply one record. ``operation`` is the item at which OPERATE names its function."""
        target = source = record.item(0).upper()
        if edit in ("COPY", "OPERATE"):
            other = record.item(1 if edit == "COPY" else operation + 1).upper()
            source, target = (source, other) if edit == "COPY" else (other, target)
        if not re.fullmatch(r"[A-Z]\S*", target) or not source:
            found = quote(" ".join(record.items))
            message = f"found {found}; expected {keyword.name}'s arrays by their names"
            raise keyword.error(message, record.offset)
        if edit != "EQUALS" and source not in self._cubes and not _STARTS_AT_ONE.fullmatch(source):
            return _warn_unapplied(keyword, record, source)
        is_scalar = keyword.name in _ARITHMETIC
        store = self._store(keyword, target) if is_scalar else self._cubes
        x, cube = self._cube(store, source)[cells], self._cube(store, target)
        with np.errstate(all="ignore"):
            if edit == "COPY":
                cube[cells] = x
            elif edit == "OPERATE":
                a, b = (_number(keyword, record, operation + n, "0") for n in (2, 3))
                function = _operation(keyword, record, operation)
                cube[cells] = _fitted(target, function(cube[cells], x.astype(float), a, b))
            else:
                cube[cells] = _ARITHMETIC[edit](x, _fitted(target, _number(keyword, record, 1)))


def box_in(
    keyword: Keyword, record: Record, first: int, shape: tuple[int, ...], default: Box
) -> Box:
    """The box in six of a record's items. Unless all are defaults, those span the grid."""
    if not any(record.items[first : first + 6]):
        return default
    cuts = []
    for axis, size in enumerate(shape[::-1]):
        low = record.item(first + 2 * axis, "1")
        high = record.item(first + 2 * axis + 1, str(size))
        if not re.fullmatch(r"\d{1,20}", low + high) or not 1 <= int(low) <= int(high) <= size:
            message = f"a box runs from {low} to {high}; expected 1 to {size}"
            raise keyword.error(message, record.offset)
        cuts.append(slice(int(low) - 1, int(high)))
    return tuple(cuts[::-1])


def _fitted(name: str, values: Any) -> Any:
    """An array of codes drops the decimals of what it is given."""
    return np.trunc(values) if INTEGERS.fullmatch(name) else values


def _number(keyword: Keyword, record: Record, index: int, default: str = "") -> float:
    word = record.item(index, default)
    if numbers := _geoeas.numbers_in(word):
        return numbers[0]
    message = f"found {quote(word)} after {record.item(0)}; expected {keyword.name}'s operand"
    raise keyword.error(message, record.offset)


def _operation(keyword: Keyword, record: Record, index: int) -> Callable[..., Any]:
    if (name := record.item(index).upper()) not in _OPERATIONS:
        message = f"found {quote(name)}; expected one of {', '.join(_OPERATIONS)}"
        raise keyword.error(message, record.offset)
    return _OPERATIONS[name]


def _warn_unapplied(keyword: Keyword, record: Record, name: str) -> None:
    message = f"{keyword.name} is not applied to {name}, which has no values here"
    warn(str(keyword.error(message, record.offset)))
