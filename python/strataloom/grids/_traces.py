"""Outlines and fault traces, as lines of points."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.bridge import engine
from ..errors import InputError
from . import tables
from .grid import Grid

# A closed line is a fault polygon if it is at least so many times as long as it is wide.
_SLENDER = 2
_LOWEST_DIP = 20


def polygons(name: str, value: Any, frame: Grid) -> list[np.ndarray]:
    """From one polygon or a list of them."""
    is_list = isinstance(value, (list, tuple)) and all(
        isinstance(own, Mapping) or checks.ndim(own) == 2 for own in value
    )
    return [line(name, own, frame, least=3) for own in (value if is_list else [value])]


def line(name: str, value: Any, frame: Grid, least: int = 2) -> np.ndarray:
    """``(n, 3)`` points in the units of ``frame``, with NaN for a z that is not given."""
    if isinstance(value, (pd.DataFrame, Mapping)):
        table = tables.placed(tables.frame(name, value), frame, name)
        axes = "xyz" if tables.has_column(table, "z") else "xy"
        value = np.column_stack([tables.numbers(table, axis, name) for axis in axes])
    points = checks.floats(name, value)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < least:
        raise InputError(f"{name} has shape {points.shape}; expected {least} or more x and y")
    if not (np.abs(points[:, :2]) < 1e9).all():
        raise InputError(f"{name} holds NaN or a missing-value code; expected finite x and y")
    return np.column_stack([points, np.full(len(points), np.nan)])[:, :3].copy()


def fault(name: str, points: np.ndarray, dip: Any, width: float, plan: Grid) -> engine.FaultTrace:
    """A trace, or the middle line of a polygon, drawn on by a cell so that it meets others."""
    step = min(plan.dx, plan.dy)
    if not np.ptp(points[:, :2], axis=0).any():
        raise InputError(f"{name} has all its points at one place; expected a line")
    if _lengths(points[[0, -1]])[-1] < 0.05 * _lengths(points)[-1]:
        points, heave = _middle(name, points, step)
        width += heave / 2
    points = _resampled(points, _count(points, step))
    lags = points[[0, -1]] - points[[1, -2]]
    lags *= max(plan.dx, plan.dy) / np.hypot(*lags.T[:2])[:, np.newaxis]
    points = np.vstack([points[0] + lags[0], points, points[-1] + lags[1]])
    dip = checks.number(f"the dip of {name}", dip, _LOWEST_DIP, 180 - _LOWEST_DIP)
    # Every pillar on the zigzag must count as disturbed.
    return engine.FaultTrace(points, dip, max(width, 0.51 * float(np.hypot(plan.dx, plan.dy))))


def _middle(name: str, polygon: np.ndarray, step: float) -> tuple[np.ndarray, float]:
    """The line halfway between a polygon's two sides, and their greatest distance apart."""
    places = polygon[:, :2] @ (1, 1j)
    tip = np.abs(places - places.mean()).argmax()
    ring = np.roll(polygon, -tip, axis=0)
    other = np.abs(np.roll(places, -tip) - places[tip]).argmax()
    sides = ring[: other + 1], np.vstack([ring[other:], ring[:1]])[::-1]
    first, second = (_resampled(side, _count(sides[0], step)) for side in sides)
    heave = float(np.hypot(*(first - second).T[:2]).max())
    if _SLENDER * heave > _lengths(first)[-1]:
        raise InputError(f"{name} is a closed line, and wide; expected a trace or a fault polygon")
    return (first + second) / 2, heave


def _lengths(points: np.ndarray) -> np.ndarray:
    return np.cumsum([0, *np.hypot(*np.diff(points[:, :2], axis=0).T)])


def _count(points: np.ndarray, step: float) -> int:
    return int(np.clip(_lengths(points)[-1] / step + 2, 2, 100_000))


def _resampled(points: np.ndarray, count: int) -> np.ndarray:
    along = _lengths(points)
    return np.column_stack(
        [np.interp(np.linspace(0, along[-1], count), along, v) for v in points.T]
    )
