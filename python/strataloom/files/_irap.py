"""Surfaces in the IRAP classic formats of RMS and Petrel, binary and ASCII.

Both have a header of 19 numbers, and then the rows of nodes. IRAP's angle runs anticlockwise.
"""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import Any, Sequence

import numpy as np

from ..errors import InputError, warn
from ..grids.surface import Surface
from . import _numbers, _streams
from ._text import Text

MOST_NODES = 100_000_000
_MARK = -996
_HEADER_NUMBERS = 19
_UNDEFINED_TEXT, _UNDEFINED_BINARY = 9_999_900.0, 1e30
# Three Fortran records, each between two counts of its bytes.
_HEADER = "i2i6fi" + "ii3fi" + "i7ii"
_RECORD_SIZES = {0: 32, 9: 32, 10: 16, 15: 16, 16: 28, 24: 28}
_STARTS = {struct.pack(f"{order}2i", 32, _MARK): order for order in "><"}
# As a share of the distance between nodes.
_HARMLESS_SHIFT = 0.05


def is_binary(path: Path) -> bool:
    return next(_streams.blocks(path), b"")[:8] in _STARTS


def is_text(text: Text) -> bool:
    return re.match(rb"\s*-996[ \t,]+\d+[ \t,]", text.data[:200]) is not None


def check_size(path: Path, nx: float, ny: float) -> tuple[int, int]:
    if not (min(nx, ny) >= 1 and nx * ny <= MOST_NODES and nx % 1 == ny % 1 == 0):
        raise InputError(
            f"{path} states {nx:g} x {ny:g} nodes; expected whole numbers, and 1 to "
            f"{MOST_NODES:,} nodes in all"
        )
    return int(nx), int(ny)


def read_text(text: Text) -> Surface:
    numbers = _numbers.rows(text, 0, 1, wrapped=True).ravel()
    if len(numbers) < _HEADER_NUMBERS:
        raise text.error(len(text.data), "the file is cut short; expected IRAP's whole header")
    _, ny, dx, dy, x, _, y, _, nx, angle, *pivot = numbers[:12]
    (nx, ny), values = check_size(text.path, nx, ny), numbers[_HEADER_NUMBERS:]
    check_count(text, len(values), nx, ny)
    values[values >= _UNDEFINED_TEXT] = np.nan
    return _surface(text.path, values.reshape(ny, nx), dx, dy, (x, y), angle, pivot)


def check_count(text: Text, count: int, nx: int, ny: int) -> None:
    if count != nx * ny:
        fault = "is cut short" if count < nx * ny else "is too long"
        raise text.error(
            len(text.data),
            f"the file {fault}, with {count:,} values; expected {nx * ny:,}, for {nx} x {ny} nodes",
        )


def read_binary(path: Path) -> Surface:
    blocks = _streams.blocks(path)
    data = bytearray(next(blocks))
    order, start = _STARTS[bytes(data[:8])], struct.calcsize(">" + _HEADER)
    if len(data) < start:
        raise InputError(f"{path} is cut short at byte {len(data)}; expected IRAP's whole header")
    header = struct.unpack_from(order + _HEADER, data)
    if any(header[at] != size for at, size in _RECORD_SIZES.items()):
        raise InputError(f"{path} has a damaged header; expected records of 32, 16 and 28 bytes")
    _, _, ny, x, _, y, _, dx, dy, _, _, nx, angle, *pivot = header[:15]
    nx, ny = check_size(path, nx, ny)
    for block in blocks:
        data += block
        # At worst each value has a record of its own.
        if len(data) > start + 12 * nx * ny:
            break
    values = _records(path, data, start, order, nx * ny)
    values[values >= _UNDEFINED_TEXT] = np.nan
    # The shortest decimals of single precision: a spacing of 12.3 is not 12.30000019.
    dx, dy, angle = (float(str(np.float32(number))) for number in (dx, dy, angle))
    return _surface(path, values.reshape(ny, nx), dx, dy, (x, y), angle, pivot)


def _records(path: Path, data: bytearray, at: int, order: str, count: int) -> np.ndarray:
    """The values of records of any lengths: RMS writes a row in each, and others eight values."""
    values, view = bytearray(), memoryview(data)
    while len(values) < 4 * count:
        size = struct.unpack_from(order + "I", data, at)[0] if at + 4 <= len(data) else 4
        end = at + 4 + size
        is_possible = size > 0 and size % 4 == 0 and len(values) + size <= 4 * count
        if is_possible and end + 4 > len(data):
            raise InputError(
                f"{path} is cut short after {len(values) // 4:,} values; expected {count:,}"
            )
        if not is_possible or data[at : at + 4] != data[end : end + 4]:
            raise InputError(f"{path} is damaged at byte {at:,}; expected a record of values")
        values += view[at + 4 : end]
        at = end + 4
    if any(data[at:]):
        raise InputError(f"{path} goes on at byte {at:,}; expected its end after {count:,} values")
    with np.errstate(invalid="ignore"):
        return np.frombuffer(values, order + "f4").astype(float)


def _surface(
    path: Path,
    values: np.ndarray,
    dx: float,
    dy: float,
    origin: Sequence[float],
    angle: float,
    pivot: Sequence[float],
) -> Surface:
    try:
        surface = Surface(values, dx, dy, tuple(origin), 0 - angle)
    except InputError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    # Some writers leave the centre of rotation at zero.
    lag = complex(*origin) - complex(*pivot)
    if angle % 360 and any(pivot) and np.isfinite(lag) and abs(lag) > _HARMLESS_SHIFT * dx:
        warn(
            f"{path} is rotated about ({pivot[0]:.10g}, {pivot[1]:.10g}), which is not its first "
            "node. That was followed, though some programs ignore it: check the surface's place"
        )
        first = complex(*pivot) + lag * np.exp(1j * np.radians(angle))
        return surface.replace(origin=(first.real, first.imag))
    return surface


def write_text(stream: Any, surface: Surface) -> None:
    (ny, nx), (x, y), (last_x, last_y, angle) = surface.shape, surface.origin, _extent(surface)
    lines = [
        (_MARK, ny, surface.dx, surface.dy),
        (x, last_x, y, last_y),
        (nx, angle, x, y),
        [0] * 7,
    ]
    stream.write("".join(" ".join(map(str, line)) + "\n" for line in lines).encode())
    _numbers.write(stream, np.nan_to_num(surface.values, nan=_UNDEFINED_TEXT), 6)


def write_binary(stream: Any, surface: Surface) -> None:
    (ny, nx), (x, y), (last_x, last_y, angle) = surface.shape, surface.origin, _extent(surface)
    shift = np.hypot(*(np.array([x, y], np.float32).astype(float) - (x, y)))
    if shift > _HARMLESS_SHIFT * min(surface.dx, abs(surface.dy)):
        warn(
            f"binary IRAP holds the origin in single precision, which moves it by {shift:.2g}; "
            "format='irap_ascii' keeps it"
        )
    first = (32, _MARK, ny, x, last_x, y, last_y, surface.dx, surface.dy, 32)
    stream.write(struct.pack(">" + _HEADER, *first, 16, nx, angle, x, y, 16, 28, *[0] * 7, 28))
    rows = np.empty((ny, nx + 2), ">f4")
    rows[:, 1:-1] = np.nan_to_num(surface.values, nan=_UNDEFINED_BINARY)
    rows.view(">i4")[:, [0, -1]] = 4 * nx
    stream.write(rows.tobytes())


def _extent(surface: Surface) -> tuple[float, float, float]:
    """The last node before rotation, and the angle."""
    if (surface.values >= _UNDEFINED_TEXT).any():
        raise InputError(
            f"surface reaches {np.nanmax(surface.values):g}; IRAP takes {_UNDEFINED_TEXT:,.0f} "
            "and more for undefined, so scale it or write ZMAP"
        )
    (ny, nx), (x, y) = surface.shape, surface.origin
    return x + (nx - 1) * surface.dx, y + (ny - 1) * surface.dy, (0 - surface.rotation) % 360
