"""Saving and loading."""

from .checkpoints import Checkpoint
from .saving import load, save

__all__ = ["Checkpoint", "load", "save"]
