"""Rock physics: from minerals, pores and fluids to velocities and density."""

from .gassmann import substitute_fluid
from .materials import Mineral, PoreFluid, mix_fluids, mix_minerals
from .sands import SandModel, SoftSand, StiffSand

__all__ = [
    "Mineral",
    "PoreFluid",
    "SandModel",
    "SoftSand",
    "StiffSand",
    "mix_fluids",
    "mix_minerals",
    "substitute_fluid",
]
