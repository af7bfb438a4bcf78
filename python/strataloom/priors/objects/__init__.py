"""Object models: channels, bars, lobes, ellipses and fractures, and their local update."""

from .ensemble import ObjectEnsemble
from .families import Bars, Channels, Ellipses, Fractures, Lobes
from .model import ObjectModel
from .overbank import Levees, Splays
from .petrophysics import BodyProperty
from .realization import ObjectRealization

__all__ = [
    "Bars",
    "BodyProperty",
    "Channels",
    "Ellipses",
    "Fractures",
    "Levees",
    "Lobes",
    "ObjectEnsemble",
    "ObjectModel",
    "ObjectRealization",
    "Splays",
]
