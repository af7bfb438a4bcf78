"""Realizations that honour what well tests measured."""

from .matching import PoreVolumeMatching, match_pore_volumes
from .result import PoreVolumeMatch

__all__ = ["PoreVolumeMatch", "PoreVolumeMatching", "match_pore_volumes"]
