"""Tells the line numbers and positions that start each row of a trace from its samples."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core import checks, units
from .._core.types import FilePath
from ..errors import InputError, warn
from ._cells import is_number
from ._text import quote
from ._trace_map import LARGEST_LINE, doubles_back, fill_a_survey, numbers_from

ADVICE = "Name what comes before the samples, as in columns=['inline', 'crossline', 'x', 'y']"
_LINES, _PLACE = ["inline", "crossline"], ["x", "y"]
# The names of trace headers, beside the usual names of columns.
_HEADER_NAMES = {
    "inline": "inl inlinenumber inlineno inline3d",
    "crossline": "crl crosslinenumber crosslineno crossline3d",
    "trace": "trace trc tracenr traceno tracenumber cdp cmp",
    "x": "cdpx cmpx",
    "y": "cdpy cmpy",
    "skip": "skip offset azimuth sp shotpoint refnr",
}
# The columns that are looked at: four that may lead, and some samples to compare them with.
_COMPARED = 24
# Positions are told by their size if the smaller is this many times any of the samples after it.
_APART = 3
_LEAST_EASTING = 10_000
# Traces are further apart than this in m, unlike line numbers; and a chance alignment of this
# many traces' amplitudes, to this share of their spacing, is too unlikely to count.
_LEAST_SPACING, _FEWEST_ALIGNED, _MOST_MISFIT = 2.5, 5, 0.05


class Traces(NamedTuple):
    """A row of each array for each trace. ``places`` are in metres."""

    inline: np.ndarray
    crossline: np.ndarray
    places: np.ndarray | None
    amplitudes: np.ndarray


def split(path: FilePath, table: pd.DataFrame, given: Any, samples: int | None) -> Traces:
    """Go by the names given, or the header's, or else the numbers and the count of samples."""
    if not any(isinstance(header, str) for header in table):
        # A table leaves out its empty columns, but here each one is a time.
        table = table.reindex(columns=range(table.columns[0], table.columns[-1] + 1))
    headers, width = list(table) if given is None else _checked(given), table.shape[1]
    roles = [_role(header) if isinstance(header, str) else None for header in headers]
    while roles and roles[-1] is None:
        roles.pop()
    if given is None and not _places_traces(roles):
        roles = _by_content(path, table, None if samples is None else width - samples)
    elif given is None:
        roles = _with_unnamed_positions(path, table, roles)
    run = _run_of_samples(path, table, roles)
    if samples not in (None, len(run)):
        raise InputError(
            f"{path} states {samples} samples in its first line, but has {len(run)} beside "
            f"{roles}; expected the same. {ADVICE}"
        )
    found = {
        role: _numbers(path, table, range(at, at + 1))[:, 0]
        for at, role in enumerate(roles)
        if role and role != "skip"
    }
    places = None
    if "x" in found and "y" in found:
        stated = table.attrs.get("units", {})
        own = [headers[roles.index(axis)] for axis in _PLACE]
        unit = [units.split(header)[1] or stated.get(header) for header in own]
        places = np.column_stack(
            [
                units.convert(found[axis], unit[n] or unit[1 - n], "m", f"{axis} of {path}")
                for n, axis in enumerate(_PLACE)
            ]
        )
    return Traces(
        *_line_numbers(path, found, places, len(table)), places, _numbers(path, table, run)
    )


def _run_of_samples(path: FilePath, table: pd.DataFrame, roles: list[Any]) -> range:
    """The longest run of columns that hold nothing else; the last, if two are as long."""
    edges = [-1, *(at for at, role in enumerate(roles) if role), table.shape[1]]
    *others, run = sorted((range(a + 1, b) for a, b in itertools.pairwise(edges)), key=len)
    if not run or len(roles) > table.shape[1]:
        raise InputError(
            f"{path} has rows of {table.shape[1]} values; expected samples after {roles}"
        )
    if unknown := [table.columns[at] for other in others for at in other]:
        warn(f"{path}: left out the columns {unknown[:5]}, which lie apart from the samples")
    return run


def _checked(given: Any) -> list[str]:
    is_list = isinstance(given, (list, tuple)) and all(isinstance(name, str) for name in given)
    roles = [_role(name) for name in given] if is_list else [None]
    named = [role for role in roles if role != "skip"]
    if None in roles or len(set(named)) < len(named) or ("x" in roles) != ("y" in roles):
        raise InputError(
            f"columns is {checks.describe(given)}; expected a list of 'inline', 'crossline', "
            "'trace', 'x' with 'y', and 'skip'"
        )
    return list(given)


def _role(header: Any) -> str | None:
    if (role := units.role(header)) in (*_LINES, *_PLACE):
        return role
    name = units.bare(header)
    return next((role for role, names in _HEADER_NAMES.items() if name in names.split()), None)


def _places_traces(roles: list[Any]) -> bool:
    return {*_LINES} <= {*roles} or {*_PLACE} <= {*roles} or roles[:1] == ["trace"]


def _with_unnamed_positions(path: FilePath, table: pd.DataFrame, roles: list[Any]) -> list[Any]:
    """A header may name the line numbers in the usual way, and the positions in another."""
    if len(roles) == 2 and {*roles} == {*_LINES}:
        return roles + _PLACE * _are_positions(path, _top(table), [0, 1], 2, None)
    return roles + _PLACE * (roles == ["trace"] and _are_positions(path, _top(table), [0], 1, None))


def _top(table: pd.DataFrame) -> np.ndarray:
    """The first columns, with NaN in those that are not of numbers."""
    blank = np.full(len(table), np.nan)
    columns = (column for _, column in table.iloc[:, :_COMPARED].items())
    return np.column_stack([c if c.dtype.kind in "iuf" else blank for c in columns]).astype(float)


def _by_content(path: FilePath, table: pd.DataFrame, count: int | None) -> list[Any]:
    """OpendTect's layouts, and line numbers with positions. ``count`` columns lead, if known."""
    rows = _top(table)
    if count in (0, 1):
        return ["trace"] * count
    if rows.shape[1] < 3:
        return _LINES
    if _are_eastings_and_northings(rows[:, :2]):
        if count is None and rows.shape[1] > 4 and _are_whole(rows[:, 2:4]).all():
            steps, misfit = _fit(rows, [2, 3], [0, 1])
            is_fit = len(rows) > 3 and misfit < _MOST_MISFIT * np.hypot(*steps.T).max()
            count = 4 if is_fit and fill_a_survey(*rows[:, 2:4].astype(int).T) else 2
        return _PLACE + _LINES * (count == 4)
    # On a 2D line, OpendTect's trace number may be followed by a shot point.
    is_2d = len(rows) > 1 and all(len(np.unique(column)) == len(rows) for column in rows.T[:2])
    second = np.abs(rows[:, 1]).min()
    has_shot_points = second < _LEAST_EASTING and _are_eastings_and_northings(rows[:, 2:4])
    may_be_2d = (is_2d and not has_shot_points) or second >= LARGEST_LINE
    if may_be_2d and count in (None, 3) and _are_positions(path, rows, [0], 1, count):
        return ["trace", *_PLACE]
    if count in (None, 4) and _are_positions(path, rows, [0, 1], 2, count):
        return (["trace", "skip"] if is_2d else _LINES) + _PLACE
    return _LINES


def _are_eastings_and_northings(pair: np.ndarray) -> bool:
    """Whether two columns are too large, and too far apart, for line numbers."""
    if pair.shape[1] < 2 or not np.abs(pair).min(axis=0).max() >= LARGEST_LINE:
        return False
    steps = np.hypot(*np.diff(pair, axis=0).T)
    is_spaced = not steps.size or np.median(steps) > _LEAST_SPACING or not _are_whole(pair).all()
    return bool(is_spaced and np.abs(pair[:, 0]).min() >= _LEAST_EASTING)


def _are_positions(
    path: FilePath, rows: np.ndarray, numbers: list[int], at: int, count: int | None
) -> bool:
    """Whether two columns from ``at`` are positions: by their size, or by lying on a grid."""
    if count is not None or rows.shape[1] < at + 3:
        return count == at + 2
    rows = rows[np.isfinite(rows[:, : at + 2]).all(axis=1) & rows[:, at : at + 2].any(axis=1)]
    if not len(rows) or (rows[:, at] == rows[:, at + 1]).all():
        return False
    sizes, later = np.abs(rows[:, at : at + 2]), np.abs(rows[:, at + 2 :])
    least, amplitude = sizes.min(axis=0), later[np.isfinite(later)].max(initial=0)
    is_large = least.max() >= LARGEST_LINE and np.ptp(sizes, axis=0).max() < least.max() / 2
    if is_large and least.min() > _APART * amplitude:
        return True
    steps, misfit = _fit(rows, numbers, [at, at + 1])
    spacing = np.hypot(*steps.T).max()
    is_square = len(numbers) < 2 or np.linalg.matrix_rank(steps, spacing / 100) < 2
    is_square = is_square or abs(steps[0] @ steps[1]) < _MOST_MISFIT * np.hypot(*steps.T).prod()
    is_aligned = spacing > _LEAST_SPACING and misfit < _MOST_MISFIT * spacing and is_square
    # The layers of a smooth model may be planes too, but then the next one is as well.
    next_steps, next_misfit = _fit(rows, numbers, [at + 2])
    goes_on = next_misfit < _MOST_MISFIT * np.abs(next_steps).max()
    is_like = np.abs(steps - next_steps).max() <= np.abs(next_steps).max() / 2
    is_unlike_in_size = is_large and least.max() > 2 * least.min() > 2 * _LEAST_EASTING
    # Small numbers in the second column may as well be the crosslines of a diagonal line.
    is_sure = len(rows) >= _FEWEST_ALIGNED and (at > 1 or is_large)
    if is_aligned and is_sure and (is_unlike_in_size or not goes_on):
        return True
    if is_unlike_in_size or (is_aligned and len(rows) > 2 and not is_like):
        warn(
            f"{path}: columns {at + 1} and {at + 2} were not taken for positions, though they look "
            f"like them. {ADVICE}"
        )
    return False


def _fit(rows: np.ndarray, numbers: list[int], values: list[int]) -> tuple[np.ndarray, float]:
    """How some columns change from line to line, and how far they stray from that at most."""
    lines, found = (rows[:, at] - rows[:, at].mean(axis=0) for at in (numbers, values))
    if not (np.isfinite(found).all() and np.isfinite(lines).all()):
        return np.zeros((len(numbers), len(values))), np.inf
    steps = np.linalg.lstsq(lines, found, rcond=1e-9)[0]
    return steps, float(np.abs(found - lines @ steps).max())


def _are_whole(values: np.ndarray) -> np.ndarray:
    return (np.abs(values) < 2**31) & (np.rint(values) == values)


def _numbers(path: FilePath, table: pd.DataFrame, run: range) -> np.ndarray:
    """Some columns as an array. One that is mostly of words has come as text."""
    columns = table.iloc[:, run.start : run.stop]
    for at, kind in zip(run, columns.dtypes):
        if kind.kind not in "iuf":
            cells = [str(cell) if pd.notna(cell) else "0" for cell in table.iloc[:, at]]
            n = next((n for n, cell in enumerate(cells) if not is_number(cell)), 0)
            raise InputError(
                f"{path}, trace {n + 1}, column {at + 1}: found {quote(cells[n])}; expected a "
                "number. Pass it in missing= if it means no value"
            )
    return columns.to_numpy(float)


def _line_numbers(
    path: FilePath, found: dict[str, np.ndarray], places: np.ndarray | None, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The file's own numbers; or those that its positions imply; or those of one line."""
    for name in (*_LINES, "trace"):
        if name in found and not (whole := _are_whole(found[name])).all():
            raise InputError(
                f"{path} does not start each row with two line numbers, then samples: see trace "
                f"{whole.argmin() + 1}. {ADVICE}"
            )
    if found.keys() & _LINES:
        across = found.get("crossline", found.get("trace", np.ones(count)))
        return found.get("inline", np.ones(count)).astype(int), across.astype(int)
    if places is not None and count > 1 and np.isfinite(places).all():
        if doubles_back(places) and (implied := numbers_from(places)):
            return implied
        if len(np.unique(places, axis=0)) <= count / 2:
            raise InputError(
                f"{path} has many traces at each place, as gathers do; expected a stack"
            )
    return np.ones(count, int), found.get("trace", np.arange(count) + 1).astype(int)
