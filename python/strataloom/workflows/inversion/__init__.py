"""Seismic inversion, for impedance and for facies."""

from .bayesian import BayesianInversion
from .diagnostics import InversionDiagnostics
from .elastic import (
    ElasticInversion,
    ElasticInversionResult,
    facies_from_elastic,
    invert_elastic,
    porosity_from_elastic,
)
from .facies import FaciesInversion, invert_facies
from .facies_result import FaciesInversionResult
from .impedance import ImpedanceInversion, invert_impedance
from .result import InversionResult, SeismicMatch

__all__ = [
    "BayesianInversion",
    "ElasticInversion",
    "ElasticInversionResult",
    "FaciesInversion",
    "FaciesInversionResult",
    "ImpedanceInversion",
    "InversionDiagnostics",
    "InversionResult",
    "SeismicMatch",
    "facies_from_elastic",
    "invert_elastic",
    "invert_facies",
    "invert_impedance",
    "porosity_from_elastic",
]
