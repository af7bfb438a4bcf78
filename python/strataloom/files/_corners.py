"""Between a regular grid and the geometry keywords of Eclipse."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from ..grids.corners import CORNER_DIMS, PILLAR_DIMS, faces, pillars
from ..grids.grid import Grid
from ._deck import Deck

_TOLERANCE = 0.01


def stack_tops(tops: np.ndarray, thickness: np.ndarray) -> None:
    """Fill in TOPS, which a deck may give for its first layer alone."""
    for k in range(1, len(tops)):
        np.copyto(tops[k], tops[k - 1] + thickness[k - 1], where=np.isnan(tops[k]))


def corner_points(deck: Deck) -> dict[str, xr.Variable]:
    """COORD, moved into map coordinates, and ZCORN, if the deck has both."""
    if deck.shape is None or not {"COORD", "ZCORN"} <= deck.geometry.keys():
        return {}
    nz, ny, nx = deck.shape
    coord = deck.geometry["COORD"].reshape(-1, 3).copy()
    coord[:, :2] = _to_map(deck, coord[:, :2])
    return {
        "COORD": xr.Variable(PILLAR_DIMS, coord.reshape(ny + 1, nx + 1, 6)),
        "ZCORN": xr.Variable(CORNER_DIMS, deck.geometry["ZCORN"].reshape(2 * nz, 2 * ny, 2 * nx)),
    }


def regular_grid(deck: Deck) -> Grid | None:
    """The regular grid that a deck describes, if it describes one."""
    if points := corner_points(deck):
        coord, zcorn = points["COORD"].values, points["ZCORN"].values
        grid = _through(deck, coord[[0, 0, -1], [0, -1, 0], :2], zcorn[0, 0, 0], zcorn[-1, 0, 0])
        flat = grid and all(_near(z, face) for z, face in zip(zcorn, faces(grid)))
        plan = [0, 1, 3, 4]
        return grid if grid and flat and _near(coord[..., plan], pillars(grid)[..., plan]) else None

    sizes = [deck.cubes.get(name, deck.geometry.get(f"{name}V")) for name in ("DX", "DY", "DZ")]
    steps = [
        float(str(size.flat[0])) for size in sizes if size is not None and _near(size, size.flat[0])
    ]
    tops = deck.cubes.get("TOPS", np.zeros((1, 1)))[0]
    if deck.shape is None or len(steps) < 3 or not _near(tops, tops.flat[0]):
        return None
    x, y, z = np.multiply(steps, deck.shape[::-1])
    plan_corners = _to_map(deck, np.array([[0, 0], [x, 0], [0, y]]))
    return _through(deck, plan_corners, tops.flat[0], tops.flat[0] + z)


def _through(deck: Deck, corners: np.ndarray, top: float, base: float) -> Grid | None:
    """The grid with these corners: its origin, and the far ends of its x and y axes."""
    nz, ny, nx = deck.shape or ()
    (east, north), along_y = corners[1:] - corners[0]
    if not (base > top and east * along_y[1] - north * along_y[0] > 0):
        return None
    sizes = math.hypot(east, north) / nx, math.hypot(*along_y) / ny, (base - top) / nz
    dx, dy, dz = (round(float(size), 7) for size in sizes)
    rotation = round(math.degrees(math.atan2(*along_y)), 7)
    return Grid(nx, ny, nz, dx, dy, dz, (*corners[0], top), rotation)


def _to_map(deck: Deck, plan: np.ndarray) -> np.ndarray:
    """MAPAXES gives a point on the y axis, the origin, and a point on the x axis."""
    on_y, origin, on_x = deck.geometry.get("MAPAXES", np.zeros(6)).reshape(3, 2)
    axes = np.array([on_x - origin, on_y - origin])
    lengths = np.hypot(*axes.T)
    return origin + plan @ (axes / lengths[:, None]) if lengths.all() and not deck.on_map else plan


def _near(values: np.ndarray, target: np.ndarray | float) -> bool:
    return bool((np.abs(values - target) <= _TOLERANCE).all())
