"""Object models: channels, bars, lobes, ellipses and fractures, and their local update."""

from .families import Bars, Channels, Ellipses, Fractures, Lobes
from .model import ObjectModel
from .petrophysics import BodyProperty
from .realization import ObjectRealization

__all__ = [
    "Bars",
    "BodyProperty",
    "Channels",
    "Ellipses",
    "Fractures",
    "Lobes",
    "ObjectModel",
    "ObjectRealization",
]
