"""Checks and summaries of any ensemble."""

from .accuracy import Accuracy, check_accuracy
from .blind_wells import BlindWellTest, blind_well_test
from .cells import ensemble_statistics, exceedance, plot_ensemble
from .in_place import Volumes, oil_in_place
from .reproduction import Reproduction, check_reproduction
from .selection import Representatives, choose_representatives
from .volumes import PoreVolumes, pore_volumes

__all__ = [
    "Accuracy",
    "BlindWellTest",
    "PoreVolumes",
    "Representatives",
    "Reproduction",
    "Volumes",
    "blind_well_test",
    "check_accuracy",
    "check_reproduction",
    "choose_representatives",
    "ensemble_statistics",
    "exceedance",
    "oil_in_place",
    "plot_ensemble",
    "pore_volumes",
]
