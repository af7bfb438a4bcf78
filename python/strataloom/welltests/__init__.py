"""Realizations that honour what well tests measured."""

from .matching import PoreVolumeMatching, match_pore_volumes
from .result import PoreVolumeMatch
from .well_test import WellTest

__all__ = ["PoreVolumeMatch", "PoreVolumeMatching", "WellTest", "match_pore_volumes"]
