"""Reservoir models that agree with wells, seismic, well tests, production and the geologist."""

from . import _core, _moved, analysis, datasets, ensembles, files, forward, grids, plots, priors
from . import storage, wells, workflows
from ._core import *
from ._version import __version__
from .analysis import *
from .ensembles import *
from .errors import DataWarning, EngineError, FlowError, InputError
from .files import *
from .forward import *
from .forward.flow import *
from .forward.rock import *
from .forward.seismic import *
from .grids import *
from .plots import *
from .priors import *
from .priors.continuous import *
from .priors.facies import *
from .priors.objects import *
from .storage import *
from .wells import *
from .workflows import *
from .workflows.history import *
from .workflows.inversion import *
from .workflows.welltests import *

__all__ = ["DataWarning", "EngineError", "FlowError", "InputError", "datasets"]
__all__ += _core.__all__
__all__ += analysis.__all__
__all__ += ensembles.__all__
__all__ += files.__all__
__all__ += forward.__all__
__all__ += forward.flow.__all__
__all__ += forward.rock.__all__
__all__ += forward.seismic.__all__
__all__ += grids.__all__
__all__ += plots.__all__
__all__ += priors.__all__
__all__ += priors.continuous.__all__
__all__ += priors.facies.__all__
__all__ += priors.objects.__all__
__all__ += storage.__all__
__all__ += wells.__all__
__all__ += workflows.__all__
__all__ += workflows.history.__all__
__all__ += workflows.inversion.__all__
__all__ += workflows.welltests.__all__

_moved.install(globals())
