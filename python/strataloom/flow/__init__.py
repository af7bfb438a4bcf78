"""Flow simulation."""

from .fluids import Fluids
from .model import FlowModel
from .opm import OPMFlow
from .plots import plot_production, plot_saturation
from .streamlines import Streamlines
from .wells import Aquifer, Injector, Producer

__all__ = [
    "Aquifer",
    "FlowModel",
    "Fluids",
    "Injector",
    "OPMFlow",
    "Producer",
    "Streamlines",
    "plot_production",
    "plot_saturation",
]
