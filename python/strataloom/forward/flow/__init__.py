"""Flow simulation."""

from .aquifer import Aquifer, CarterTracyAquifer, FetkovichAquifer
from .completions import Completion
from .connections import connection_factors, transmissibilities
from .deck_model import DeckModel
from .equilibrium import Equilibrium
from .figures import plot_production, plot_saturation
from .fluids import Fluids
from .history import read_history
from .model import FlowModel
from .opm import OPMFlow
from .production import Relative, misfit
from .rft import RFT
from .streamlines import Streamlines
from .transmissibility import RegionMultiplier, Transmissibility
from .wells import Injector, Producer

__all__ = [
    "Aquifer",
    "CarterTracyAquifer",
    "Completion",
    "DeckModel",
    "Equilibrium",
    "FetkovichAquifer",
    "FlowModel",
    "Fluids",
    "Injector",
    "OPMFlow",
    "Producer",
    "RFT",
    "RegionMultiplier",
    "Relative",
    "Streamlines",
    "Transmissibility",
    "connection_factors",
    "misfit",
    "plot_production",
    "plot_saturation",
    "read_history",
    "transmissibilities",
]
