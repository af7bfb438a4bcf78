"""Seismic inversion, for impedance and for facies."""

from .bayesian import BayesianInversion
from .diagnostics import InversionDiagnostics
from .facies import FaciesInversion, invert_facies
from .facies_result import FaciesInversionResult
from .impedance import ImpedanceInversion, invert_impedance
from .result import InversionResult, SeismicMatch

__all__ = [
    "BayesianInversion",
    "FaciesInversion",
    "FaciesInversionResult",
    "ImpedanceInversion",
    "InversionDiagnostics",
    "InversionResult",
    "SeismicMatch",
    "invert_facies",
    "invert_impedance",
]
