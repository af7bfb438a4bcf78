"""Flow simulation."""

from .aquifer import Aquifer
from .figures import plot_production, plot_saturation
from .fluids import Fluids
from .history import read_history
from .model import FlowModel
from .opm import OPMFlow
from .production import Relative, misfit
from .rft import RFT
from .streamlines import Streamlines
from .wells import Injector, Producer

__all__ = [
    "Aquifer",
    "FlowModel",
    "Fluids",
    "Injector",
    "OPMFlow",
    "Producer",
    "RFT",
    "Relative",
    "Streamlines",
    "misfit",
    "plot_production",
    "plot_saturation",
    "read_history",
]
