"""Pixel-based priors of facies, and measures of facies models."""

from .bayes import facies_probabilities
from .measures import connectivity, facies_proportions, pattern_divergence
from .prior import FaciesPrior
from .sis import SIS
from .snesim import SNESIM

__all__ = [
    "FaciesPrior",
    "SIS",
    "SNESIM",
    "connectivity",
    "facies_probabilities",
    "facies_proportions",
    "pattern_divergence",
]
