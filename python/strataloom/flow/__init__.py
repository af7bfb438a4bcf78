"""Flow simulation."""

from ._runs import FlowError
from .fluids import Fluids
from .model import FlowModel
from .wells import Aquifer, Injector, Producer

__all__ = ["Aquifer", "FlowError", "FlowModel", "Fluids", "Injector", "Producer"]
