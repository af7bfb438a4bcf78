"""What the reservoir may look like."""

from .by_facies import ByFacies
from .prior import Prior

__all__ = ["ByFacies", "Prior"]
