"""A text file in any encoding and with any line ends, and errors that point into it."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from pathlib import Path
from typing import Any, Iterator

from .._core import checks
from ..errors import InputError, warn
from . import _streams

_MOST_BYTES = 2_000_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = {"\ufeff": "", "\u2212": "-", "\u202f": "\xa0", "\u2009": "\xa0"}


class Text:
    """``data`` is the file as UTF-8 with line feeds. Places in it are byte offsets."""

    def __init__(self, path: Any, encoding: str | None = None, may_be_empty: bool = False) -> None:
        self.path = checks.existing_file(path)
        data = _content(self.path)
        if encoding is not None or not data.isascii() or b"\0" in data[:4]:
            data = self._decoded(data, encoding).encode(errors="replace")
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        # DOS ends a file with Ctrl-Z, and tapes pad it with zeros.
        self.data = data.rstrip(b"\x1a\0 \t\n") if re.search(b"[\x1a\0]", data[-99:]) else data
        if b"\0" in self.data:
            raise self.error(self.data.index(b"\0"), "found binary data; expected a text file")
        if not may_be_empty and not re.search(rb"\S", self.data):
            raise InputError(f"{self.path} is empty; expected some data")

    def lines(self, start: int = 0) -> Iterator[tuple[int, str]]:
        """The offset and the trimmed text of each line from ``start`` on."""
        stream = io.BytesIO(self.data)
        stream.seek(start)
        for line in stream:
            yield start, line.decode().strip()
            start += len(line)

    def line_end(self, offset: int) -> int:
        """Where the next line starts."""
        return self.data.find(b"\n", offset) + 1 or len(self.data)

    def line_number(self, offset: int) -> int:
        return self.data.count(b"\n", 0, min(offset, len(self.data) - 1)) + 1

    def place(self, offset: int) -> str:
        return f"{self.path}, line {self.line_number(offset)}"

    def error(self, offset: int, message: str) -> InputError:
        return InputError(f"{self.place(offset)}: {message}")

    def _decoded(self, data: bytes, encoding: str | None) -> str:
        if encoding is not None:
            checks.instance("encoding", encoding, str, "a name such as 'cp1251'")
        encoding = encoding or _marked_encoding(data)
        try:
            text = data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"encoding is {encoding!r}; expected one such as 'cp1251'") from None
        except UnicodeDecodeError as error:
            if encoding:
                raise InputError(
                    f"{self.path} is cut short or is not {encoding} at byte {error.start}; "
                    "pass the right encoding="
                ) from None
            text = _as_windows_1252(data)
            # Western words seldom have three accented letters in a row; other scripts always do.
            if "\0" not in text and re.search(r"[^\0-\x7f\xa0]{3}", text):
                warn(
                    f"{self.path} was read as Windows-1252 but looks like another code page; if "
                    "its names are garbled, pass encoding=, such as 'cp1251' or 'gbk'"
                )
        for odd, plain in _LOOKALIKES.items():
            text = text.replace(odd, plain)
        return unicodedata.normalize("NFC", text)


def quote(text: str | bytes) -> str:
    """A piece of a file, short enough for a message."""
    text = text[:200].decode(errors="replace") if isinstance(text, bytes) else text
    return repr(text if len(text) <= 40 else text[:40] + "...")


def unique(names: list[str]) -> list[str]:
    """Names of which the repeats are numbered: DT, DT:2, DT:3."""
    taken: dict[str, int] = {}
    for name in names:
        label = name
        while label in taken:
            taken[name] += 1
            label = f"{name}:{taken[name]}"
        taken[label] = 1
    return list(taken)


def _content(path: Path) -> bytes:
    content = io.BytesIO()
    for block in _streams.blocks(path):
        if max(content.tell() + len(block), path.stat().st_size) > _MOST_BYTES:
            raise InputError(f"{path} is too large; the limit for a text file is 2 GB")
        content.write(block)
    return content.getvalue()


def _as_windows_1252(data: bytes) -> str:
    """All of the bytes; or only those that are not UTF-8, where a UTF-8 file was edited."""
    text, stray = data.decode(errors="surrogateescape"), "[\udc80-\udcff]"
    if 2 * len(re.findall(stray, text)) > len(re.findall(r"[^\0-\x7f]", text)):
        return data.decode("cp1252", "replace")
    return re.sub(stray, lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the zeros that UTF-16 puts between Latin letters."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    for encoding, letters, zeros in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if 0 not in letters and zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None
