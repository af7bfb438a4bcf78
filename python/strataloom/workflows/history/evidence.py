"""All that a history match has to explain, and how far a batch of models is from it."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Callable, Iterable

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.types import Executor
from ...errors import FlowError, InputError
from ...forward.contracts import ForwardModel, Observations
from ...forward.flow.production import Production
from ...forward.functions import as_forward_model
from ...forward.well_test_model import WellTestModel
from ...grids.cells import Cells

_NOT_FINITE = "its {} is NaN or infinite at an observation"


@dataclass(frozen=True)
class Runs:
    """What a batch of models gave. A failed run's rows are NaN."""

    production: xr.Dataset
    #: By run and measurement: the production's, and then those of the other observations.
    residuals: np.ndarray
    #: The production's, by run and well.
    misfits: np.ndarray
    failures: dict[int, str]

    @property
    def totals(self) -> np.ndarray:
        """The production's misfit in each run."""
        return self.misfits.sum(axis=1)

    def require(self, successes: int) -> None:
        if len(self.misfits) - len(self.failures) < successes:
            raise FlowError(f"too few are left to go on: {self.failure_report()}")

    def failure_report(self) -> str:
        run, reason = next(iter(self.failures.items()))
        return f"{len(self.failures)} of {len(self.misfits)} flow runs failed. Run {run}: {reason}"


@dataclass(frozen=True)
class Evidence:
    """Production with its simulator, or None for a loop driven by hand, and other observations."""

    flow: ForwardModel | None
    production: Production
    others: Mapping[str, tuple[ForwardModel, Observations]]

    @functools.cached_property
    def columns(self) -> dict[str, slice]:
        """Where each of the other observations lies among a run's residuals."""
        ends = np.cumsum([len(self.production.table), *map(len, self._other_places)]).tolist()
        return {name: slice(*pair) for name, pair in zip(self.others, itertools.pairwise(ends))}

    @functools.cached_property
    def groups(self) -> tuple[np.ndarray, np.ndarray]:
        """Each measurement's group, and each group's x and y: the wells, and then other places."""
        wells = self.production
        places = wells.places[np.unique(wells.groups, return_index=True)[1]]
        others = np.nan_to_num(np.vstack([np.empty((0, 2)), *self._other_places]), nan=np.inf)
        distinct, numbers = np.unique(others, axis=0, return_inverse=True)
        groups = np.append(wells.groups, len(places) + numbers).astype(np.int32)
        return groups, np.vstack([places, np.where(np.isinf(distinct), np.nan, distinct)])

    @functools.cached_property
    def radii(self) -> np.ndarray:
        """For each group after the wells, its observations' ``radius`` or NaN, and their
        ``range_share`` or 1.
        """
        groups, places = self.groups
        radii = np.tile([np.nan, 1], (len(places), 1))
        for name, (_, observations) in self.others.items():
            if (radius := getattr(observations, "radius", None)) is not None:
                share = checks.positive("range_share", getattr(observations, "range_share", 1))
                radius = checks.number(f"{name}'s radius", radius, 0)
                radii[groups[self.columns[name]]] = radius, share
        return radii[len(self.production.wells) :]

    @property
    def runner(self) -> Any:
        """The flow, or in its place a forward model that ``extends`` it with more responses."""
        forwards = (forward for forward, _ in self.others.values())
        wider = (own for own in forwards if getattr(own, "extends", False) is self.flow)
        return next(wider, self.flow)

    def check(self, grid: Cells, adjusted: Iterable[str], fixed: Iterable[str]) -> None:
        """Refuse, before anything runs, what is known not to work."""
        pairs: dict[str, Any] = {} if self.flow is None else {"flow": (self.flow, self.production)}
        for name, (forward, observations) in {**pairs, **self.others}.items():
            needs = {*forward.needs, *getattr(forward, "keywords", ())}
            if lacking := needs - {*adjusted, *fixed}:
                raise InputError(
                    f"{name} needs {', '.join(sorted(lacking))}, which the model lacks"
                )
            if name != "flow" and not read_by(forward) & set(adjusted):
                raise InputError(
                    f"{name} measures {', '.join(sorted(needs))}, which is fixed; expected a prior"
                )
            if hasattr(forward, "check") and (name == "flow" or forward is not self.flow):
                forward.check(grid, observations)

    def simulate(self, models: xr.Dataset, run: Callable[[ForwardModel], Any]) -> Any:
        """The models' production as ``run`` gives it, which is NaN throughout if all fail."""
        if self.flow is None:
            raise InputError("flow is None, so step() cannot run models; use propose() and tell()")
        try:
            return run(self.runner)
        except FlowError as error:
            n = models.sizes["realization"]
            blank = np.nan * self.production.as_curves().isel(realization=[0] * n)
            return blank.assign_coords(failure=("realization", [str(error)] * n))

    def judge(
        self, models: xr.Dataset, production: Any, executor: Executor | None, told: bool = False
    ) -> Runs:
        """``production`` is from :meth:`simulate`, unless a user has ``told`` it."""
        n, residuals = models.sizes["realization"], self.production.residuals(production)
        if len(residuals) != n:
            raise InputError(f"production has {len(residuals)} realizations; expected {n}")
        parts, failures = [residuals], _failures("production", production, residuals)
        for (name, (forward, observations)), places in zip(self.others.items(), self._other_places):
            is_flow = forward is self.flow or (forward is self.runner and not told)
            if is_flow and len(failures) == n:
                parts.append(np.full((n, len(places)), np.nan))
                continue
            responses = production if is_flow else forward.respond(models, executor, Progress())
            parts.append(checks.floats(f"{name}'s residuals", observations.residuals(responses)))
            if parts[-1].shape != (n, len(places)):
                raise InputError(
                    f"{name}'s residuals have shape {parts[-1].shape}; expected "
                    f"{(n, len(places))}, one for each realization and each of its places"
                )
            failures = _failures(name, responses, parts[-1]) | failures
        joined = np.hstack(parts)
        joined[list(failures)] = residuals[list(failures)] = np.nan
        curves = self.production.curves(production).assign_coords(realization=range(n))
        return Runs(curves, joined, self.production.misfits(residuals), failures)

    @functools.cached_property
    def _other_places(self) -> list[np.ndarray]:
        found = []
        for name, (_, observations) in self.others.items():
            found.append(checks.floats(f"{name}'s places", observations.places))
            if found[-1].ndim != 2 or found[-1].shape[1] != 2:
                raise InputError(f"{name}'s places have shape {found[-1].shape}; expected (n, 2)")
        return found


def checked_others(
    grid: Any, tests: Any, observations: Any, flow: tuple[Any, ForwardModel | None]
) -> dict[str, tuple[ForwardModel, Observations]]:
    """Well tests and a user's own observations, each with its forward model.

    ``flow`` is the simulator as given, and as a forward model. It is run once for all that use it.
    """
    others: dict[str, tuple[ForwardModel, Observations]] = {}
    if tests is not None:
        tested = WellTestModel(grid, tests)
        others["tests"] = tested, tested.observations
    expected = "a dict from a name to (forward model, observations)"
    for name, pair in checks.instance(
        "observations", observations or {}, Mapping, expected
    ).items():
        label = f"observations[{name!r}]"
        if name in ("tests", "flow", "median", "best"):
            raise InputError(f"{label} has a name that the match uses itself; expected another")
        if not isinstance(pair, (tuple, list)) or len(pair) != 2:
            raise InputError(f"{label} is {checks.describe(pair)}; expected {expected}")
        checks.instance(f"{label}[1]", pair[1], Observations, "an object with places and residuals")
        shared = flow[1] if pair[0] is flow[0] else None
        others[name] = shared or as_forward_model(f"{label}[0]", pair[0]), pair[1]
    return others


def read_by(forward: Any) -> set[str]:
    """The names of the parameters that a forward model reads, if a model has them."""
    return {
        name for kind in ("needs", "keywords", "accepts") for name in getattr(forward, kind, ())
    }


def misfits_of(residuals: np.ndarray) -> np.ndarray:
    """Σ r² / 2 in each run."""
    return engine.ProductionData.Grouped(np.zeros(residuals.shape[1], np.int32)).Misfits(residuals)


def _failures(name: str, responses: Any, residuals: np.ndarray) -> dict[int, str]:
    reasons = np.broadcast_to(getattr(responses, "coords", {}).get("failure", ""), len(residuals))
    failed = np.flatnonzero(~np.isfinite(residuals).all(axis=1)).tolist()
    return {run: str(reasons[run]) or _NOT_FINITE.format(name) for run in failed}
