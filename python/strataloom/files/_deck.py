"""The grid keywords of an Eclipse deck or a GRDECL file."""

from __future__ import annotations

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import warn
from . import _geoeas, _numbers
from . import _deck_keywords as keywords
from . import _deck_syntax as syntax
from ._streams import MOST_CELLS
from ._text import Text, quote

Box = tuple[slice, ...]

_MOST_INCLUDES, _DEEPEST_INCLUDE = 1000, 20


class Deck:
    """Cubes by keyword, after the deck's own edits, and the keywords that give the geometry."""

    def __init__(self, shape: tuple[int, ...] | None, encoding: str | None) -> None:
        self.shape, self.unit, self.on_map = shape, "", False
        self.cubes: dict[str, np.ndarray] = {}
        self.geometry: dict[str, np.ndarray] = {}
        self.integers: set[str] = set()
        self._encoding, self._all_keywords, self._ended = encoding, True, False
        self._box: Box = (slice(None),) * 3
        self._open: list[Path] = []
        self._includes = 0
        self._aliases: dict[str, str] = {}

    def read(self, text: Text) -> None:
        self._open.append(text.path.resolve())
        self._ended, at = False, 0
        while not self._ended and (at := syntax.after_gap(text, at)) < len(text.data):
            keyword = syntax.KEYWORD.match(text.data, at)
            if keyword is None:
                raise _numbers.not_a_number(text, at, "a keyword")
            at = self._keyword(text, keyword[0].decode().upper(), keyword.end())
        self._open.pop()

    def _keyword(self, text: Text, name: str, at: int) -> int:
        """Act on the keyword that ends at ``at``, and return where its data end."""
        if name in ("SPECGRID", "DIMENS", "INCLUDE", "BOX", "GRIDUNIT"):
            items, end = syntax.record(text, at, name)
            if name == "INCLUDE":
                self._include(text, at, "".join(items[:1]))
            elif name == "BOX":
                self._box = self._read_box(text, at, items, self._box)
            elif name == "GRIDUNIT":
                self.unit, self.on_map = "".join(items[:1]).upper(), items[1:2] == ["MAP"]
            else:
                self._set_shape(text, at, items)
            return end
        if name in keywords.UNAPPLIED:
            warn(f"{text.place(at)}: {name} is not applied, so a simulator may see other values")
        if name in keywords.EDITS or name in ("COPY", "PATHS", *keywords.UNAPPLIED_EDITS):
            return self._records(text, name, at)
        if keywords.is_array(name) and name not in keywords.PASSED:
            return self._array(text, name, at)
        if name in keywords.SECTIONS or name == "ENDBOX":
            self._box = (slice(None),) * 3
            self._all_keywords = keywords.SECTIONS.get(name, self._all_keywords)
            return text.line_end(at)
        self._ended, self.unit = name in keywords.ENDS, keywords.UNITS.get(name, self.unit)
        if name in keywords.FLAGS and self._all_keywords:
            return at
        if name in keywords.SKIPS:
            closing = re.compile(rb"(?m)^\s*" + keywords.SKIPS[name]).search(text.data, at)
            return closing.end() if closing else len(text.data)
        if name == "TITLE":
            return text.line_end(text.line_end(at))
        first = syntax.after_gap(text, at)
        if self._all_keywords and name not in keywords.RESERVED and first < len(text.data):
            if text.data[first] in b"0123456789+-.":
                return self._array(text, name, at)
            if not syntax.LONE_KEYWORD.match(text.data, text.data.rfind(b"\n", 0, first) + 1):
                warn(f"{text.place(at)}: skipped the keyword {name}")
        following = syntax.LONE_KEYWORD.search(text.data, text.line_end(at))
        return following.start() if following else len(text.data)

    def _set_shape(self, text: Text, at: int, items: list[str]) -> None:
        if len(items) < 3 or not all(re.fullmatch(r"0*[1-9]\d{0,30}", item) for item in items[:3]):
            raise text.error(at, f"found {quote(' '.join(items))}; expected nx, ny and nz")
        shape = tuple(int(item) for item in items[2::-1])
        check_shape(text, at, shape, self.shape)
        self.shape = shape

    def _known_shape(self, text: Text, at: int) -> tuple[int, ...]:
        if self.shape is None:
            raise text.error(at, "no SPECGRID or DIMENS gives the grid's size; pass grid=")
        return self.shape

    def _include(self, text: Text, at: int, name: str) -> None:
        name = re.sub(r"\$(\w+)", lambda m: self._aliases.get(m[1], m[0]), name).replace("\\", "/")
        folders = self._open[0].parent, text.path.parent
        places = [folder / (name + ending) for folder in folders for ending in ("", ".gz")]
        path = next((place for place in places if os.path.isfile(place)), None)
        self._includes += 1
        if path is None:
            raise text.error(at, f"INCLUDE names {name!r}; expected a file at {places[0]}")
        if path.resolve() in self._open:
            raise text.error(at, f"INCLUDE {name!r} makes a loop: that file is being read")
        if self._includes > _MOST_INCLUDES or len(self._open) > _DEEPEST_INCLUDE:
            limit = f"{_MOST_INCLUDES} files, nested {_DEEPEST_INCLUDE} deep"
            raise text.error(at, f"too many INCLUDE keywords; the limit is {limit}")
        self.read(Text(path, self._encoding, may_be_empty=True))

    def _array(self, text: Text, name: str, at: int) -> int:
        end = syntax.slash(text, at)
        numbers = _numbers.Numbers(memoryview(text.data)[at:end], deck=True)
        if numbers.count > MOST_CELLS:
            raise text.error(
                at, f"{name} has {numbers.count:,} values; the limit is {MOST_CELLS:,}"
            )
        sizes = [6] if name == "MAPAXES" else self._sizes(name, self._known_shape(text, at))
        known = keywords.is_array(name)
        miscount = f"{name} has {numbers.count:,} values; expected {sizes[0]:,}"
        if numbers.count > 2 * sizes[0] + 1000:
            raise text.error(at, miscount)
        values, fault = numbers.parse(
            np.float64 if name in (*keywords.GEOMETRY, "TOPS") else np.float32
        )
        if not known and numbers.count < min(sizes[0] / 2, 10) and end < len(text.data):
            warn(f"{text.place(at)}: skipped the keyword {name}, which is no property")
            return end
        if fault >= 0:
            raise _numbers.not_a_number(text, at + fault, f"a number or the / that ends {name}")
        if end == len(text.data):
            raise text.error(
                end,
                f"the file ends in {name} after {numbers.count:,} values; "
                f"expected {sizes[0]:,} and a /",
            )
        if numbers.count not in sizes:
            commas = re.search(rb"\d,\d", text.data[at : at + 1000])
            raise text.error(at, miscount + (", with decimal points" if commas else ""))
        if name in keywords.GEOMETRY:
            self.geometry[name] = values
            return end
        box = self._extent()
        if values.size == math.prod(self._known_shape(text, at)) and name not in self.cubes:
            self.cubes[name] = values.reshape(box)
        else:
            values = values.reshape(-1, *box[1:])
            cells = self._cube(text, at, name, values.dtype)[self._box][: len(values)]
            np.copyto(cells, values, where=~np.isnan(values))
        if not known and text.data.find(b".", at, end) < 0:
            self.integers.add(name)
        return end

    def _extent(self) -> tuple[int, ...]:
        return tuple(len(range(size)[cut]) for size, cut in zip(self.shape or (), self._box))

    def _sizes(self, name: str, shape: tuple[int, ...]) -> list[int]:
        """The numbers of values that a keyword may have."""
        (nz, ny, nx), box = shape, self._extent()
        fixed = dict(
            zip(keywords.GEOMETRY, (6 * (nx + 1) * (ny + 1), 8 * nx * ny * nz, nx, ny, nz))
        )
        if name in fixed:
            return [fixed[name]]
        return [math.prod(box), *([math.prod(box[1:])] if name == "TOPS" else [])]

    def _cube(self, text: Text, at: int, name: str, dtype: Any = np.float32) -> np.ndarray:
        if name not in self.cubes:
            default = 1 if re.fullmatch(r"NTG|MULT.*|.*NUM", name) else np.nan
            self.cubes[name] = np.full(self._known_shape(text, at), default, dtype)
        return self.cubes[name]

    def _records(self, text: Text, name: str, at: int) -> int:
        """Apply the records of an editing keyword. One without a box keeps the last one's."""
        box = self._box
        while True:
            items, end = syntax.record(text, at, name)
            if not items:
                return end
            at, (first, second, *limits) = syntax.after_gap(text, at), [*items, ""]
            if name == "PATHS":
                self._aliases[first] = second
            elif name not in keywords.UNAPPLIED_EDITS:
                box = self._read_box(text, at, limits, box)
                self._edit(text, at, name, first.upper(), second.upper(), box)
            at = end

    def _edit(self, text: Text, at: int, edit: str, name: str, operand: str, box: Box) -> None:
        if edit != "EQUALS" and name not in self.cubes and not re.fullmatch("NTG|MULT.*", name):
            warn(f"{text.place(at)}: {edit} is not applied to {name}, which has no values here")
        elif edit == "COPY" and operand:
            self._cube(text, at, operand)[box] = self._cube(text, at, name)[box]
        elif value := _geoeas.numbers_in(operand):
            cube = self._cube(text, at, name)
            cube[box] = keywords.EDITS[edit](cube[box], value[0])
        else:
            raise text.error(at, f"found {quote(operand)} after {name}; expected {edit}'s operand")

    def _read_box(self, text: Text, at: int, items: list[str], default: Box) -> Box:
        if not any(items):
            return default
        limits, cuts = [*items, *[""] * 6], []
        for axis, size in enumerate(self._known_shape(text, at)[::-1]):
            low, high = limits[2 * axis] or "1", limits[2 * axis + 1] or str(size)
            if not re.fullmatch(r"\d{1,20}", low + high) or not 1 <= int(low) <= int(high) <= size:
                raise text.error(at, f"a box runs from {low} to {high}; expected 1 to {size}")
            cuts.append(slice(int(low) - 1, int(high)))
        return tuple(cuts[::-1])


def check_shape(text: Text, at: int, shape: tuple[int, ...], given: tuple[int, ...] | None) -> None:
    """Refuse a ``(z, y, x)`` size that is absurd, or that differs from the one given."""
    size = " x ".join(map(str, shape[::-1]))
    if min(shape) < 1 or math.prod(shape) > MOST_CELLS:
        raise text.error(
            at, f"the grid is {size} cells; expected 1 up to the limit of {MOST_CELLS:,}"
        )
    if given not in (None, shape):
        raise text.error(
            at, f"the grid is {size} cells; expected {' x '.join(map(str, (given or ())[::-1]))}"
        )
