"""What the reservoir may look like."""

from .by_facies import ByFacies
from .by_zone import ByZone
from .ensemble import EnsemblePrior
from .model import Model
from .prior import Prior

__all__ = ["ByFacies", "ByZone", "EnsemblePrior", "Model", "Prior"]
