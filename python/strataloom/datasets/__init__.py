"""Example fields, generated on the spot."""

from .channels import Field, channel_reservoir
from .faulted import FaultedField, faulted_field

__all__ = ["FaultedField", "Field", "channel_reservoir", "faulted_field"]
