"""Seismic inversion."""

from .impedance import ImpedanceInversion, invert_impedance
from .result import InversionResult, SeismicMatch

__all__ = ["ImpedanceInversion", "InversionResult", "SeismicMatch", "invert_impedance"]
