"""The items of a deck's records as numbers in metric units, words and dates."""

from __future__ import annotations

import datetime
import functools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from .._core import units
from ..errors import InputError
from . import _dates, _geoeas
from ._text import quote
from .decks import Keyword, Record

# Time, length, pressure, liquid at the surface, gas at the surface, reservoir volume, density.
_STATED = {
    "METRIC": ("day", "m", "bar", "sm3", "sm3", "rm3", "kg/m3"),
    "FIELD": ("day", "ft", "psi", "stb", "Mscf", "rb", "lb/ft3"),
    "LAB": ("h", "cm", "atm", "scc", "scc", "rcc", "g/cc"),
    "PVT-M": ("day", "m", "atm", "sm3", "sm3", "rm3", "kg/m3"),
}


class Units(NamedTuple):
    """The size of a deck's units in days, metres, bar, m³ and kg/m³."""

    time: float
    length: float
    pressure: float
    liquid: float
    gas: float
    reservoir: float
    density: float

    @staticmethod
    @functools.cache
    def of(system: str) -> Units:
        """Those of METRIC, FIELD, LAB or PVT-M."""
        pairs = zip(_STATED[system], _STATED["METRIC"])
        return Units(*(units.convert(1.0, own, ours, system) for own, ours in pairs))

    @property
    def transmissibility(self) -> float:
        """In m³ cP/day/bar."""
        return self.reservoir / self.time / self.pressure


class Items:
    """One record, whose items count from 1, as in the manuals."""

    def __init__(self, keyword: Keyword, record: Record | None = None) -> None:
        self.keyword, self._record = keyword, keyword.record if record is None else record

    @classmethod
    def each(cls, keyword: Keyword) -> list[Items]:
        """Those of a keyword's records."""
        return [cls(keyword, record) for record in keyword.records]

    def __len__(self) -> int:
        return len(self._record.items)

    def text(self, item: int, default: str = "") -> str:
        return self._record.item(item - 1, default)

    def word(self, item: int, options: Sequence[str], default: str = "") -> str:
        """One of some words, in capitals. With no default it must be given."""
        word = self.text(item, default).upper()
        if word not in options:
            raise self.expected(item, f"one of {', '.join(filter(None, options))}")
        return word

    def optional(self, item: int, unit: float = 1.0) -> float | None:
        """A number times ``unit``, or None for a default."""
        if not (text := self.text(item)):
            return None
        numbers = _geoeas.numbers_in(text)
        if not numbers or len(numbers) > 1 or not math.isfinite(numbers[0]):
            raise self.expected(item, "a number")
        return numbers[0] * unit

    def number(
        self, item: int, default: float | None = None, unit: float = 1.0, least: float = -math.inf
    ) -> float:
        """A number times ``unit``. The default is metric; with none, it must be given."""
        value = self.optional(item, unit)
        value = default if value is None else value
        if value is None or value < least:
            raise self.expected(item, "a number" + f" of {least:g} or more" * (least > -math.inf))
        return value

    def integer(
        self, item: int, default: int | None = None, low: int = -(2**31), high: int = 2**31
    ) -> int:
        text = self.text(item, "" if default is None else str(default))
        if not re.fullmatch(r"[-+]?\d{1,12}", text) or not low <= int(text) <= high:
            limits = f" from {low}" * (low > -(2**31)) + f" to {high}" * (high < 2**31)
            raise self.expected(item, f"a whole number{limits}")
        return int(text)

    def date(self) -> datetime.datetime:
        """The record as day, month, year and perhaps a time, to the second."""
        spelt = " ".join(self.text(item) for item in range(1, 5)).strip()
        found = _dates.parts(spelt)
        try:
            if found and "name" in found and "day" in found and len(found["year"]) == 4:
                names = ("year", "month", "day", "hour", "minute", "second")
                year, month, day, *clock = (int(float(found[name] or 0)) for name in names)
                since = datetime.timedelta(hours=clock[0], minutes=clock[1], seconds=clock[2])
                return datetime.datetime(year, month, day) + since
        except (ValueError, OverflowError):
            pass
        raise self.error(f"{self.keyword.name} has {quote(spelt)}; expected a date: 1 JAN 2000")

    def describe(self, item: int) -> str:
        """Such as "item 4 of WCONPROD is 'x'"."""
        found = quote(self.text(item)) if self.text(item) else "a default"
        return f"item {item} of {self.keyword.name} is {found}"

    def expected(self, item: int, wanted: str) -> InputError:
        return self.error(f"{self.describe(item)}; expected {wanted}")

    def error(self, message: str) -> InputError:
        """An error that names the file and the record's line."""
        return self.keyword.error(message, self._record.offset)
