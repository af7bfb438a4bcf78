"""What a reservoir would have shown."""

from .well_tests import WellTest

__all__ = ["WellTest"]
