"""Tells from SEG-Y's trace headers whether they form a cube, a line or gathers."""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

import numpy as np

from ..errors import InputError, warn
from ._segy_layout import DEAD, DUMMY, FIELDS, STACKED, TRACE_HEADER, Fields, Headers, Layout
from ._segy_positions import Positions
from ._trace_map import LARGEST_LINE, TraceMap, doubles_back, fill_a_survey, numbers_from

_ADVICE = "Pass inline_byte= and crossline_byte=, or line=True for a line in the file's order"
_LINES = ("inline", "crossline")
# Byte 29: time breaks, upholes, sweeps, timing and water breaks; since revision 1 also the
# signatures of guns and vibrators.
_AUXILIARY = (4, 5, 6, 7, 8)
_SIGNATURES = (9, 10, 18, 19, 20, 21)
# Byte 3229: sorted by CDP, source, receiver, midpoint or conversion point.
_GATHERED = (2, 5, 6, 8, 9)
# No revision gives the bytes from here on a meaning that gathers need.
_FIRST_FREE_BYTE = 181
# Enough traces to hold several inlines of the widest surveys.
_SEARCHED_TRACES = 30_000
# Line numbers rise by 1, 2 or 4, and positions by the size of a bin.
_WIDEST_STEP = 4
_STATED_BYTES = [
    re.compile(rf"(?i){name}(?:(?!line)[^\d\n]){{0,40}}(\d{{1,3}})\b")
    for name in (r"\b(?:in|i)[- _]?line", r"\b(?:cross|x)[- _]?line")
]


class Survey(NamedTuple):
    """``map`` places the traces that are ``kept``. Only those that are ``live`` have samples."""

    map: TraceMap
    kept: np.ndarray
    live: np.ndarray
    headers: Headers


def read_survey(
    layout: Layout, at: dict[str, int], scalar: float | None, xy_unit: str | None, line: bool
) -> Survey:
    """``at`` has the bytes of the line numbers and the positions."""
    headers = _headers(layout, at)
    live = _live(layout, headers["kind"])
    usual = all(at[name] == FIELDS[name][0] for name in _LINES)
    positions, advice = Positions(layout, headers, scalar, xy_unit), _ADVICE
    if usual and not line and not _is_numbered(headers, live):
        other, advice = _other_bytes(layout, headers, live, positions)
        if other:
            headers = _headers(layout, at | dict(zip(_LINES, other)))
            positions = Positions(layout, headers, scalar, xy_unit)

    inline, crossline = headers["inline"], headers["crossline"]
    if line:
        inline, crossline = _along_a_line(headers["cdp"])
    elif not (inline[live].any() or crossline[live].any()):
        inline, crossline = _without_numbers(layout, headers, live, positions, advice)
    else:
        _warn_of_numbers(layout, headers, live, usual)
    kept = live | _hold_a_place(inline, crossline, live)
    survey = TraceMap(layout.name, inline[kept], crossline[kept], advice, kept)
    positions.locate(survey, kept)
    return Survey(survey, kept, live, headers)


def is_blank(kinds: np.ndarray) -> np.ndarray:
    return (kinds == DEAD) | (kinds == DUMMY)


def _headers(layout: Layout, at: dict[str, int]) -> Headers:
    """The fields of every trace. Those whose bytes hold something else are zero."""
    fields: Fields = FIELDS | {name: (byte, "i4") for name, byte in at.items()}
    headers = layout.headers(fields)

    def overlaps(name: str, others: tuple[str, ...]) -> bool:
        byte, kind = fields[name]
        return any(-np.dtype(kind).itemsize < byte - at[other] < 4 for other in others)

    alone = ("kind", "offset", "scalar", "units", "time_scalar")
    unused = [name for name in alone if overlaps(name, tuple(at))]
    for pair in (("x", "y"), ("source_x", "source_y")):
        # The positions of an unrotated survey can also serve as its line numbers.
        small = max(np.abs(headers[name]).max() for name in pair) < LARGEST_LINE
        if any(overlaps(name, _LINES) for name in pair) and (
            small or not all(overlaps(name, _LINES) for name in pair)
        ):
            unused += pair
    return headers | {name: np.zeros(layout.count, np.int32) for name in unused}


def _live(layout: Layout, kinds: np.ndarray) -> np.ndarray:
    """The traces that hold seismic; all of them if none does, for the sake of their headers."""
    live = ~is_blank(kinds)
    auxiliary = np.isin(kinds, _AUXILIARY + (_SIGNATURES if layout.revision else ()))
    if auxiliary.any() and (live & ~auxiliary).any():
        warn(
            f"{layout.name}: left out {auxiliary.sum():,} auxiliary traces, such as trace "
            f"{auxiliary.argmax() + 1}, whose code at byte 29 is {kinds[auxiliary][0]}"
        )
        return live & ~auxiliary
    if not live.any():
        warn(f"{layout.name} flags every trace as dead or dummy at byte 29, so all are NaN")
    return live if live.any() else ~live


def _hold_a_place(inline: np.ndarray, crossline: np.ndarray, live: np.ndarray) -> np.ndarray:
    """The dead traces that pad the survey: not those with blank or repeated numbers."""
    held = ~live
    if held.any():
        places = (inline.astype(np.int64) << 32) + crossline
        order = np.argsort(held, kind="stable")
        first = np.zeros(len(live), bool)
        first[order[np.unique(places[order], return_index=True)[1]]] = True
        from_zero = max(inline[live].min(), crossline[live].min()) <= 1
        counts_zero = from_zero and (not inline[live].all() or not crossline[live].all())
        held &= first & ((places != 0) | counts_zero)
    return held


def _is_numbered(headers: Headers, live: np.ndarray) -> bool:
    inline, crossline = (headers[name][live] for name in _LINES)
    return bool(inline.any() or crossline.any()) and fill_a_survey(inline, crossline)


def _other_bytes(
    layout: Layout, headers: Headers, live: np.ndarray, positions: Positions
) -> tuple[tuple[int, int] | None, str]:
    """Bytes other than the standard's that surely hold the line numbers, or else some advice."""
    stated = [[int(byte) for byte in form.findall(layout.text)][:4] for form in _STATED_BYTES]
    starts = {*range(1, TRACE_HEADER, 4), *itertools.chain(*stated)} - {FIELDS["offset"][0]}
    fields: Fields = {str(byte): (byte, "i4") for byte in starts if 0 < byte < TRACE_HEADER - 2}
    words = {
        int(byte): values[live[: len(values)]]
        for byte, values in layout.fields(fields, _SEARCHED_TRACES).items()
    }
    counts = sorted(byte for byte, values in words.items() if _may_count_lines(values))
    pairs = [
        (first, second)
        for first, second in itertools.combinations(counts, 2)
        if fill_a_survey(words[first], words[second], share=0.25)
    ]
    for pair in itertools.product(*stated):
        if pair in pairs or pair[::-1] in pairs:
            return (pair[0], pair[1]), _ADVICE
    places = positions.places[live & positions.known]
    in_one_row = len(places) > 1 and np.ptp(places, axis=0).any() and not doubles_back(places)
    standard = {FIELDS[name][0] for name in _LINES}
    free = [pair for pair in pairs if pair[0] >= _FIRST_FREE_BYTE and standard.isdisjoint(pair)]
    is_cube = free and (free[0][0] == FIELDS["x"][0] or not in_one_row)
    if is_cube and not _sign_of_gathers(layout, headers, live):
        first, second = next((pair for pair in free if pair[1] == pair[0] + 4), free[0])
        warn(
            f"{layout.name} has no line numbers at bytes 189 and 193; took inlines from byte "
            f"{first} and crosslines from {second}. Settle it with inline_byte= and crossline_byte="
        )
        return (first, second), _ADVICE
    if not pairs or in_one_row:
        return None, _ADVICE
    return None, f"Bytes {pairs[0][0]} and {pairs[0][1]} may hold a cube's line numbers. {_ADVICE}"


def _may_count_lines(values: np.ndarray) -> bool:
    numbers = np.unique(values).astype(np.int64)
    if not 1 < len(numbers) < len(values) or np.abs(numbers).max() >= LARGEST_LINE:
        return False
    return np.diff(numbers).min() <= _WIDEST_STEP


def _along_a_line(cdp: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    steps = np.diff(cdp)
    numbered = steps.size and steps[0] > 0 and (steps == steps[0]).all()
    return np.ones(len(cdp), int), cdp if numbered else np.arange(len(cdp)) + 1


def _without_numbers(
    layout: Layout, headers: Headers, live: np.ndarray, positions: Positions, advice: str
) -> tuple[np.ndarray, np.ndarray]:
    """Numbers for traces that have none: those of a line, unless their headers speak against it."""
    start = f"{layout.name} has no line numbers at the bytes given"
    cdp, sign = headers["cdp"][live], _sign_of_gathers(layout, headers, live)
    ensembles = len(np.unique(cdp))
    if ensembles <= len(cdp) / 2 and (ensembles > 1 or (sign and cdp.any())):
        like = f"gathers do: {sign}; expected a stack" if sign else "a cube do"
        raise InputError(f"{start}, and the numbers at byte 21 repeat as those of {like}. {advice}")
    placed = live & positions.known
    places = positions.places[placed]
    if sign:
        warn(f"{start}, and was read as a line, but {sign}, as in a gather. {advice}")
    elif len(places) > 1 and doubles_back(places):
        if (placed == live).all() and (numbers := numbers_from(places)):
            warn(f"{start}, so its traces were numbered by their positions. {advice}")
            inline, crossline = np.zeros((2, layout.count), int)
            inline[live], crossline[live] = numbers
            return inline, crossline
        warn(f"{start}, and was read as a line, but its traces double back on the map. {advice}")
    elif advice != _ADVICE:
        warn(f"{start}, and was read as a line. {advice}")
    return _along_a_line(headers["cdp"])


def _sign_of_gathers(layout: Layout, headers: Headers, live: np.ndarray) -> str | None:
    """What shows that the traces are not stacked. A stack may keep its gathers' offsets."""

    def vary(*names: str) -> bool:
        return any((headers[name][live] != headers[name][live][0]).any() for name in names)

    def stay(*names: str) -> bool:
        return any(headers[name][live].any() for name in names) and not vary(*names)

    own_cdps = len(np.unique(headers["cdp"][live])) == live.sum()
    if own_cdps and (layout.sorting == STACKED or live.sum() == 1):
        return None
    if vary("offset"):
        return "its offsets at byte 37 vary"
    if stay("source_x", "source_y") and vary("receiver_x", "receiver_y"):
        return "its traces share one source"
    if not own_cdps and layout.sorting in _GATHERED:
        return f"its sorting code at byte 3229 is {layout.sorting}"
    return "its traces lie at one place" if not own_cdps and stay("x", "y") else None


def _warn_of_numbers(layout: Layout, headers: Headers, live: np.ndarray, usual: bool) -> None:
    """Numbers that fit a survey may yet count the traces of a gather, or be positions."""
    inline, crossline, offset = (headers[name][live] for name in (*_LINES, "offset"))
    in_one_row = (inline == inline[0]).all() or (crossline == crossline[0]).all()
    if in_one_row and len(np.unique(offset)) == len(offset) > 1 and layout.sorting != STACKED:
        if fill_a_survey(inline, crossline):
            warn(
                f"{layout.name} was read as a line, but its offsets at byte 37 vary, as in a "
                "gather. If it is stacked, pass line=True"
            )
    position = max(np.abs(headers[name]).max() for name in "xy")
    if usual and 0 < position < LARGEST_LINE <= min(np.abs(inline).max(), np.abs(crossline).max()):
        warn(
            f"{layout.name} has line numbers such as {inline[0]} and positions such as "
            f"{headers['x'][live][0]}. If they have changed places, pass inline_byte=, "
            "crossline_byte=, x_byte= and y_byte="
        )
