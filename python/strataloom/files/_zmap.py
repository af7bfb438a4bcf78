"""ZMAP Plus: grids, in columns from north to south, and points, in fields of fixed widths."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, warn
from ..grids.surface import Surface
from . import _irap, _numbers
from ._geoeas import numbers_in
from ._text import Text, quote, unique

_START = re.compile(rb"(?i)(?:[ \t]*(?:!.*)?\n)*[ \t]*@.*,[ \t]*(GRID|DATA|FALT|VERT|CNTR)[ \t]*,")
_HEADER_BYTES = 1 << 16
_UNDEFINED = 1e30
_WIDTH, _DIGITS, _PER_LINE = 20, 10, 4
# ZMAP's codes for the kinds of field.
_FIELDS = {1: "x", 2: "y", 3: "z", 35: "line"}


def _kind(text: Text) -> bytes:
    match = _START.match(text.data[:_HEADER_BYTES])
    return match[1].upper() if match else b""


def is_grid(text: Text) -> bool:
    return _kind(text) == b"GRID"


def are_points(text: Text) -> bool:
    return _kind(text) not in (b"", b"GRID")


def _header(text: Text) -> tuple[list[tuple[int, list[str]]], int]:
    """The offset and the items of each line between the two @, and where the values start."""
    lines: list[tuple[int, list[str]]] = []
    marks = 0
    for offset, line in text.lines():
        if not line or line[0] == "!" or re.match(r"\+(?![\d.])", line):
            continue
        if marks == 2:
            return lines, offset
        if line[0] == "@":
            marks += 1
        else:
            lines.append((offset, [item.strip() for item in line.split(",")]))
    raise text.error(len(text.data), "the file is cut short; expected ZMAP's @, and then values")


def _item(text: Text, line: tuple[int, list[str]], at: int, usual: float | None = None) -> float:
    word = line[1][at] if at < len(line[1]) else ""
    if not word and usual is not None:
        return usual
    if len(found := numbers_in(word)) != 1 or not np.isfinite(found[0]):
        raise text.error(line[0], f"item {at + 1} is {quote(word)}; expected a number")
    return found[0]


def read_grid(text: Text) -> Surface:
    lines, start = _header(text)
    if len(lines) < 2:
        raise text.error(start, "the header ends; expected the grid's size and extent")
    ny, nx, west, east, south, north = (_item(text, lines[1], at) for at in range(6))
    nx, ny = _irap.check_size(text.path, nx, ny)
    if min(nx, ny) < 2 or east <= west or north <= south:
        raise text.error(lines[1][0], "the grid has no area; expected x and y, each low to high")
    width, decimals = (int(_item(text, lines[0], at, 0)) for at in (0, 3))
    word = [*lines[0][1], "", ""][2].encode()
    body = text.data[start:].replace(word, b"nan".rjust(len(word))) if word else text.data[start:]
    values = _values(text, start, body, width, int(_item(text, lines[0], 4, 1)), nx * ny)
    _irap.check_count(text, len(values), nx, ny)
    undefined = _item(text, lines[0], 1, _UNDEFINED)
    values[np.isclose(values, undefined, 1e-7, 0) | (np.abs(values) > 1e20)] = np.nan
    if decimals > 0 and not re.search(rb"[.,]", body):
        warn(f"{text.path} has no decimal points, so its last {decimals} digits are decimals")
        values *= 10.0**-decimals
    steps = (east - west) / (nx - 1), (north - south) / (ny - 1)
    return Surface(values.reshape(nx, ny).T[::-1], *steps, (west, south))


def _values(text: Text, start: int, body: bytes, width: int, first: int, count: int) -> np.ndarray:
    """Blanks part the values, unless these fill their fields or start after a label."""
    if width > 0 and _numbers.Numbers(body).count != count:
        lines = [line[max(first, 1) - 1 :].rstrip() for line in body.split(b"\n")]
        if not any(len(line) % width for line in lines):
            fields = np.frombuffer(b"".join(lines), np.uint8).reshape(-1, width)
            spaced = np.pad(fields, ((0, 0), (0, 1)), constant_values=ord("\n"))
            values, fault = _numbers.Numbers(spaced.tobytes()).parse()
            if fault < 0:
                return values
    return _numbers.rows(text, start, 1, wrapped=True, body=body).ravel()


def read_points(text: Text) -> pd.DataFrame:
    """``x``, ``y``, ``z``, a segment's number as ``line``, and other fields by their names."""
    fields, start = _header(text)
    rows = [
        (offset, text.data[offset : text.line_end(offset)].decode())
        for offset, line in text.lines(start)
        if line and line[0] != "!"
    ]
    names = unique([_FIELDS.get(int(_item(text, own, 2)), own[1][0]) for own in fields])
    spans = [slice(int(_item(text, own, 4)) - 1, int(_item(text, own, 5))) for own in fields]
    cells = [
        words if len(words := line.split()) == len(names) else [line[at].strip() for at in spans]
        for _, line in rows
    ]
    table = pd.DataFrame(cells, columns=names)
    for name, own in zip(names, fields):
        values = pd.to_numeric(table[name], errors="coerce").astype(float)
        bad = values.isna() & ((table[name] != "") | (name in ("x", "y")))
        if not bad.any():
            table[name] = values.mask(np.isclose(values, _item(text, own, 7, _UNDEFINED), 1e-7, 0))
        elif name in _FIELDS.values():
            word = quote(table[name][bad.argmax()])
            raise text.error(rows[bad.argmax()][0], f"{name} is {word}; expected a number")
    return table


def write_grid(stream: Any, surface: Surface) -> None:
    surface = _unrotated(surface)
    (ny, nx), (west, south) = surface.shape, surface.origin
    if min(nx, ny) < 2:
        raise InputError(f"surface has {nx} x {ny} nodes; ZMAP needs at least 2 x 2")
    extent = west, west + (nx - 1) * surface.dx, south, south + (ny - 1) * surface.dy
    stream.write(
        f"! Written by strataloom\n@surface HEADER, GRID, {_PER_LINE}\n"
        f"{_WIDTH}, {_UNDEFINED:.1E}, , {_DIGITS}, 1\n{ny}, {nx}, {', '.join(map(str, extent))}\n"
        "0.0, 0.0, 0.0\n@\n".encode()
    )
    field, (lines, rest) = f"%{_WIDTH}.{_DIGITS}E", divmod(ny, _PER_LINE)
    form = (field * _PER_LINE + "\n") * lines + (field * rest + "\n") * (rest > 0)
    for column in np.nan_to_num(surface.values[::-1].T, nan=_UNDEFINED):
        stream.write((form % tuple(column.tolist())).encode())


def _unrotated(surface: Surface) -> Surface:
    """The surface on nodes that run east and north: its own, if it is turned by right angles."""
    if surface.rotation == 0 and surface.dy > 0:
        return surface
    steps = surface.dx, abs(surface.dy)
    if surface.rotation % 90:
        steps = (min(steps),) * 2
        warn(f"ZMAP has no rotation, so the surface was resampled every {steps[0]:g}")
    elif surface.rotation % 180:
        steps = steps[::-1]
    x, y = (
        axis.min() + step * np.arange(np.ceil(np.ptp(axis) / step - 1e-6) + 1)
        for axis, step in zip(surface.nodes, steps)
    )
    return Surface(surface.at(x, y[:, np.newaxis]), *steps, (x[0], y[0]))
