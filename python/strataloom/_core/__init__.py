"""What every folder builds on: the bridge, checks, frozen values, seeds, progress and executors."""

from .arrow import to_arrow
from .runtime import set_threads, show_versions

__all__ = ["set_threads", "show_versions", "to_arrow"]
