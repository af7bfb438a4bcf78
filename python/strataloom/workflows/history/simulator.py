"""Runs an ensemble through any forward model, so that a failure costs one realization only."""

from __future__ import annotations

import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._core import checks, executors
from ..._core.progress import Progress
from ...errors import FlowError, InputError
from ...forward.flow import FlowModel, OPMFlow
from ...forward.flow._runs import QUANTITIES
from ...grids.grid import Grid
from .chain import Models
from .observations import Observations

_NOT_FINITE = "its production is NaN or infinite at an observation"


@dataclass(frozen=True)
class Runs:
    """What a batch of models produced. A failed run's rows are NaN."""

    production: xr.Dataset
    residuals: np.ndarray
    misfits: np.ndarray  # by run and well
    failures: dict[int, str]

    @classmethod
    def of(cls, observations: Observations, production: Any) -> Runs:
        residuals = observations.residuals(production)
        reasons = np.broadcast_to(production.coords.get("failure", ""), len(residuals))
        failed = np.flatnonzero(np.isnan(residuals[:, 0]))
        failures = {int(run): str(reasons[run]) or _NOT_FINITE for run in failed}
        curves = observations.curves(production).assign_coords(realization=range(len(residuals)))
        return cls(curves, residuals, observations.misfits(residuals), failures)

    @property
    def totals(self) -> np.ndarray:
        return self.misfits.sum(axis=1)

    def require(self, successes: int) -> None:
        if len(self.misfits) - len(self.failures) < successes:
            raise FlowError(f"too few are left to go on: {self.failure_report()}")

    def failure_report(self) -> str:
        run, reason = next(iter(self.failures.items()))
        return f"{len(self.failures)} of {len(self.misfits)} flow runs failed. Run {run}: {reason}"


def check(flow: Any, grid: Grid, observations: Observations) -> None:
    """Refuse, before anything runs, what is known not to work. None is a loop driven by hand."""
    if not (flow is None or callable(flow) or isinstance(flow, (FlowModel, OPMFlow))):
        raise InputError(
            f"flow is {checks.describe(flow)}; expected an sl.FlowModel, an sl.OPMFlow, "
            "or a function of (porosity, permeability)"
        )
    if (model := _model(flow)) is not None:
        if model.grid != grid:
            raise InputError(f"flow's grid is {model.grid} but the prior's is {grid}")
        observations.require([well.name for well in model.wells], QUANTITIES, model.times)
    elif isinstance(flow, OPMFlow) and flow.grid.shape != grid.shape:
        raise InputError(f"the deck has {flow.grid.shape} cells but the prior's grid {grid.shape}")


def well_places(flow: Any) -> dict[str, tuple[float, float]]:
    return {well.name: (well.x, well.y) for well in getattr(_model(flow), "wells", ())}


def run(
    flow: Any,
    grid: Grid,
    observations: Observations,
    models: Models,
    executor: Any,
    progress: Progress,
) -> Runs:
    if flow is None:
        raise InputError("flow is None, so step() cannot run models; use propose() and tell()")
    rock = models["porosity"], models["permeability"]
    if isinstance(flow, (FlowModel, OPMFlow)):
        try:
            return Runs.of(observations, flow._simulate(*rock, False, executor, progress))
        except FlowError as error:
            return _joined(observations, [str(error)] * len(rock[0]))
    results = executors.map_tasks(executor, _call, (flow, grid), list(zip(*rock)), progress)
    return _joined(
        observations, [r if isinstance(r, str) else observations.curves(r) for r in results]
    )


def _joined(observations: Observations, outcomes: list[Any]) -> Runs:
    """Each outcome is one run's curves, or the text of its failure."""
    blank = np.nan * next((o for o in outcomes if not isinstance(o, str)), observations.as_curves())
    curves = [blank if isinstance(outcome, str) else outcome for outcome in outcomes]
    reasons = [outcome if isinstance(outcome, str) else "" for outcome in outcomes]
    # An adaptive simulator may report each run at times of its own.
    times = np.unique(np.concatenate([each["time"].values for each in curves]))
    production = xr.concat([_at(times, each) for each in curves], "realization")
    return Runs.of(observations, production.assign_coords(failure=("realization", reasons)))


def _model(flow: Any) -> Any:
    """The FlowModel behind a simulator, if there is one."""
    model = flow.flow if isinstance(flow, OPMFlow) else flow
    return model if isinstance(model, FlowModel) else None


def _call(shared: Any, rock: Any, progress: Progress) -> Any:
    """A function's production, or the text of its failure."""
    function, grid = shared
    try:
        result = function(*(grid.label(np.array(cube)) for cube in rock))
    except Exception:
        result = traceback.format_exc(limit=-3)
    progress.advance(1)
    return result


def _at(times: np.ndarray, curves: xr.Dataset) -> xr.Dataset:
    own = curves["time"].values
    if np.array_equal(own, times):
        return curves
    return xr.apply_ufunc(
        lambda curve: np.interp(times, own, curve, np.nan, np.nan),
        curves,
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        exclude_dims={"time"},
        vectorize=True,
    ).assign_coords(time=times)
