"""Checks and summaries of any ensemble."""

from .accuracy import Accuracy, check_accuracy
from .blind_wells import BlindWellTest, blind_well_test
from .cells import ensemble_statistics, exceedance, plot_ensemble
from .reproduction import Reproduction, check_reproduction
from .selection import Representatives, choose_representatives
from .volumes import PoreVolumes, pore_volumes

__all__ = [
    "Accuracy",
    "BlindWellTest",
    "PoreVolumes",
    "Representatives",
    "Reproduction",
    "blind_well_test",
    "check_accuracy",
    "check_reproduction",
    "choose_representatives",
    "ensemble_statistics",
    "exceedance",
    "plot_ensemble",
    "pore_volumes",
]
