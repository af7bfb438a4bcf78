"""The grid of an Eclipse deck or a GRDECL file: its size, units, geometry and cubes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Callable

import numpy as np

from .._core import units
from ..errors import InputError, warn
from . import _deck_keywords as names
from ._deck_cubes import Cubes
from ._streams import MOST_CELLS
from ._text import quote
from .decks import Keyword

_USUAL_ORDER = ("INC", "INC", "INC", "DOWN")


class Deck:
    """Cubes by keyword, after the deck's own edits, and the keywords that give the geometry.

    ``integers`` names the unknown arrays that were written without decimal points.
    """

    def __init__(self, keywords: Iterable[Keyword], shape: tuple[int, ...] | None) -> None:
        self.shape, self.system, self.on_map = shape, "", False
        self.geometry: dict[str, np.ndarray] = {}
        self.integers: set[str] = set()
        self._lengths: dict[str, str] = {}
        self._cells: Cubes | None = None
        self._regions, self._is_local, self._axes_place = "FLUXNUM", False, ""
        for keyword in keywords:
            self._read(keyword)
        self.cubes, self.map_axes = self._finished_cubes(), self._map_axes()

    @property
    def unit(self) -> str | None:
        """The geometry's unit of length, if the deck states one."""
        return self._lengths.get("GRIDUNIT", names.SYSTEMS[self.system][0] if self.system else None)

    def _read(self, keyword: Keyword) -> None:
        name = keyword.name
        if name in names.UNAPPLIED:
            warn(f"{keyword.place}: {name} is not applied, so a simulator may see other values")
        if name in (*names.LOCAL_GRIDS, "ENDFIN", *names.SECTIONS):
            self._is_local = name in names.LOCAL_GRIDS
        if self._is_local:
            return
        if self._cells and (name in (*names.SECTIONS, "ENDBOX")):
            self._cells.reset_box()
        elif name in names.SYSTEMS:
            self.system = name
        elif name in names.SETTINGS:
            self._set(keyword)
        elif name in names.BOX_EDITS:
            self._cubes_for(keyword).edit_boxes(keyword)
        elif name in names.REGION_EDITS:
            self._cubes_for(keyword).edit_regions(keyword, self._regions)
        elif names.is_array(name):
            self._array(keyword)
        elif keyword.section in names.PROPERTY_SECTIONS and name not in names.RESERVED:
            if keyword.is_numeric:
                self._array(keyword)
            elif keyword.has_data:
                warn(f"{keyword.place}: skipped the keyword {name}")

    def _set(self, keyword: Keyword) -> None:
        name, record = keyword.name, keyword.record
        if name == "BOX":
            self._cubes_for(keyword).set_box(keyword)
        elif name in ("SPECGRID", "DIMENS"):
            self._set_shape(keyword, record.items)
        elif name == "GRIDOPTS":
            self._regions = "MULTNUM" if record.item(1).strip("0") else "FLUXNUM"
        elif name == "GDORIENT":
            order = tuple(record.item(n, usual).upper() for n, usual in enumerate(_USUAL_ORDER))
            if order != _USUAL_ORDER:
                warn(
                    f"{keyword.place}: GDORIENT is {' '.join(order)}, but the cells keep the "
                    "file's order, as in OPM Flow; pass flip= to turn an axis"
                )
        elif name == "FILEUNIT":
            system = record.item(0).upper()
            if system not in ([self.system] if self.system else names.SYSTEMS):
                wanted = self.system or ", ".join(names.SYSTEMS)
                raise keyword.error(f"FILEUNIT is {quote(system)}; expected the deck's {wanted}")
            self.system = system
        else:
            word = record.item(0, "METRES").upper()
            word = names.SYSTEMS[word][0] if word in names.SYSTEMS else word
            unit = units.require(word, "length", f"{keyword.place}: {name}")
            if self._lengths.setdefault(name, unit.name) != unit.name:
                raise keyword.error(f"{name} is {unit.name}; expected {self._lengths[name]} again")
            self.on_map |= name == "GRIDUNIT" and record.item(1).upper() == "MAP"

    def _set_shape(self, keyword: Keyword, items: list[str]) -> None:
        # Only SPECGRID has defaults.
        sizes = [*items, "", "", ""][:3]
        sizes = [size or "1" for size in sizes] if keyword.name == "SPECGRID" else sizes
        if not all(re.fullmatch(r"0*[1-9]\d{0,30}", size) for size in sizes):
            raise keyword.error(f"found {quote(' '.join(items))}; expected nx, ny and nz")
        if "".join(items[4:5]).upper().startswith("T"):
            warn(f"{keyword.place}: the grid is radial, and COORD holds radii and angles")
        shape = tuple(map(int, sizes[::-1]))
        check_shape(keyword.error, shape, self.shape)
        self.shape = shape

    def _cubes_for(self, keyword: Keyword) -> Cubes:
        if self.shape is None:
            raise keyword.error("no SPECGRID or DIMENS gives the grid's size; pass grid=")
        self._cells = self._cells or Cubes(self.shape)
        return self._cells

    def _array(self, keyword: Keyword) -> None:
        name, count, sizes = keyword.name, keyword.count, self._sizes(keyword)
        is_known, most = names.is_array(name), sizes[-1]
        if not is_known and count < min(most / 2, 10) and keyword.is_closed:
            return warn(f"{keyword.place}: skipped the keyword {name}, which is no property")
        miscount = f"{name} has {count:,} values; expected {most:,}"
        if count > 2 * most + 1000:
            raise keyword.error(miscount)
        values = keyword.values(
            np.float64 if name in (*names.GEOMETRY, "TOPS") else np.float32, most
        )
        # Decimal commas double the count, which a top layer of blocks could pass for.
        is_suspect = count != most and keyword.mentions(rb"\d,\d+\s+\d+,\d")
        if count not in sizes or is_suspect:
            commas = keyword.mentions(rb"\d,\d")
            raise keyword.error(miscount + (", with decimal points" if commas else ""))
        if name in names.GEOMETRY:
            self.geometry[name] = values
            self._axes_place = keyword.place if name == "MAPAXES" else self._axes_place
        else:
            self._cubes_for(keyword).assign(keyword, values)
        if not is_known and not keyword.mentions(rb"\."):
            self.integers.add(name)

    def _sizes(self, keyword: Keyword) -> range:
        """The numbers of values that an array may have."""
        if keyword.name == "MAPAXES":
            return range(6, 7)
        cubes = self._cubes_for(keyword)
        nz, ny, nx = cubes.shape
        pillars = (nx + 1) * (ny + 1)
        fixed = dict(zip(names.GEOMETRY, (6 * pillars, 8 * nx * ny * nz, nx, ny, nz, pillars)))
        if size := fixed.get(keyword.name):
            return range(size, size + 1)
        return cubes.sizes(keyword.name)

    def _finished_cubes(self) -> dict[str, np.ndarray]:
        return self._cells.finished() if self._cells else {}

    def _map_axes(self) -> np.ndarray | None:
        """A point on the y axis, the origin and a point on the x axis, in the grid's unit."""
        axes = self.geometry.get("MAPAXES", np.zeros(6)).reshape(3, 2)
        if np.isnan(axes).any():
            raise InputError(f"{self._axes_place}: MAPAXES has a default; expected six numbers")
        if self.on_map or not np.hypot(*(axes[[0, 2]] - axes[1]).T).all():
            return None
        unit = self.unit or "m"
        if "MAPUNITS" not in self._lengths and unit != "m" and axes[1].any():
            warn(
                f"{self._axes_place}: the grid is in {unit} and there is no MAPUNITS, so MAPAXES "
                "is taken to be in metres, as OPM Flow takes it; add MAPUNITS to be sure"
            )
        return units.convert(axes, self._lengths.get("MAPUNITS", "m"), unit, "MAPAXES")


def check_shape(
    error: Callable[[str], InputError], shape: tuple[int, ...], given: tuple[int, ...] | None
) -> None:
    """Refuse a ``(z, y, x)`` size that is absurd, or that differs from the one given."""
    size = " x ".join(map(str, shape[::-1]))
    if min(shape) < 1 or math.prod(shape) > MOST_CELLS:
        raise error(f"the grid is {size} cells; expected 1 up to the limit of {MOST_CELLS:,}")
    if given is not None and given != shape:
        raise error(f"the grid is {size} cells; expected {' x '.join(map(str, given[::-1]))}")
