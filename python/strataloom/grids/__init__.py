"""Geometry, and the cubes and tables that lie on it."""

from .coarsening import coarsen
from .corner_point import CornerPointGrid
from .faults import Fault
from .geometry import Geometry
from .grid import Grid
from .horizons import HorizonGrid
from .labelled import geometry_of
from .surface import Surface
from .upscaling import upscale

__all__ = [
    "CornerPointGrid",
    "Fault",
    "Geometry",
    "Grid",
    "HorizonGrid",
    "Surface",
    "coarsen",
    "geometry_of",
    "upscale",
]
