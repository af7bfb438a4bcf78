"""What strataloom raises and warns of."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent)


class InputError(ValueError):
    """An argument or a file cannot be used. The message names it, and what was expected.

    Examples
    --------
    >>> sl.Grid(nx=0, ny=10)
    Traceback (most recent call last):
    strataloom.errors.InputError: nx is 0; expected a whole number of at least 1
    """


class EngineError(RuntimeError):
    """The .NET engine could not start, or failed for a reason other than its input.

    Examples
    --------
    >>> issubclass(sl.EngineError, RuntimeError)
    True
    """


class DataWarning(UserWarning):
    """Some input was left out or looks wrong, and the work went on.

    Examples
    --------
    To stop instead:

    >>> import warnings
    >>> warnings.simplefilter("error", sl.DataWarning)
    """


def warn(message: str) -> None:
    """Issue a DataWarning that points at the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    # A dataclass's generated __init__ has "<string>" for its file.
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or (frame.f_code.co_filename, frame.f_code.co_name) == ("<string>", "__init__")
    ):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, DataWarning, stacklevel=level)
