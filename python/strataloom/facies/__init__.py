"""Facies priors."""

from .prior import FaciesPrior

__all__ = ["FaciesPrior"]
