"""Geometry, and the cubes and tables that lie on it."""

from .geometry import Geometry
from .grid import Grid
from .horizons import HorizonGrid
from .surface import Surface

__all__ = ["Geometry", "Grid", "HorizonGrid", "Surface"]
