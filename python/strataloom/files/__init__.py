"""Readers and writers of field files."""

from .egrid import write_egrid
from .geometries import read_geometry
from .grdecl import write_grdecl
from .grids import read_grid
from .gslib import write_gslib
from .las import read_las
from .roff import write_roff
from .segy_reading import read_segy
from .segy_writing import write_segy
from .summaries import read_summary
from .surfaces import read_polygons, read_surface, write_surface
from .tables import read_table
from .traces import read_traces
from .vtk import write_vtk

__all__ = [
    "read_geometry",
    "read_grid",
    "read_las",
    "read_polygons",
    "read_segy",
    "read_summary",
    "read_surface",
    "read_table",
    "read_traces",
    "write_egrid",
    "write_grdecl",
    "write_gslib",
    "write_roff",
    "write_segy",
    "write_surface",
    "write_vtk",
]
