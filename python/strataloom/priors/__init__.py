"""What the reservoir may look like."""

from .by_facies import ByFacies
from .by_zone import ByZone
from .ensemble import EnsemblePrior
from .model import Model
from .multiplied import Multiplied
from .prior import Prior
from .uncertain_mean import UncertainMean

__all__ = ["ByFacies", "ByZone", "EnsemblePrior", "Model", "Multiplied", "Prior", "UncertainMean"]
