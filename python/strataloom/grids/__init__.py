"""Geometry, and the cubes and tables that lie on it."""

from .grid import Grid
from .horizons import HorizonGrid

__all__ = ["Grid", "HorizonGrid"]
