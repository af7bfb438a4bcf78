"""Where things lie in a SEG-Y file. Byte numbers count from 1, as the standard's do."""

from __future__ import annotations

import re
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import InputError, warn

FILE_HEADER, TEXT_RECORD, TRACE_HEADER = 3600, 3200, 240
BLOCK_BYTES = 1 << 22
LIVE, DEAD, DUMMY, IN_DEPTH = 1, 2, 3, 25
METRES, FEET = 1, 2
STACKED = 4

# A field's first byte and its type; and the values of such fields in each trace.
Fields = dict[str, tuple[int, Any]]
Headers = dict[str, np.ndarray]

FIELDS: Fields = {
    "record": (9, "i4"),
    "cdp": (21, "i4"),
    "kind": (29, "i2"),
    "offset": (37, "i4"),
    "scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "units": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "x": (181, "i4"),
    "y": (185, "i4"),
    "inline": (189, "i4"),
    "crossline": (193, "i4"),
    "time_scalar": (215, "i2"),
}
# Revision 2's Trace Header Extension 1. Where they are not zero, these replace the fields above.
_EXTENSION: Fields = {
    "source_x": (97, "f8"),
    "source_y": (105, "f8"),
    "samples": (137, "u4"),
    "interval": (145, "f8"),
    "x": (161, "f8"),
    "y": (169, "f8"),
}
_EXTENSION_NAMES = (b"SEG00001", "SEG00001".encode("cp037"))
# The bytes of a sample, by format. 4, fixed point with gain, is obsolete.
SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 7: 3, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 15: 3, 16: 1}


def trace_type(fields: Fields, order: Any, size: int) -> np.dtype:
    """A trace as a record of ``size`` bytes."""
    formats = [np.dtype(kind).newbyteorder(order) for _, kind in fields.values()]
    offsets = [byte - 1 for byte, _ in fields.values()]
    return np.dtype(
        {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
    )


class Layout:
    """An open file's own header, checked against its size. ``name`` is for messages."""

    def __init__(self, file: IO[bytes], name: str | Path, sample_format: int | None) -> None:
        self._file, self.name, self._size = file, name, file.seek(0, 2)
        head = self._head = self._bytes(0, FILE_HEADER)
        if len(head) < FILE_HEADER:
            raise InputError(f"{name} has {len(head)} bytes; expected SEG-Y's header of 3600")
        # No format's code is above 255, so the place of its zero byte tells the byte order.
        self.order = "<" if head[3224] else ">"
        self.revision = _revision(head[3500:3502])
        if self.revision == 2 and head[3296:3300] == b"\2\1\4\3":
            raise InputError(
                f"{name} has its bytes swapped in pairs; expected big or little-endian"
            )
        self.format = sample_format or self._field(3225, "u2")
        if self.format not in SAMPLE_BYTES:
            raise InputError(
                f"{name} has sample format {self.format} at byte 3225; expected a SEG-Y file, with "
                f"one of {list(SAMPLE_BYTES)}. If it is one, pass sample_format="
            )
        self.sample_bytes = SAMPLE_BYTES[self.format]
        self.samples = self._new_field(3269, "u4") or self._field(3221, "u2")
        self.interval, self.exact_interval = self._field(3217, "u2"), self._new_field(3273, "f8")
        self.sorting, self.system = self._field(3229, "i2"), self._field(3255, "u2")
        text = _decoded(head[:TEXT_RECORD]).replace("\0", " ")
        self.text = "\n".join(text[at : at + 80].rstrip() for at in range(0, 3200, 80)).rstrip()
        # This count has four bytes in revision 2.0, and only the first two of them in 2.1.
        self._extensions = self._new_field(3507, "u2") or (
            0 if 1 in head[3500:3502] else self._new_field(3509, "u2")
        )
        self._start = self._new_field(3521, "u8") or self._after_text()
        self._end = self._before_trailer()
        self.count = self._counted()

    @property
    def header_bytes(self) -> int:
        return TRACE_HEADER * (1 + self._extensions)

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.samples * self.sample_bytes

    @property
    def traces_at_once(self) -> int:
        return BLOCK_BYTES // self.trace_bytes + 1

    def traces(self, first: int, count: int) -> np.ndarray:
        """The bytes of a run of traces."""
        data = self._bytes(self._start + first * self.trace_bytes, count * self.trace_bytes)
        if len(data) < count * self.trace_bytes:
            raise InputError(f"{self.name} was cut short while it was read")
        return np.frombuffer(data, np.uint8)

    def fields(self, fields: Fields, most: int | None = None) -> Headers:
        """Some fields of the header of every trace, or of the first ``most``."""
        record, count = trace_type(fields, self.order, self.trace_bytes), most or self.count
        count = min(count, self.count)
        values = {n: np.empty(count, "i4" if k[1] < "8" else k) for n, (_, k) in fields.items()}
        for first in range(0, count, self.traces_at_once):
            block = self.traces(first, min(self.traces_at_once, count - first)).view(record)
            for name in fields:
                values[name][first : first + len(block)] = block[name]
        return values

    def headers(self, fields: Fields) -> Headers:
        """The fields of every trace, and those of its extension as "exact x" and so on."""
        if self._extensions and self._is_extended(self._start):
            fields = fields | {
                f"exact {name}": (TRACE_HEADER + byte, kind)
                for name, (byte, kind) in _EXTENSION.items()
                if fields[name] == FIELDS[name]
            }
        headers = self.fields(fields)
        if any(np.ptp(headers[name]) for name in ("samples", "exact samples") if name in headers):
            self._own_shape()
        return headers

    def _bytes(self, offset: int, count: int) -> bytes:
        self._file.seek(min(offset, self._size))
        return self._file.read(count)

    def _field(self, byte: int, kind: str, block: bytes | None = None) -> Any:
        return np.frombuffer(block or self._head, self.order + kind, 1, byte - 1).item()

    def _new_field(self, byte: int, kind: str) -> Any:
        """A field of revision 2. Older files may hold anything in its bytes."""
        return self._field(byte, kind) if self.revision == 2 else 0

    def _is_extended(self, offset: int) -> bool:
        return self._bytes(offset + 2 * TRACE_HEADER - 8, 8) in _EXTENSION_NAMES

    def _after_text(self) -> int:
        """Where the extended textual headers end.

        Revision 0 leaves their count unassigned, yet some programs use it; so the content decides.
        """
        records, first = self._field(3505, "i2"), self._bytes(FILE_HEADER, TRACE_HEADER)
        if not records or (not _is_text(first) and self._shape_at(FILE_HEADER)[1] == self.samples):
            return FILE_HEADER
        if records == -1 and _is_text(first):
            for end in range(FILE_HEADER + TEXT_RECORD, self._size, TEXT_RECORD):
                record = _decoded(self._bytes(end - TEXT_RECORD, TEXT_RECORD))
                if re.search(r"(?i)\(\(\s*SEG\s*:\s*End\s*Text\s*\)\)", record):
                    return end
            raise InputError(
                f"{self.name} has no end to its extended textual headers; expected ((SEG: EndText))"
            )
        end = FILE_HEADER + TEXT_RECORD * max(records, 0)
        return end if self.revision or (_is_text(first) and end < self._size) else FILE_HEADER

    def _before_trailer(self) -> int:
        """Where the traces end. A count of -1 leaves the number of trailing records open."""
        records = self._new_field(3529, "i4")
        end = self._size - TEXT_RECORD * max(records, 0)
        while records < 0 and end - TEXT_RECORD > self._start and not self._new_field(3513, "u8"):
            record = self._bytes(end - TEXT_RECORD, TEXT_RECORD)
            if not (_is_text(record) and any(record)):
                break
            end -= TEXT_RECORD
        return end

    def _counted(self) -> int:
        """The number of traces. Their own headers give their length if the file's does not fit."""
        stated, room = self._new_field(3513, "u8"), max(0, self._end - self._start)
        usual = (self._extensions, self.samples)
        if (room % self.trace_bytes or self._shape_at(self._start) != usual) and (
            own := self._own_shape()
        ):
            if self.samples not in (0, own[1]):
                warn(
                    f"{self.name} states {self.samples} samples a trace, but its traces have "
                    f"{own[1]}, as their own headers say"
                )
            self._extensions, self.samples = own
        if not self.samples:
            raise InputError(f"{self.name} has 0 samples at byte 3221; expected a SEG-Y file")
        count, rest = divmod(room, self.trace_bytes)
        if stated and count >= stated:
            if count > stated and self._new_field(3529, "i4") >= 0:
                warn(f"{self.name} states {stated:,} traces at byte 3513; what follows is left out")
            return stated
        if rest or not count:
            raise InputError(
                f"{self.name}, trace {count + 1}: the file ends after {rest} of its bytes; "
                f"expected {self.trace_bytes}, for {self.samples} samples"
            )
        if stated:
            raise InputError(f"{self.name} ends after {count:,} traces; expected {stated:,}")
        return count

    def _shape_at(self, offset: int) -> tuple[int, int]:
        """The numbers of header extensions and of samples that one trace states."""
        header = self._bytes(offset, 2 * TRACE_HEADER).ljust(2 * TRACE_HEADER, b"\0")
        extensions, samples = self._extensions, self._field(115, "u2", header)
        if extensions and header[-8:] in _EXTENSION_NAMES:
            extensions = self._field(TRACE_HEADER + 157, "u2", header) or extensions
            samples = self._field(TRACE_HEADER + 137, "u4", header) or samples
        return extensions, samples

    def _own_shape(self) -> tuple[int, int] | None:
        """The shape that all traces state, if their stated lengths add up to the file's."""
        offset, number, first, other = self._start, 1, self._shape_at(self._start), None
        while offset < self._end:
            extensions, samples = shape = self._shape_at(offset)
            if not samples:
                return None
            other = other or ((number, *shape) if shape != first else None)
            offset += TRACE_HEADER * (1 + extensions) + samples * self.sample_bytes
            number += 1
        if offset == self._end and other:
            at, what = (2, "samples") if other[2] != first[1] else (1, "header extensions")
            raise InputError(
                f"{self.name}, trace {other[0]}: it has {other[at]} {what}; expected "
                f"{first[at - 1]}, like the first"
            )
        return first if offset == self._end > self._start else None


def _revision(pair: bytes) -> int:
    """Programs disagree on which byte is the major number. Blanks or other filling mean 0."""
    if max(pair) == 2:
        return 2
    return int(any(pair) and (max(pair) == 1 or 0 in pair))


def _decoded(record: bytes) -> str:
    """EBCDIC or ASCII, by which has more blanks."""
    return record.decode("cp037" if record.count(64) > record.count(32) else "latin-1")


def _is_text(record: bytes) -> bool:
    """Text has none of the small numbers that fill the header of a trace."""
    return not re.search(b"[\1-\4]", record)


def scaled(values: np.ndarray, scalar: Any) -> np.ndarray:
    """A positive scalar multiplies, a negative one divides, and zero stands for 1."""
    return values.astype(float) * np.maximum(scalar, 1) / np.maximum(-scalar, 1)


def exact(headers: Headers, name: str, values: np.ndarray) -> np.ndarray:
    """A field's values, or those of the trace header's extension where it has them."""
    better = headers.get(f"exact {name}")
    return (
        values if better is None else np.where(np.isfinite(better) & (better != 0), better, values)
    )
