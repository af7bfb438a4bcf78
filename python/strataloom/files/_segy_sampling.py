"""The times or depths of SEG-Y's samples."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from .._core import units
from ..errors import InputError, warn
from ._segy_layout import FEET, IN_DEPTH, Headers, Layout, exact, scaled

# How write_segy's textual header marks a cube in depth.
DEPTH_NOTE = "SAMPLES ARE DEPTHS IN"
_TIME_SCALARS = (0, 1, 10, 100, 1000, 10000)


class Sampling(NamedTuple):
    z: np.ndarray
    step: float
    unit: str


def read_sampling(
    layout: Layout,
    headers: Headers,
    live: np.ndarray,
    dt: float | None,
    start: float | None,
    z_unit: str,
) -> Sampling:
    """``dt`` and ``start`` replace the file's, and are in the result's unit."""
    unit, factor = _unit(layout, headers["kind"][live], z_unit, is_used=dt is None)
    if dt is None:
        dt = _interval(layout, headers, live) / 1000 * factor
    if start is None:
        start = _delay(layout, headers, live) * factor
    return Sampling(start + dt * np.arange(layout.samples), dt, unit)


def _unit(layout: Layout, kinds: np.ndarray, asked: str, is_used: bool) -> tuple[str, float]:
    """The result's unit, and what turns the headers' values into it."""
    note = re.search(rf"{DEPTH_NOTE} (\S+)", layout.text)
    stated = note[1] if note and units.kind_of(note[1]) == "length" else None
    if not stated and layout.revision == 2 and (kinds == IN_DEPTH).all():
        stated = "ft" if layout.system == FEET else "m"
    if stated:
        unit = "m" if asked == "ms" else asked
        return unit, units.convert(1.0, stated, unit, f"z of {layout.name}")
    if units.kind_of(asked) == "time":
        return asked, units.convert(1.0, "ms", asked, f"z of {layout.name}")
    if is_used and layout.system == FEET and units.find(asked) == units.find("m"):
        warn(
            f"{layout.name} measures in feet, by byte 3255, but its depths were labelled {asked!r} "
            "as they stand. Pass z_unit='ft', or dt= and start= in metres"
        )
    return asked, 1.0


def _interval(layout: Layout, headers: Headers, live: np.ndarray) -> float:
    """In microseconds. Revision 2's exact intervals replace those in whole numbers."""
    own = exact(headers, "interval", headers["interval"] * (not layout.exact_interval))
    whole_file = layout.exact_interval or (0 if (own % 1).any() else layout.interval)
    stated = {whole_file, *np.unique(own[live]).tolist()} - {0}
    if len(stated) != 1 or not 0 < min(stated) < np.inf:
        listed = ", ".join(f"{interval:g}" for interval in sorted(stated)[:4])
        raise InputError(
            f"{layout.name} states sample intervals of [{listed}] microseconds; expected one. "
            "Pass dt= in ms"
        )
    return stated.pop()


def _delay(layout: Layout, headers: Headers, live: np.ndarray) -> float:
    """The time of the first sample in ms, which all live traces must share."""
    scalars, delays = headers["time_scalar"][live], headers["delay"][live]
    are_scalars = np.isin(np.abs(scalars), _TIME_SCALARS).all()
    if are_scalars and layout.revision:
        delays = scaled(delays, scalars)
    elif are_scalars and delays[0] and abs(scalars[0]) > 1:
        warn(
            f"{layout.name} was taken to start at {delays[0]} ms. Its {scalars[0]} at byte 215 "
            "would scale that, but revision 0 leaves the byte unassigned. Settle it with start="
        )
    if (late := delays != delays[0]).any():
        raise InputError(
            f"{layout.name}, trace {np.flatnonzero(live)[late][0] + 1}: it starts at "
            f"{delays[late][0]:g} ms; expected {delays[0]:g}, like the first"
        )
    return float(delays[0])
