"""Facies: multiple-point simulation, measures, and facies from seismic."""

from .bayes import facies_probabilities
from .by_facies import ByFacies
from .inversion import FaciesInversion, invert_facies
from .measures import connectivity, facies_proportions, pattern_divergence
from .prior import FaciesPrior
from .result import FaciesInversionResult
from .sis import SIS
from .snesim import SNESIM

__all__ = [
    "ByFacies",
    "FaciesInversion",
    "FaciesInversionResult",
    "FaciesPrior",
    "SIS",
    "SNESIM",
    "connectivity",
    "facies_probabilities",
    "facies_proportions",
    "invert_facies",
    "pattern_divergence",
]
