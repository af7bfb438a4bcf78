"""The syntax of ROFF, the format of RMS: tags that hold named values, binary or as text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._core import checks
from ..errors import InputError
from . import _numbers, _streams
from ._text import Text, quote

#: A tag's name and its keys. A key holds an array or a list of words, even if it is one value.
Tag = tuple[str, dict[str, Any]]

_TYPES = {"int": "i4", "float": "f4", "double": "f8", "bool": "?", "byte": "u1"}
_MOST_KEYS = 1_000_000
_TOKEN = re.compile(rb'(?:\s+|#[^#]*#)*+(?:"([^"\n]*)"|([^\s"#]+))')
# Every word that can follow an array has one of these letters, and no number has.
_AFTER_NUMBERS = re.compile(rb"[bcfgioru#]")
_PER_LINE = 6
_END: Tag = ("eof", {})


def read(path: Path, encoding: str | None) -> list[Tag]:
    """The tags up to the one that ends the file."""
    with _streams.reading(path) as stream:
        is_binary = stream.read(9) == b"roff-bin\0"
        checks.memory(str(path), 3 * stream.seek(0, 2), "read a smaller file")
        stream.seek(0)
        source: _Binary | _Ascii
        source = _Binary(path, stream.read()) if is_binary else _Ascii(Text(path, encoding))
    source.word()
    tags: list[Tag] = []
    keys = 0
    while (word := source.word()) == "tag":
        name, values = source.word(), {}
        for key, value in _keys(source):
            values[key], keys = value, keys + 1
            if keys > _MOST_KEYS:
                raise source.error(f"there are too many keys; the limit is {_MOST_KEYS:,}")
        if name == "eof":
            return tags
        tags.append((name, values))
    raise source.error(f"found {quote(word)}; expected a tag")


def _keys(source: _Binary | _Ascii) -> Iterator[tuple[str, Any]]:
    while (kind := source.word()) != "endtag":
        is_array = kind == "array"
        kind = source.word() if is_array else kind
        if kind not in (*_TYPES, "char"):
            raise source.error(f"found {quote(kind)}; expected a type, such as int, or endtag")
        name = source.word()
        count = source.count() if is_array else 1
        if not 0 <= count <= source.left:
            raise source.error(f"{name} has {count:,} values, but the file is cut short or damaged")
        if kind == "char":
            yield name, [source.text() for _ in range(count)]
        else:
            yield name, source.numbers(name, np.dtype(_TYPES[kind]), count)


class _Binary:
    def __init__(self, path: Path, data: bytes) -> None:
        self._path, self._data, self._at, self._order = path, data, 0, "<"

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    def error(self, message: str) -> InputError:
        return InputError(f"{self._path}, byte {self._at:,}: {message}")

    def text(self) -> str:
        if (end := self._data.find(b"\0", self._at)) < 0:
            raise self.error("the file is cut short; expected it to end with the tag eof")
        start, self._at = self._at, end + 1
        return _streams.decoded(self._data[start:end])

    def word(self) -> str:
        while (word := self.text()).startswith("#"):
            pass
        return word

    def count(self) -> int:
        return int(self.numbers("an array", np.dtype("i4"), 1)[0])

    def numbers(self, name: str, dtype: np.dtype, count: int) -> np.ndarray:
        if count * dtype.itemsize > self.left:
            raise self.error(f"the file is cut short in {name}, which has {count:,} values")
        if name == "byteswaptest":
            self._order = "<" if self._data[self._at : self._at + 1] == b"\1" else ">"
        stored = np.dtype("u1") if dtype == bool else np.dtype(self._order + dtype.char)
        values = np.frombuffer(self._data, stored, count, self._at).astype(dtype)
        self._at += values.nbytes
        return values


class _Ascii:
    def __init__(self, text: Text) -> None:
        self._text, self._at = text, 0

    @property
    def left(self) -> int:
        return len(self._text.data) - self._at

    def error(self, message: str) -> InputError:
        return self._text.error(self._at, message)

    def word(self) -> str:
        if (token := _TOKEN.match(self._text.data, self._at)) is None:
            raise self.error("the file is cut short, or has a quote or a # that is not closed")
        self._at = token.end()
        return (token[2] or token[1]).decode()

    text = word

    def count(self) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", word := self.word()):
            raise self.error(f"found {quote(word)}; expected the length of an array")
        return int(word)

    def numbers(self, name: str, dtype: np.dtype, count: int) -> np.ndarray:
        data, start = self._text.data, self._at
        if (letter := _AFTER_NUMBERS.search(data, start)) is None:
            raise self.error(f"the file is cut short in {name}, which has {count:,} values")
        end = letter.start()
        while data[end - 1 : end].isalpha() and end > start:
            end -= 1
        numbers = _numbers.Numbers(memoryview(data)[start:end])
        if numbers.count != count:
            raise self.error(f"{name} has {numbers.count:,} values; expected {count:,}")
        # Reals keep all the digits that the text has.
        values, fault = numbers.parse()
        if fault >= 0:
            raise _numbers.not_a_number(self._text, start + fault)
        with np.errstate(invalid="ignore"):
            typed = values if dtype.kind == "f" else values.astype(dtype)
        if dtype.kind != "f" and (typed != values).any():
            raise self.error(f"{name} holds {values[typed != values][0]:g}, which its type cannot")
        self._at = end
        return typed


def write(stream: IO[bytes], tags: Iterable[Tag], binary: bool) -> None:
    """A key holds a word, a list of words, or NumPy's numbers: one, or an array."""

    def words(*items: str) -> None:
        line = "".join(f"{item}\0" for item in items) if binary else " ".join(items) + "\n"
        stream.write(line.encode())

    for line in ("roff-bin" if binary else "roff-asc", "#ROFF file#", "#Creator: strataloom#"):
        words(line)
    for tag, keys in [*tags, _END]:
        words("tag", tag)
        for key, value in keys.items():
            values = np.asarray(value)
            kind = next((k for k, dtype in _TYPES.items() if values.dtype == dtype), "char")
            head = ["array"] * bool(values.ndim) + [kind, key]
            if binary:
                words(*head)
                stream.write(np.array([values.size] * bool(values.ndim), "<i4").tobytes())
            else:
                stream.write(" ".join(head).encode())
                stream.write(b" %d\n" % values.size if values.ndim else b" ")
            if kind == "char":
                words(*(_checked(word, binary) for word in ([value] if not values.ndim else value)))
            elif binary:
                stream.write(values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes())
            else:
                plain = values if values.dtype.kind == "f" else values.astype(np.int32)
                _numbers.write(stream, plain, _PER_LINE)
        words("endtag")


def _checked(word: str, binary: bool) -> str:
    if '"' in word or not word.isprintable():
        raise InputError(f"ROFF cannot hold the name {word!r}; expected plain text with no quotes")
    return word if binary else f'"{word}"'
