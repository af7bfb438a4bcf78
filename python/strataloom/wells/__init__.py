"""From logs to the grid: impedance, paths, times, blocking, wavelets, ties and horizons."""

from .angle_ties import AngleTies, tie_angles
from .blocking import block_logs
from .checkshots import depth_to_time
from .logs import acoustic_impedance, despike
from .paths import locate_logs, well_path
from .profiles import proportion_curves, vertical_trend
from .sonic import SonicCalibration, calibrate_sonic
from .tie import WellTie, tie_well
from .ties import WellTies, tie_wells
from .trend import low_frequency_trend
from .velocities import velocity_model
from .wavelets import least_squares_wavelet, statistical_wavelet

__all__ = [
    "AngleTies",
    "SonicCalibration",
    "WellTie",
    "WellTies",
    "acoustic_impedance",
    "block_logs",
    "calibrate_sonic",
    "depth_to_time",
    "despike",
    "least_squares_wavelet",
    "locate_logs",
    "low_frequency_trend",
    "proportion_curves",
    "statistical_wavelet",
    "tie_angles",
    "tie_well",
    "tie_wells",
    "vertical_trend",
    "velocity_model",
    "well_path",
]
