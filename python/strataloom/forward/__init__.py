"""What a reservoir would have shown, and what it did show."""

from .contracts import ForwardModel, Measurements, Observations
from .functions import FunctionModel
from .well_test_model import WellTestModel
from .well_tests import WellTest

__all__ = [
    "ForwardModel",
    "FunctionModel",
    "Measurements",
    "Observations",
    "WellTest",
    "WellTestModel",
]
