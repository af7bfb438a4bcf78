"""Where things lie in a SEG-Y file. Byte numbers count from 1, as the standard's do."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError

FILE_HEADER, TRACE_HEADER = 3600, 240
BLOCK_BYTES = 1 << 24
LIVE, DEAD = 1, 2
FIELDS = {
    "kind": (29, "i2"),
    "scalar": (71, "i2"),
    "units": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "x": (181, "i4"),
    "y": (185, "i4"),
    "inline": (189, "i4"),
    "crossline": (193, "i4"),
    "time_scalar": (215, "i2"),
    "record": (9, "i4"),
    "cdp": (21, "i4"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
}
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}


def trace_type(fields: dict[str, tuple[int, Any]], order: Any, size: int) -> np.dtype:
    """A trace as a record of ``size`` bytes."""
    formats = [np.dtype(kind).newbyteorder(order) for _, kind in fields.values()]
    offsets = [byte - 1 for byte, _ in fields.values()]
    return np.dtype(
        {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
    )


class Layout:
    """The file's own header, checked against its size. ``name`` is for messages."""

    def __init__(self, path: Path, name: Any) -> None:
        with path.open("rb") as file:
            head = file.read(FILE_HEADER)
        if len(head) < FILE_HEADER:
            raise InputError(f"{name} has {len(head)} bytes; expected SEG-Y's header of 3600")
        self.path = path
        self.endian: Any = "little" if head[3224] else "big"

        def field(byte: int) -> int:
            return int.from_bytes(head[byte - 1 : byte + 1], self.endian)

        self.format, self.samples, self.interval = field(3225), field(3221), field(3217)
        self.in_feet, self.revised = field(3255) == 2, field(3501) > 0
        if self.format not in _SAMPLE_BYTES or not self.samples:
            raise InputError(
                f"{name} has sample format {self.format} at byte 3225 and {self.samples} samples "
                "at byte 3221; expected a SEG-Y file"
            )
        text = head[:3200].decode(
            "cp037" if head[:3200].count(64) > head[:3200].count(32) else "latin-1"
        )
        lines = (text[at : at + 80].replace("\0", " ").rstrip() for at in range(0, 3200, 80))
        self.text = "\n".join(lines).rstrip()
        self.start = FILE_HEADER + 3200 * field(3505)
        self.trace_bytes = TRACE_HEADER + self.samples * _SAMPLE_BYTES[self.format]
        self.count, rest = divmod(max(0, path.stat().st_size - self.start), self.trace_bytes)
        if rest or not self.count:
            raise InputError(
                f"{name}, trace {self.count + 1}: the file ends after {rest} of its bytes; "
                f"expected {self.trace_bytes}, for {self.samples} samples"
            )

    def headers(self, fields: dict[str, tuple[int, str]]) -> dict[str, np.ndarray]:
        """Some fields of every trace's header, in one pass that maps a block at a time."""
        record = trace_type(fields, "<" if self.endian == "little" else ">", self.trace_bytes)
        values = {name: np.empty(self.count, np.int32) for name in fields}
        step = BLOCK_BYTES // self.trace_bytes
        for first in range(0, self.count, step):
            offset, count = self.start + first * self.trace_bytes, min(step, self.count - first)
            block = np.memmap(self.path, record, "r", offset, (count,))
            for name in fields:
                values[name][first : first + count] = block[name]
        return values


def scaled(values: np.ndarray, scalar: Any) -> np.ndarray:
    """A positive scalar multiplies, a negative one divides, and zero stands for 1."""
    return values.astype(float) * np.maximum(scalar, 1) / np.maximum(-scalar, 1)
