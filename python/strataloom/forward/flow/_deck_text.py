"""A user's Eclipse deck: what it says of its grid and wells, and its text with additions."""

from __future__ import annotations

import fnmatch
import functools
import hashlib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError, warn
from ...files import decks
from ...files.deck_grid import COMPUTED, DeckGrid
from ...files.deck_items import Items
from ...files.schedule import Schedule, read_schedule
from ...grids.cells import Cells
from ..functions import ROCK
from . import _parameters
from .production import Production
from .records import FIELD

# These would keep OPM Flow from writing the results that are read back.
_LEFT_OUT = ("FMTOUT", "NOGGF", "MULTOUT")
# RESTART names a case, of which these files are read.
_RESTART_ENDINGS = (".UNRST", ".FUNRST")


@dataclass(frozen=True)
class DeckText:
    """The keywords of a whole deck, read once.

    ``digest`` stands for them and for the files that they name, wherever those lie.
    """

    keywords: tuple[decks.Keyword, ...]
    digest: str

    @classmethod
    def read(cls, path: str, encoding: str | None) -> DeckText:
        keywords, digest = tuple(decks.scan(path, encoding)), hashlib.sha256()
        for keyword in filter(_is_kept, keywords):
            content = keyword.source
            if keyword.target:
                content = _digest_of(keyword.target, keyword.record.item(1)) + _rest(keyword)
            section = keyword.section or "RUNSPEC"
            digest.update(b"%s %s\n%s\n" % (section.encode(), keyword.name.encode(), content))
        for name in ("GRID", "PROPS", "SCHEDULE"):
            if not any(keyword.section == name != keyword.name for keyword in keywords):
                raise InputError(f"{path} has no {name} section; expected a whole Eclipse deck")
        return cls(keywords, digest.hexdigest()[:12])

    @functools.cached_property
    def placeholders(self) -> dict[str, decks.Keyword]:
        return _parameters.placeholders(self.keywords)

    @functools.cached_property
    def grid(self) -> DeckGrid:
        return DeckGrid.read(self.keywords)

    @functools.cached_property
    def schedule(self) -> Schedule:
        return read_schedule(self.keywords)

    @property
    def start(self) -> str:
        return read_schedule(k for k in self.keywords if k.section == "RUNSPEC").start.isoformat()

    @functools.cached_property
    def faults(self) -> dict[str, float]:
        """The multiplier of each fault, unless it is a placeholder or EDIT changes it."""
        found: dict[str, float] = {}
        for keyword in self.keywords:
            if keyword.name == "FAULTS":
                found = dict.fromkeys((record.item(0) for record in keyword.records), 1.0) | found
            for items in Items.each(keyword) if keyword.name == "MULTFLT" else ():
                is_open = keyword.section == "GRID" and "<" not in items.text(2)
                value = items.number(2, 1.0) if is_open else math.nan
                found |= dict.fromkeys(fnmatch.filter(found, items.text(1)), value)
        return {name: value for name, value in found.items() if value >= 0 and "'" not in name}

    @property
    def accepts(self) -> dict[str, float | None]:
        multipliers = {f"{name}_multiplier": 1.0 for name in ROCK}
        return {**dict.fromkeys(ROCK), **multipliers, **self.faults}

    def check(self, observations: object, quantities: Iterable[str]) -> None:
        """Refuse production of other wells, quantities or times, if its schedule tells them all."""
        if not isinstance(observations, Production):
            return
        if any(each.name in ("RESTART", "ACTIONX", "PYACTION") for each in self.keywords):
            return
        try:
            schedule = self.schedule
        except InputError:  # OPM Flow may yet read it.
            return
        if schedule.steps:
            observations.require([*schedule.wells, FIELD], quantities, schedule.days)

    def warn_of_overrides(self) -> None:
        """Multiplying a pore volume or a transmissibility keeps the rock's part in it."""
        for keyword in (each for each in self.keywords if each.section == "EDIT"):
            names = [keyword.name]
            if keyword.name in ("EQUALS", "EQUALREG", "COPY", "COPYREG"):
                names = [record.item("COPY" in keyword.name).upper() for record in keyword.records]
            for name in sorted(set(names).intersection(COMPUTED)):
                warn(f"{keyword.place} sets {name} in EDIT, which overrides the rock given to run")

    def completed(self, grid: Cells) -> dict[str, list[tuple[int, int, int]]]:
        """The active cells that each well ever has."""
        last, active = (self.schedule.steps or [{}])[-1], grid.active_cube
        return {
            name: [each.cell for each in last[name].connections if active[each.cell]]
            for name in self.schedule.wells
        }

    def well_places(self, grid: Cells) -> dict[str, tuple[float, float]]:
        """The middle of each well's cells, or else its head, on any grid of the deck's shape."""
        places, centres = {}, grid.centres
        for name, cells in self.completed(grid).items():
            head = self.schedule.steps[-1][name].head
            if cells := cells or ([(0, *head)] if head else []):
                x, y, _ = np.mean([centres[cell] for cell in cells], axis=0).tolist()
                places[name] = (x, y)
        return places

    def joined(
        self, values: Mapping[str, float], without: tuple[str, ...] = (), **additions: str
    ) -> str:
        """The deck as Latin-1, which keeps every byte, with text added at the end of sections."""
        parts: dict[str, list[bytes]] = {name: [] for name in decks.SECTIONS}
        for keyword in (own for own in self.keywords if _is_kept(own) and own.name not in without):
            data = keyword.filled(values).source
            if keyword.target:
                named = keyword.name.encode(), os.fsencode(keyword.target), _rest(keyword)
                data = b"%s\n'%s' %s /" % named
            parts[keyword.section or "RUNSPEC"].append(data + b"\n")
        texts = {
            name: (b"".join(own) + additions.get(name, "").encode()).decode("latin-1")
            for name, own in parts.items()
        }
        return "".join(f"{name}\n{text}\n" for name, text in texts.items() if text)


def _is_kept(keyword: decks.Keyword) -> bool:
    return keyword.name not in (*decks.SECTIONS, *_LEFT_OUT)


def _rest(keyword: decks.Keyword) -> bytes:
    """The items after a file's name."""
    return " ".join(item or "1*" for item in keyword.record.items[1:]).encode()


def _digest_of(target: Path, step: str) -> bytes:
    """Of the file, or of a restart's. OPM Flow itself reports one that is missing."""
    digests = []
    for ending in ("", ".EGRID", *_RESTART_ENDINGS, f".X{step:0>4}"):
        if os.path.isfile(path := f"{target}{ending}"):
            with open(path, "rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").digest())
    return b"".join(digests)
