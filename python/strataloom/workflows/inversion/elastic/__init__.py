"""Inversion of angle stacks, and what its ensembles tell of facies and porosity."""

from .inversion import ElasticInversion, invert_elastic
from .petrophysics import facies_from_elastic, porosity_from_elastic
from .result import ElasticInversionResult

__all__ = [
    "ElasticInversion",
    "ElasticInversionResult",
    "facies_from_elastic",
    "invert_elastic",
    "porosity_from_elastic",
]
