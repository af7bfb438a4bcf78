"""What bends priors until their realizations explain the data."""

from .stepper import Stepper

__all__ = ["Stepper"]
