"""Pixel-based priors of facies, and measures of facies models."""

from .bayes import facies_probabilities
from .measures import connectivity, facies_proportions, pattern_divergence
from .pgs import PGS
from .prior import FaciesPrior
from .rule import FaciesRule
from .sis import SIS
from .snesim import SNESIM

__all__ = [
    "FaciesPrior",
    "FaciesRule",
    "PGS",
    "SIS",
    "SNESIM",
    "connectivity",
    "facies_probabilities",
    "facies_proportions",
    "pattern_divergence",
]
