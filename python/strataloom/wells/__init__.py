"""From logs to the grid: impedance, paths, times, blocking, wavelets, ties and horizons."""

from .blocking import block_logs
from .checkshots import depth_to_time
from .logs import acoustic_impedance, despike
from .paths import locate_logs, well_path
from .tie import WellTie, tie_well
from .trend import low_frequency_trend
from .wavelets import least_squares_wavelet, statistical_wavelet

__all__ = [
    "WellTie",
    "acoustic_impedance",
    "block_logs",
    "depth_to_time",
    "despike",
    "least_squares_wavelet",
    "locate_logs",
    "low_frequency_trend",
    "statistical_wavelet",
    "tie_well",
    "well_path",
]
