"""Spatial analysis of wells and cubes."""

from .declustering import Declustering, decluster
from .experimental import experimental_variogram, variogram_map
from .figures import plot_variogram, plot_variogram_map
from .fitting import fit_variogram
from .validation import CrossValidation, cross_validate

__all__ = [
    "CrossValidation",
    "Declustering",
    "cross_validate",
    "decluster",
    "experimental_variogram",
    "fit_variogram",
    "plot_variogram",
    "plot_variogram_map",
    "variogram_map",
]
