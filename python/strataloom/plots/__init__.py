"""Figures. Matplotlib is imported by the first one drawn."""

from .slicer import slicer
from .slices import plot_slice

__all__ = ["plot_slice", "slicer"]
