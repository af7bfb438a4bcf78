"""Figures. Matplotlib is imported by the first one drawn."""

from .slices import plot_slice

__all__ = ["plot_slice"]
