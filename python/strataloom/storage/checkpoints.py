"""What a workflow keeps on disk after each iteration."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._core.frozen import Frozen
from .._core.types import FilePath
from .._version import __version__
from ..errors import InputError, warn
from .fingerprints import differences
from .saving import load

_DIFFERENCES_SHOWN = 4


@dataclass(frozen=True, eq=False, repr=False)
class Checkpoint(Frozen):
    """What :func:`load` finds in a workflow's ``checkpoint`` file.

    Attributes
    ----------
    workflow, library : str
        The stepper's class, and the version of strataloom that ran it.
    seed : int
    inputs : dict
        A text for each input: a number itself, or the digest of an array or a function.
    rows, state
        The history, and all else that a resume needs.
    revision : int
        Of the state's layout. A workflow upgrades the state of an earlier one as it resumes.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=30, ny=30, nz=24)
    >>> prior = sl.DSS(field.grid, field.variogram, data=field.wells, column="ai")
    >>> result = sl.invert_impedance(
    ...     prior, field.seismic, field.wavelet, n=8, iterations=2, checkpoint="run.arrow"
    ... )
    >>> len(sl.load("run.arrow").history)
    2
    """

    workflow: str
    library: str
    seed: int | None
    inputs: dict[str, str]
    rows: list[dict[str, Any]]
    state: dict[str, Any]
    revision: int = 1

    def __post_init__(self) -> None:
        """The state is large and goes straight to or from a stepper, so it is not copied."""

    @property
    def history(self) -> pd.DataFrame:
        """A row for each finished iteration."""
        return pd.DataFrame(self.rows, pd.RangeIndex(1, len(self.rows) + 1, name="iteration"))

    def require(self, path: FilePath, workflow: str, inputs: dict[str, str], revision: int) -> None:
        """Refuse to be the checkpoint of another run, or of a later release's workflow."""
        if self.workflow == workflow and self.revision > revision:
            raise InputError(
                f"checkpoint {path} is from strataloom {self.library}, whose state {__version__} "
                "cannot resume; upgrade strataloom. It is left as it is"
            )
        theirs, ours = {"workflow": self.workflow, **self.inputs}, {"workflow": workflow, **inputs}
        names = differences(ours, theirs)
        if names:
            shown = [
                f"{name} is {ours.get(name, 'absent')} but was {theirs.get(name, 'absent')}"
                for name in names[: 1 if workflow != self.workflow else _DIFFERENCES_SHOWN]
            ]
            rest = {name.split(".")[0].split("[")[0]: None for name in names[len(shown) :]}
            more = f"; more differs in {', '.join(rest)}" if rest else ""
            raise InputError(
                f"checkpoint {path} is of other inputs: {'; '.join(shown)}{more}. It is left as it "
                "is; pass the same inputs to resume, or another path to start afresh"
            )
        if self.library != __version__:
            warn(
                f"checkpoint {path} is from strataloom {self.library} and this is {__version__}, "
                "so the result may differ from that of an uninterrupted run"
            )

    def _summary(self) -> dict[str, str]:
        done = str(len(self.rows))
        return {"workflow": self.workflow, "iterations": done, "seed": str(self.seed)}


def read(path: Any) -> Checkpoint:
    found = load(path, mmap=False)  # Windows cannot replace a file that is mapped.
    if not isinstance(found, Checkpoint):
        raise InputError(
            f"checkpoint {path} holds a {type(found).__name__}, and is left as it is; expected a "
            "workflow's checkpoint, or a new path"
        )
    return found
