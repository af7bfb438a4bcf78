"""Wavelets and synthetic seismic."""

from .synthetic import SeismicModel, synthetic_seismic
from .wavelet import Wavelet, ricker
from .wavelet_files import read_wavelet, write_wavelet

__all__ = [
    "SeismicModel",
    "Wavelet",
    "read_wavelet",
    "ricker",
    "synthetic_seismic",
    "write_wavelet",
]
