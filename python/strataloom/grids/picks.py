"""From picked points to a map: the lattice on which they lie, or else kriging."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._core import checks
from .._core.bridge import engine
from .._core.progress import Progress
from ..errors import InputError, warn
from . import tables
from .grid import Grid

# In node spacings. Seismic horizons come with coordinates rounded to 1 m, on bins of 12.5 m.
_OFF_LATTICE = 0.1
# Fewer points than this may lie on a lattice by chance, or be wells in a pattern.
_FEWEST_NODES = 9
_LEAST_FILLED = 0.02
_FEWEST_ACROSS = 50


def known(name: str, table: pd.DataFrame) -> np.ndarray:
    """The x, y and z of the rows that have all three."""
    points = tables.places(table, name)
    points = points[~np.isnan(points).any(axis=1)]
    if not len(points):
        raise InputError(f"{name} has no row with x, y and z; expected some picks")
    return points


def kriged(points: np.ndarray, plan: Grid) -> np.ndarray:
    """A ``(y, x)`` map at the centres of a grid of one layer."""
    checks.memory("the surface", 40 * plan.size, "use a larger dx")
    return engine.PickedSurface.OnGrid(plan.native, points, Progress()).reshape(plan.shape[1:])


def mapped(points: np.ndarray, dx: float | None) -> tuple[Grid, np.ndarray]:
    """A grid whose centres are the nodes, and their values."""
    if dx is None and (found := _lattice(points[:, :2])):
        plan, nodes = found
        counts = np.bincount(nodes, minlength=plan.size)
        values = np.bincount(nodes, points[:, 2], plan.size) / np.where(counts, counts, np.nan)
        if unlike := np.unique(nodes[~np.isclose(values[nodes], points[:, 2])]).size:
            warn(f"{unlike:,} nodes have several points that differ in z, which were averaged")
        return plan, values.reshape(plan.shape[1:])
    low, spans = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0)
    if not spans.any():
        raise InputError("points all have one x and y; expected picks at several places")
    if dx is None:
        usual = np.sqrt(spans.prod() / len(points)) / 2 or np.inf
        dx = float(f"{min(usual, spans.max() / _FEWEST_ACROSS):.1g}")
    dx = checks.positive("dx", dx)
    nx, ny = np.ceil(spans / dx - 1e-9) + 1
    plan = Grid(nx, ny, 1, dx, dx, origin=low - dx / 2)
    return plan, kriged(points, plan)


def _lattice(places: np.ndarray) -> tuple[Grid, np.ndarray] | None:
    """The rectangular lattice that holds every place, and each one's node in it."""
    if len(places) < _FEWEST_NODES:
        return None
    # A point beside a gap has the wrong neighbours, so several are tried.
    for pivot in places[(len(places) * np.array([0.5, 0.31, 0.73, 0.12, 0.9])).astype(int)]:
        lags = (places - pivot) @ (1, 1j)
        if (indices := _indices(lags)) is None:
            continue
        indices -= indices.min(axis=0)
        nx, ny = indices.max(axis=0) + 1
        first, along_x, along_y = _fitted(indices, lags)
        turn = along_x / abs(along_x)
        dx, dy = abs(along_x), (along_y / turn).imag
        misfit = (lags - first) / turn - indices @ (dx, 1j * dy)
        is_near = max(np.abs(misfit.real).max() / dx, np.abs(misfit.imag).max() / dy) < _OFF_LATTICE
        if is_near and len(places) >= _LEAST_FILLED * nx * ny:
            corner = first - turn * (dx + 1j * dy) / 2
            origin = np.round(pivot + (corner.real, corner.imag), 7)
            rotation = round(-float(np.degrees(np.angle(turn))), 9) + 0.0
            plan = Grid(nx, ny, 1, round(dx, 9), round(dy, 9), origin=origin, rotation=rotation)
            return plan, (indices @ (1, nx)).astype(int)
    return None


def _indices(lags: np.ndarray) -> np.ndarray | None:
    """Steps from the pivot, along the axes that its nearest neighbours suggest. Lags are x + iy."""
    distances = np.abs(lags)
    if not distances.any():
        return None
    first = lags[np.where(distances > 0, distances, np.inf).argmin()]
    turned = lags / first
    is_across = np.abs(turned.imag) > 0.5
    second = lags[np.where(is_across, distances, np.inf).argmin()]
    if not is_across.any() or abs((second / first).real) > 0.25:
        return None
    # The x axis is the one nearest to east, and y lies to its left.
    along_x, along_y = sorted((first, second), key=lambda step: -abs(step.real) / abs(step))
    along_x *= np.sign(along_x.real)
    along_y *= np.sign((along_y / along_x).imag)
    start, reach = 0j, 2 * abs(second)
    # Rounding in one step adds up over many, so the steps are refitted on ever wider circles.
    while True:
        near = lags[distances <= reach]
        steps = np.array([[along_x.real, along_x.imag], [along_y.real, along_y.imag]])
        exact = np.column_stack([(near - start).real, (near - start).imag]) @ np.linalg.inv(steps)
        indices = np.rint(exact)
        if np.abs(exact - indices).max() > 0.4:
            return None
        if len(near) == len(lags):
            return indices
        (start, along_x, along_y), reach = _fitted(indices, near), 3 * reach


def _fitted(indices: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The place of node (0, 0), and the step along each axis."""
    return np.linalg.lstsq(np.column_stack([np.ones(len(lags)), indices]), lags, rcond=None)[0]
