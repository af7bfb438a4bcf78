"""The keywords of an Eclipse deck, in the order in which OPM Flow reads them.

Every reader of decks is built on :func:`scan`. It knows the syntax, and leaves the meaning to them.
"""

from __future__ import annotations

import copy
import functools
import os
import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._core.types import FilePath
from ..errors import InputError
from . import _numbers
from . import _deck_syntax as syntax
from ._deck_keywords import PASSED, SECTIONS, SYSTEMS
from ._deck_sizes import LISTS, SINGLE
from ._deck_syntax import NAME_A_FILE
from ._streams import MOST_CELLS
from ._text import Text

__all__ = ["PLACEHOLDER", "SECTIONS", "SYSTEMS", "Keyword", "Record", "scan"]

#: A name in angle brackets, which stands where a number goes.
PLACEHOLDER = re.compile(r"<([A-Za-z_]\w*)>", re.ASCII)
# Comments, quoted text, and the rest of a line after a slash hold no placeholder.
_IN_SOURCE = re.compile(rb"--.*|'[^'\n]*'|\"[^\"\n]*\"|/.*|" + PLACEHOLDER.pattern.encode())

_MOST_INCLUDES, _DEEPEST_INCLUDE, _MOST_ITEMS = 10_000, 20, 1_000_000


class Record(NamedTuple):
    """The items up to a slash, unquoted, with repeats written out and "" for a default.

    ``offset`` is its place in the file, for :meth:`Keyword.error`.
    """

    items: list[str]
    offset: int

    def item(self, index: int, default: str = "") -> str:
        """An item, counted from 0. Those after the slash are defaults too."""
        return (self.items[index] if index < len(self.items) else "") or default


@dataclass(frozen=True)
class Keyword:
    """One keyword, whose data are parsed on request.

    Attributes
    ----------
    name : str
        In capitals.
    section : str
        Such as "GRID"; "" before the first section, and in a file that has none.
    line : int
        In :attr:`path`, from 1.
    target : Path or None
        The file that IMPORT, GDFILE or RESTART names, which may not exist.
    """

    name: str
    section: str
    line: int
    _text: Text = field(repr=False)
    _name_at: int = field(repr=False)
    _start: int = field(repr=False)
    _end: int = field(repr=False)
    target: Path | None = None

    def __getstate__(self) -> dict[str, object]:
        """Without what has been parsed, of which some cannot be pickled."""
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @property
    def path(self) -> Path:
        """The file that holds it."""
        return self._text.path

    @property
    def place(self) -> str:
        """Its file and line, for a message."""
        return f"{self.path}, line {self.line}"

    @property
    def source(self) -> bytes:
        """Its name and data as the file has them, in UTF-8."""
        return self._text.data[self._name_at : self._end]

    @property
    def has_data(self) -> bool:
        """Whether anything but slashes and comments follows it."""
        return syntax.after_gap(self._text, self._start) < self._end

    @property
    def is_numeric(self) -> bool:
        """Whether its data start with a number or a default."""
        first = syntax.after_blanks(self._text, self._start)
        return first < self._end and syntax.starts_with_number(self._text, first)

    @functools.cached_property
    def records(self) -> list[Record]:
        """Its records. For an array use :meth:`values`.

        The empty record that ends a list, such as EQUALS or DATES, is left out. Those that end a
        table or a summary's list of cells are kept.
        """
        if self.name in ("TITLE", "PYINPUT"):
            return [
                Record([self._text.data[self._start : self._end].decode().strip()], self._start)
            ]
        records, at = [], self._start
        while (at := syntax.after_blanks(self._text, at)) < self._end:
            record, at = self._record(at)
            records.append(record)
        if self.name in LISTS and records and not records[-1].items:
            records.pop()
        elif self.name in LISTS and self.name not in PASSED:  # Exported grids leave those open.
            raise self.error(f"{self.name} has no end; expected a / on a line of its own")
        return records[:1] if self.name in SINGLE else records

    @property
    def record(self) -> Record:
        """Its first record."""
        return self._record(syntax.after_blanks(self._text, self._start))[0]

    @property
    def count(self) -> int:
        """The number of values in its first record, found without parsing them."""
        if (count := self._numbers.count) > MOST_CELLS:
            raise self.error(f"{self.name} has {count:,} values; the limit is {MOST_CELLS:,}")
        return count

    @property
    def is_closed(self) -> bool:
        """Whether a slash ends its first record."""
        return self._slash < self._end

    def values(self, dtype: DTypeLike = np.float64, expected: int | None = None) -> np.ndarray:
        """Its one record of numbers, NaN where defaulted. ``expected`` is only for a message."""
        count, text = self.count, self._text
        values, fault = self._numbers.parse(dtype)
        if fault >= 0:
            wanted = f"a number or the / that ends {self.name}"
            raise _numbers.not_a_number(text, self._start + fault, wanted)
        if not self.is_closed:
            wanted = "a /" if expected is None else f"{expected:,} and a /"
            message = f"the file ends in {self.name} after {count:,} values; expected {wanted}"
            raise self.error(message, self._end)
        if (stray := syntax.after_gap(text, self._slash)) < self._end:
            raise _numbers.not_a_number(text, stray, "a keyword")
        return values

    def mentions(self, pattern: bytes) -> bool:
        """Whether the text of its first record has a match for a regular expression."""
        return bool(re.compile(pattern).search(self._text.data, self._start, self._slash))

    @functools.cached_property
    def placeholders(self) -> tuple[str, ...]:
        """The names that stand in its data as ``<name>``."""
        data, is_text = self._text.data, self.name in ("TITLE", "PYINPUT")
        if is_text or data.find(b"<", self._start, self._end) < 0:
            return ()
        found = _IN_SOURCE.findall(data, self._start, self._end)
        return tuple(dict.fromkeys(name.decode() for name in found if name))

    def filled(self, values: Mapping[str, float]) -> Keyword:
        """The keyword with a number in the place of each of its placeholders."""
        if not self.placeholders:
            return self

        def number(match: re.Match[bytes]) -> bytes:
            return b"%.12g" % values[match[1].decode()] if match[1] else match[0]

        text, before = copy.copy(self._text), b"\n" * (self.line - 1)
        heading = before + text.data[self._name_at : self._start]
        text.data = heading + _IN_SOURCE.sub(number, text.data[self._start : self._end])
        start, end = len(heading), len(text.data)
        return replace(self, _text=text, _name_at=len(before), _start=start, _end=end)

    def error(self, message: str, offset: int | None = None) -> InputError:
        """An error that names the file, and the line of the keyword or of a record's offset."""
        if offset is None:
            return InputError(f"{self.place}: {message}")
        return self._text.error(offset, message)

    @functools.cached_property
    def _slash(self) -> int:
        return min(syntax.slash(self._text, self._start), self._end)

    @functools.cached_property
    def _numbers(self) -> _numbers.Numbers:
        return _numbers.Numbers(memoryview(self._text.data)[self._start : self._slash], deck=True)

    def _record(self, at: int) -> tuple[Record, int]:
        """The record that starts here, and the start of the line after it."""
        items: list[str] = []
        for offset, word in syntax.words(self._text, self.name, at, self._end):
            if word == b"/":
                return Record(items, at), self._text.line_end(offset)
            item, repeats = word.decode(errors="replace"), 1
            star = re.fullmatch(r"(\d{1,18})\*(.*)|\*", item) if self.name != "UDQ" else None
            if star:
                item, repeats = star[2] or "", int(star[1] or 1)
            if len(items) + repeats > _MOST_ITEMS:
                raise self.error(f"a record of {self.name} has over {_MOST_ITEMS:,} items", at)
            items += [(item[1:-1] if item[:1] in "'\"" else item).strip()] * repeats
        raise self.error(f"{self.name} has no end; expected a /")


def scan(
    files: FilePath | Iterable[FilePath | Text],
    encoding: str | None = None,
    until: Container[str] = (),
) -> Iterator[Keyword]:
    """Yield the keywords of a deck, or of several files in turn.

    Included files are read in their places, and skipped stretches are left out. So INCLUDE, PATHS,
    ENDINC, END and the SKIP keywords are obeyed and not yielded. The name of a section is yielded,
    as its first keyword.

    Parameters
    ----------
    files : str, Path or several of them
    encoding : str, optional
        Needed only for code pages other than Windows-1252.
    until : container of str
        Keywords at which to stop reading a file, as at END.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("A.DATA").write_text("GRID\\nEQUALS\\n 'PORO' 0.2 2* 1 2 /\\n/\\n")
    >>> _, equals = scan("A.DATA")
    >>> equals.section, equals.line, equals.records[0].items
    ('GRID', 2, ['PORO', '0.2', '', '', '1', '2'])
    """
    aliases: dict[str, str] = {}
    for file in [files] if isinstance(files, (str, os.PathLike)) else files:
        text = file if isinstance(file, Text) else Text(file, encoding)
        for keyword in _Scanner(encoding, aliases).read(text):
            if keyword.name == "END" or keyword.name in until:
                break
            yield keyword


class _Scanner:
    """Reads one file and those that it includes."""

    def __init__(self, encoding: str | None, aliases: dict[str, str]) -> None:
        self._encoding, self._aliases, self._section = encoding, aliases, ""
        self._open: list[Path] = []
        self._includes = 0

    def read(self, text: Text) -> Iterator[Keyword]:
        self._open.append(text.path.resolve())
        for keyword in self._keywords(text):
            if keyword.name == "ENDINC":
                break
            if keyword.name == "INCLUDE":
                yield from self.read(self._included(keyword))
            elif keyword.name == "PATHS":
                for record in keyword.records:
                    self._aliases.setdefault(record.item(0), record.item(1))
            elif keyword.name in NAME_A_FILE:
                yield replace(keyword, target=self._named_file(keyword))
            else:
                yield keyword
        self._open.pop()

    def _keywords(self, text: Text) -> Iterator[Keyword]:
        syntax.blank_skipped(text)
        at, line, counted = 0, 1, 0
        while (at := syntax.after_gap(text, at)) < len(text.data):
            word = syntax.NAME.match(text.data, at)
            if word is None:
                raise _numbers.not_a_number(text, at, "a keyword")
            name = word[0].decode().upper()
            self._section = name if name in SECTIONS else self._section
            line, counted = line + text.data.count(b"\n", counted, at), at
            start, at = syntax.extent(text, name, self._section, word.end())
            yield Keyword(name, self._section, line, text, word.start(), start, at)

    def _named_file(self, keyword: Keyword) -> Path:
        """The file that a keyword names, or where it should be.

        A simulator looks beside the deck. Exported grids also count from the including file.
        """
        name = keyword.record.item(0)
        name = re.sub(r"\$([\w-]+)", lambda m: self._aliases.get(m[1], m[0]), name)
        name = name.replace("\\", "/")
        # The name on the disk may be in the deck's own code page, or have its accents apart.
        saved = name.encode(self._encoding or "cp1252", "replace")
        as_saved = saved.decode(errors="surrogateescape")
        spellings = dict.fromkeys([name, as_saved, unicodedata.normalize("NFD", name)])
        places = [
            folder / (spelling + ending)
            for folder in (self._open[0].parent, keyword.path.parent)
            for spelling in spellings
            for ending in ("", ".gz")
        ]
        return next(filter(os.path.isfile, places), places[0])

    def _included(self, keyword: Keyword) -> Text:
        name, path = keyword.record.item(0), self._named_file(keyword)
        self._includes += 1
        if not os.path.isfile(path):
            raise keyword.error(f"INCLUDE names {name!r}; expected a file at {path}")
        if path.resolve() in self._open:
            raise keyword.error(f"INCLUDE {name!r} makes a loop: that file is being read")
        if self._includes > _MOST_INCLUDES or len(self._open) > _DEEPEST_INCLUDE:
            limit = f"{_MOST_INCLUDES:,} files, nested {_DEEPEST_INCLUDE} deep"
            raise keyword.error(f"too many INCLUDE keywords; the limit is {limit}")
        return Text(path, self._encoding, may_be_empty=True)
