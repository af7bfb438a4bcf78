"""The way into the C# engine: ``engine.Grid(...)`` constructs, ``engine.Type.Method(...)`` calls.

docs/architecture.md tells how arguments and results cross, and who owns each array.
"""

from . import engine
from .runtime import gateway

__all__ = ["engine", "gateway"]
