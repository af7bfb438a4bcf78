"""Priors of continuous properties."""

from .dss import DSS
from .grfs import GRFS
from .prior import ContinuousPrior
from .sgs import SGS

__all__ = ["ContinuousPrior", "DSS", "GRFS", "SGS"]
