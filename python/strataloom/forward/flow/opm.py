"""The same model, or a field deck, through OPM Flow."""

from __future__ import annotations

import contextlib
import functools
import os
import shutil
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Callable, ClassVar, Sequence

import numpy as np
import xarray as xr

from ..._core import atomic, checks
from ..._core.bridge import engine
from ..._core.frozen import Frozen
from ..._core.progress import Progress
from ..._core.types import Ensemble, Executor, FilePath
from ...errors import FlowError, InputError
from ...grids.grid import Grid
from ..functions import ROCK
from . import _processes, _runs
from ._deck_text import DeckText
from ._opm_cases import Answer, DeckCase, ModelCase, bindings
from ._rock import Rock
from .model import FlowModel
from .production import Production


@dataclass(frozen=True, eq=False, repr=False)
class OPMFlow(Frozen):
    """Runs a model through OPM Flow, in child processes and temporary folders.

    Parameters
    ----------
    flow : FlowModel
        For a deck of your own, see :meth:`from_deck`.
    timeout : float
        Seconds after which one run is stopped and counts as failed.
    executable : str or path
    options : sequence of str
        More arguments for the program, such as ``"--linear-solver=cpr"``.
    encoding : str, optional
        Of a deck, if it is in a code page other than Windows-1252.

    Examples
    --------
    >>> grid = sl.Grid(nx=9, ny=9, dx=50, dy=50, dz=10)
    >>> flow = sl.FlowModel(grid, [sl.Producer("P", 225, 225, oil_rate=5)], times=[10, 20])
    >>> sl.OPMFlow(flow, timeout=600).grid.shape
    (1, 9, 9)
    """

    flow: FlowModel | str
    _: KW_ONLY
    timeout: float = 3600.0
    executable: FilePath = "flow"
    options: Sequence[str] = ()
    encoding: str | None = None

    needs: ClassVar[tuple[str, ...]] = ROCK

    def __post_init__(self) -> None:
        checks.instance("flow", self.flow, (FlowModel, str), "a FlowModel")
        checks.instance("executable", self.executable, (str, os.PathLike), "a name or a path")
        for option in checks.instance("options", self.options, (list, tuple), "a list of strings"):
            checks.instance("an option", option, str, "a string")
        self._set(timeout=checks.positive("timeout", self.timeout), options=self.options)
        self._set(executable=os.fspath(self.executable))

    @classmethod
    def from_deck(
        cls,
        path: FilePath,
        *,
        timeout: float = 3600.0,
        executable: FilePath = "flow",
        options: Sequence[str] = (),
        encoding: str | None = None,
    ) -> OPMFlow:
        """Run your own deck, corner-point or black-oil, with new porosity and permeability.

        Your files are only read. Permeability replaces ``PERMX``; ``PERMY`` and ``PERMZ`` keep
        their ratio to it in each cell. Arrays are ``(k, j, i)`` in the deck's order. Results are
        metric whatever the deck's units, at its report steps, and add ``gas_rate``.

        Examples
        --------
        >>> sl.OPMFlow.from_deck("FIELD.DATA")
        Traceback (most recent call last):
        strataloom.errors.MissingFileError: ...FIELD.DATA does not exist; expected a file to read
        """
        checks.instance("path", path, (str, os.PathLike), "the path of a .DATA file")
        path = Path(path).expanduser().resolve()
        simulator = cls(
            str(path), timeout=timeout, executable=executable, options=options, encoding=encoding
        )
        simulator._case
        return simulator

    @property
    def grid(self) -> Grid:
        """The model's grid. A deck's has its shape and active cells, with cells of size 1."""
        return self._case.grid

    @property
    def rock(self) -> xr.Dataset:
        """A deck's own ``porosity`` and ``permeability`` (``PERMX``, mD)."""
        if not isinstance(self._case, DeckCase):
            raise InputError("a FlowModel has no rock of its own; give porosity and permeability")
        names = {"porosity": "PORO", "permeability": "PERMX"}
        cubes = {ours: self._case.rock[theirs].copy() for ours, theirs in names.items()}
        return xr.Dataset({name: self.grid.label(cube) for name, cube in cubes.items()})

    def run(
        self,
        porosity: float | Ensemble | None = None,
        permeability: float | Ensemble | None = None,
        *,
        cubes: bool = False,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> xr.Dataset:
        """As :meth:`FlowModel.run`. A deck keeps its own values of a property that is not given.

        Raises
        ------
        FlowError
            With the end of the log, if a single model, or every one, fails or runs out of time.

        Examples
        --------
        >>> well = sl.Producer("P", 225, 225, oil_rate=5)
        >>> flow = sl.FlowModel(sl.Grid(nx=9, ny=9, dx=50, dy=50, dz=10), [well], times=[10, 20])
        >>> sl.OPMFlow(flow, executable="flow-2099").run(0.2, 100)
        Traceback (most recent call last):
        strataloom.errors.FlowError: cannot find the program 'flow-2099'; install OPM Flow ...
        """
        return _runs.warned(self._simulate(porosity, permeability, cubes, executor, progress))

    def respond(
        self, models: xr.Dataset, executor: Executor | None = None, progress: Progress = Progress()
    ) -> xr.Dataset:
        """As :meth:`run`, for a workflow, which reports failures itself."""
        porosity, permeability = (models[name].values for name in self.needs)
        return self._simulate(porosity, permeability, False, executor, progress)

    def check(self, grid: Grid, observations: Production) -> None:
        """Refuse models of another shape, and production that is known not to be reported."""
        if isinstance(self.flow, FlowModel):
            self.flow.check(grid, observations)
        elif self.grid.shape != grid.shape:
            raise InputError(f"the deck has {self.grid.shape} cells but the prior's {grid.shape}")

    @property
    def well_places(self) -> dict[str, tuple[float, float]]:
        """Each well's x and y, of a FlowModel."""
        return self.flow.well_places if isinstance(self.flow, FlowModel) else {}

    @property
    def file_contents(self) -> dict[str, str]:
        """For each field that names a file, the text by which a checkpoint knows its content."""
        is_deck = isinstance(self.flow, str)
        return {"flow": f"a deck with digest {self._text.digest}"} if is_deck else {}

    def _simulate(
        self,
        porosity: Any,
        permeability: Any,
        cubes: bool,
        executor: Executor | None,
        progress: Any,
    ) -> xr.Dataset:
        case, rock = self._case, self._checked(porosity, permeability)
        if checks.flag("cubes", cubes):
            if not isinstance(case, ModelCase):
                raise InputError("cubes is True, but a deck returns production only")
            case = ModelCase(case.flow, cubes)
        if executor is None:
            self._command()
        with _processes.lease() as lease:
            shared = self, case, lease, engine.Threads.Limit if executor is None else 1
            answers: list[Any] = sum(_runs.simulate(_run, shared, rock, executor, progress), [])
        first = next((answer for answer in answers if isinstance(answer, Answer)), None)
        if first is None:
            raise answers[0]
        outcome = _runs.joined([_outcome(answer, first) for answer in answers])
        return _runs.label(outcome, rock, case.grid, first.times, first.injects)

    def write_deck(
        self,
        path: FilePath,
        porosity: float | Ensemble | None = None,
        permeability: float | Ensemble | None = None,
    ) -> None:
        """Write the deck that :meth:`run` would run. A FlowModel's wells become W1, W2 and so on.

        Examples
        --------
        >>> well = sl.Producer("P", 225, 225, oil_rate=5)
        >>> flow = sl.FlowModel(sl.Grid(nx=9, ny=9, dx=50, dy=50, dz=10), [well], times=[10, 20])
        >>> sl.OPMFlow(flow).write_deck("MODEL.DATA", 0.2, 100)
        """
        rock = self._checked(porosity, permeability)
        if len(rock) > 1:
            raise InputError(f"the rock has {len(rock)} realizations; a deck holds one")
        with atomic.replacing(path) as temporary:
            if str(Path(path).expanduser().resolve()) == self.flow:
                raise InputError(f"{path} is the deck that was read; expected another path")
            temporary.write_text(self._case.deck(*rock.cubes(0)), "latin-1")

    def _checked(self, porosity: Any, permeability: Any) -> Rock:
        porosity = self.rock.porosity if porosity is None else porosity
        permeability = self.rock.permeability if permeability is None else permeability
        return Rock.checked(self.grid, porosity, permeability)

    def _command(self, *options: str) -> list[str]:
        program = shutil.which(os.path.expanduser(self.executable))
        if program is None:
            raise FlowError(
                f"cannot find the program {self.executable!r}; install OPM Flow "
                "(`apt install libopm-simulators-bin`), or give its path as `executable`"
            )
        bindings()
        every = ("--threads-per-process=1", *options, *self.options)
        return [os.path.abspath(program), *{text.split("=")[0]: text for text in every}.values()]

    @functools.cached_property
    def _text(self) -> DeckText:
        return DeckText.read(str(self.flow), self.encoding)

    @functools.cached_property
    def _case(self) -> ModelCase | DeckCase:
        if isinstance(self.flow, FlowModel):
            return ModelCase(self.flow)
        deck, command = DeckCase.survey_deck(self._text), self._command("--enable-dry-run=true")
        [(_, rock)] = _processes.run_all(
            lambda _: _processes.Child(command, deck, max(self.timeout, 60)),
            DeckCase.read_rock,
            1,
            1,
        )
        if isinstance(rock, FlowError):
            raise rock
        return DeckCase(self._text, rock)


def _run(shared: tuple[Any, ...], rock: Rock, progress: Progress) -> list[Any]:
    simulator, case, lease, at_once = shared
    command = simulator._command(*case.options)

    def start(number: int) -> _processes.Child:
        return _processes.Child(command, case.deck(*rock.cubes(number)), simulator.timeout)

    # A worker on another machine never sees the lease.
    wanted: Callable[[], bool] = lease.exists if lease.exists() else lambda: True
    answers: list[Any] = [None] * len(rock)
    runs: Any = _processes.run_all(start, case.read, len(rock), at_once, wanted)
    with contextlib.closing(runs):
        for number, answer in runs:
            answers[number] = answer
            progress.advance(1 / len(rock))
    return answers


def _outcome(answer: Answer | FlowError, model: Answer) -> _runs.Outcome:
    """One run's outcome. A failed one takes its shape from another, and is blanked later."""
    if isinstance(answer, Answer) and not np.array_equal(answer.times, model.times):
        answer = FlowError("OPM Flow reported other times than for the first realization")
    source, failure = (answer, "") if isinstance(answer, Answer) else (model, str(answer))
    return _runs.Outcome(source.production[None], [c[None] for c in source.cubes], [failure])
