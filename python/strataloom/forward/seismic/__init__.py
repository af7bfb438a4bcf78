"""Wavelets and synthetic seismic."""

from .link import SurveyLink
from .synthetic import SeismicModel, synthetic_seismic
from .velocity import VelocityModel
from .wavelet import Wavelet, ricker
from .wavelet_files import read_wavelet, write_wavelet

__all__ = [
    "SeismicModel",
    "SurveyLink",
    "VelocityModel",
    "Wavelet",
    "read_wavelet",
    "ricker",
    "synthetic_seismic",
    "write_wavelet",
]
