"""Facies: multiple-point simulation, measures, and facies from seismic."""

from .bayes import facies_probabilities
from .inversion import FaciesInversion, FaciesInversionResult, invert_facies
from .measures import connectivity, facies_proportions, pattern_divergence
from .prior import FaciesPrior
from .snesim import SNESIM

__all__ = [
    "FaciesInversion",
    "FaciesInversionResult",
    "FaciesPrior",
    "SNESIM",
    "connectivity",
    "facies_probabilities",
    "facies_proportions",
    "invert_facies",
    "pattern_divergence",
]
