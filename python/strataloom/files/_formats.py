"""Tells grid files apart by their first bytes, and reads a list of them as one."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core import checks
from ..errors import InputError
from ..grids.cells import Cells
from . import _deck, _deck_syntax, _egrid, _results, _roff, _streams, decks
from ._contents import Contents, check_shape, error_in
from ._text import Text
from .eclipse_arrays import Array, open_arrays, starts_with_array

EXPECTED = "expected GSLIB, SGeMS or GRDECL text, or an EGRID, INIT, restart or ROFF file"


def listed(path: Any) -> list[Path]:
    paths = path if isinstance(path, (list, tuple)) and path else [path]
    return [checks.existing_file(item) for item in paths]


def kind(path: Path | Text) -> str:
    """One of "roff", "arrays" for Eclipse's result files, and "text"."""
    if isinstance(path, Text):
        return "text"
    head = next(_streams.blocks(path, 4096), b"")
    # Text may have a byte-order mark, and be in UTF-16.
    plain = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if plain.startswith((b"roff-bin", b"roff-asc")):
        return "roff"
    return "arrays" if starts_with_array(head) or starts_with_array(plain) else "text"


def read(
    files: Sequence[Any], encoding: str | None, grid: Cells | None, choice: _results.Choice
) -> Contents:
    """``files`` are paths, but the first may be a Text that has been read already."""
    whole: Contents | None = None
    for form, group in itertools.groupby(files, kind):
        if form == "text":
            parts = iter([_from_decks(list(group), encoding, whole or grid)])
        elif form == "roff":
            parts = (_roff.read(path, encoding) for path in group)
        else:
            parts = _from_arrays(list(group), choice, _known_cells(whole, grid))
        for part in parts:
            check_shape(error_in(part.path), part.shape, grid.shape if grid else None)
            if whole:
                whole.add(part)
            whole = whole or part
    assert whole
    return whole


def _known_cells(whole: Contents | None, grid: Cells | None) -> np.ndarray | None:
    if whole and whole.geometry:
        return np.broadcast_to(True, whole.shape) if whole.active is None else whole.active
    return grid.active_cube if grid else None


def _from_decks(files: list[Any], encoding: str | None, known: Contents | Cells | None) -> Contents:
    text = files[0] if isinstance(files[0], Text) else Text(files[0], encoding)
    if not _deck_syntax.is_deck(text):
        raise text.error(0, f"found no header that is known; {EXPECTED}")
    keywords = decks.scan([text, *files[1:]], encoding, until=("SUMMARY", "SCHEDULE"))
    deck = _deck.Deck(keywords, known.shape if known else None)
    if deck.shape is None:
        raise text.error(len(text.data), f"found no property; {EXPECTED}")
    return deck.contents(text.path)


def _from_arrays(
    paths: list[Path], choice: _results.Choice, active: np.ndarray | None
) -> Iterator[Contents]:
    with _OneAtATime() as opener:
        restarts = []
        for path in paths:
            arrays = opener.arrays(path)
            names = {array.name for array in arrays}
            if names & {"KEYWORDS", "PARAMS"}:
                raise InputError(f"{path} is a summary file; read it with sl.read_summary")
            if _results.is_restart(path, arrays):
                restarts.append((path, arrays))
            elif "INTEHEAD" in names:
                yield _results.read([(path, arrays)], choice, active)
            else:
                grid = _egrid.read(path, arrays)
                active = _known_cells(grid, None)
                yield grid
        if restarts:
            yield _results.read(restarts, choice, active)


class _OneAtATime(contextlib.ExitStack):
    """A run may have more files of single steps than a process can keep open."""

    _path: Path | None = None

    def arrays(self, path: Path) -> list[Array]:
        return [
            Array(array.name, array.kind, array.size, functools.partial(self._values, path, at))
            for at, array in enumerate(self._opened(path))
        ]

    def _values(self, path: Path, at: int) -> np.ndarray:
        return self._opened(path)[at].values()

    def _opened(self, path: Path) -> list[Array]:
        if path != self._path:
            self.close()
            self._path, self._arrays = path, self.enter_context(open_arrays(path))
        return self._arrays
