"""What the reservoir may look like."""

from .by_facies import ByFacies
from .ensemble import EnsemblePrior
from .model import Model
from .prior import Prior

__all__ = ["ByFacies", "EnsemblePrior", "Model", "Prior"]
