"""Seismic inversion."""

from .bayesian import BayesianInversion
from .impedance import ImpedanceInversion, invert_impedance
from .result import InversionResult, SeismicMatch

__all__ = [
    "BayesianInversion",
    "ImpedanceInversion",
    "InversionResult",
    "SeismicMatch",
    "invert_impedance",
]
