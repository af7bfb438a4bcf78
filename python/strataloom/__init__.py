"""Reservoir models that agree with wells, seismic, well tests, production and the geologist."""

from . import analysis, continuous, datasets, ensembles, facies, files, flow, history, inversion
from . import objects, plots, storage, wells, welltests
from ._version import __version__
from .analysis import *
from .arrow import to_arrow
from .continuous import *
from .distribution import Distribution, normal_scores
from .ensembles import *
from .errors import DataWarning, EngineError, FlowError, InputError
from .facies import *
from .files import *
from .flow import *
from .grid import Grid
from .history import *
from .inversion import *
from .kriging import krige
from .objects import *
from .plots import *
from .prior import Prior
from .runtime import set_threads, show_versions
from .seismic import Wavelet, ricker, synthetic_seismic
from .stepper import Stepper
from .storage import *
from .variogram import Exponential, Gaussian, Nugget, Spherical, Variogram
from .wells import *
from .welltests import *

__all__ = [
    "DataWarning",
    "Distribution",
    "EngineError",
    "Exponential",
    "FlowError",
    "Gaussian",
    "Grid",
    "InputError",
    "Nugget",
    "Prior",
    "Spherical",
    "Stepper",
    "Variogram",
    "Wavelet",
    "datasets",
    "krige",
    "normal_scores",
    "ricker",
    "set_threads",
    "show_versions",
    "synthetic_seismic",
    "to_arrow",
]
__all__ += analysis.__all__
__all__ += continuous.__all__
__all__ += ensembles.__all__
__all__ += facies.__all__
__all__ += files.__all__
__all__ += flow.__all__
__all__ += history.__all__
__all__ += inversion.__all__
__all__ += objects.__all__
__all__ += plots.__all__
__all__ += storage.__all__
__all__ += wells.__all__
__all__ += welltests.__all__
