"""The geometry and the cubes of a deck whose keywords have been scanned, for a simulator."""

from __future__ import annotations

import collections
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..grids.corner_point import CornerPointGrid
from ..grids.faults import Fault
from ..grids.grid import Grid
from . import _deck_faults, _geometry
from . import _deck_keywords as names
from ._deck import Deck
from .decks import Keyword

#: A simulator computes these, and EDIT may then change them.
COMPUTED = ("PORV", "TRANX", "TRANY", "TRANZ")


@dataclass(frozen=True)
class DeckGrid:
    """``geometry`` is in metres. ``cubes`` are in the deck's units, and NaN where it gives none.

    Each of ``COMPUTED`` starts at 1, so it holds the factor by which EDIT multiplies it.
    """

    geometry: Grid | CornerPointGrid
    cubes: Mapping[str, np.ndarray]
    system: str
    #: The active cells that have pore volume, and no less than MINPV.
    kept: np.ndarray
    _keywords: tuple[Keyword, ...]

    @classmethod
    def read(cls, keywords: Sequence[Keyword]) -> DeckGrid:
        """With each placeholder at 1."""
        own = tuple(k for k in keywords if k.section not in ("SUMMARY", "SCHEDULE"))
        return cls._of(own, collections.defaultdict(lambda: 1.0))

    @classmethod
    def _of(cls, keywords: tuple[Keyword, ...], values: Mapping[str, float]) -> DeckGrid:
        deck = _FactorDeck((keyword.filled(values) for keyword in keywords), None)
        if deck.shape is None:
            place = keywords[0].path if keywords else "the deck"
            raise InputError(f"{place} has no DIMENS or SPECGRID; expected a grid")
        contents = deck.contents(keywords[0].path)
        geometry = _geometry.in_metres(contents)
        cubes = contents.cubes
        contents.cubes = {name: cube for name, cube in cubes.items() if name != "PORV"}
        contents.cubes["MULTPV"] = np.multiply(cubes.get("MULTPV", 1), cubes.get("PORV", 1))
        contents.cubes.setdefault("PORO", np.ones(1))
        kept = _geometry.with_pore_volume(contents, geometry)
        return cls(geometry, cubes, contents.system or "METRIC", kept, keywords)

    def filled(self, values: Mapping[str, float]) -> DeckGrid:
        """With these values. The arrays are read again only if they have placeholders."""
        if self.varies:
            return self._of(self._keywords, values)
        faults = [k for k in self._keywords if k.name in ("FAULTS", "MULTFLT")]
        if not isinstance(self.geometry, CornerPointGrid) or not any(
            k.placeholders for k in faults
        ):
            return self
        found = _deck_faults.read([each.filled(values) for each in faults], self.geometry.shape)
        return replace(self, geometry=self.geometry.replace(faults=found))

    @property
    def varies(self) -> bool:
        """Whether an array depends on a placeholder."""
        return any(k.placeholders for k in self._keywords if is_of_cells(k))

    @functools.cached_property
    def rock(self) -> dict[str, np.ndarray]:
        """PORO, PERMX, PERMY and PERMZ: NaN in inactive cells, and 0 where others have none."""
        for name in ("PORO", "PERMX"):
            if name not in self.cubes:
                raise InputError(f"{self._keywords[0].path} has no {name}; expected it in GRID")
        found = {name: self.cubes[name] for name in ("PORO", "PERMX")}
        found |= {name: self.cubes.get(name, found["PERMX"]) for name in ("PERMY", "PERMZ")}
        for name, cube in found.items():
            if gaps := np.count_nonzero(np.isnan(cube) & self.kept):
                raise InputError(f"{self._keywords[0].path} has no {name} in {gaps:,} active cells")
        return {
            name: self.geometry.blanked(np.nan_to_num(cube).astype(np.float32))
            for name, cube in found.items()
        }


def fault_keywords(faults: Mapping[str, Fault]) -> str:
    """FAULTS and MULTFLT, or nothing if there is no fault."""
    return _deck_faults.text(faults)


def is_of_cells(keyword: Keyword) -> bool:
    """Whether it gives or edits arrays."""
    return names.is_array(keyword.name) or keyword.name in (*names.EDITS, "BOX", "ENDBOX")


def arrays_of(keyword: Keyword) -> list[tuple[str, bool]]:
    """The arrays that a keyword names, each with whether it is only multiplied by a number."""
    if keyword.name not in names.EDITS:
        return [(keyword.name, False)] * names.is_array(keyword.name)
    others = {"COPY": [1], "COPYREG": [1], "OPERATE": [8], "OPERATER": [3]}.get(keyword.name, [])
    scales = keyword.name in ("MULTIPLY", "MULTIREG")
    return [(r.item(item).upper(), scales) for r in keyword.records for item in (0, *others)]


class _FactorDeck(Deck):
    def _read(self, keyword: Keyword) -> None:
        super()._read(keyword)
        if keyword.name == "EDIT" and self.shape:
            for name in COMPUTED:
                self._cubes_for(keyword).replace(name, np.ones(self.shape, np.float32))
