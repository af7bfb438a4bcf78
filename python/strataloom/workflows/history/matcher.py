"""What the history-matching steppers share: propose models, be told their production."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.progress import Progress, progress_bar
from ...errors import InputError, warn
from ...grids import tables
from ...grids.grid import Grid
from ...priors.prior import Prior
from ..stepper import Stepper
from . import simulator
from .chain import Models
from .observations import Observations
from .result import HistoryMatch
from .simulator import Runs


class HistoryMatcher(Stepper):
    """A subclass writes ``_propose`` and ``_accept``, and keeps its state in ``_kept``."""

    _headline = "misfit"
    #: The batches of flow runs in the coming iteration, for the progress bar.
    _rounds = 1

    def __init__(
        self, flow: Any, observed: Any, sigma: Any, grid: Grid, seed: Any, **inputs: Any
    ) -> None:
        self._observations = Observations.of(observed, sigma)
        simulator.check(flow, grid, self._observations)
        self._flow, self._grid, self._seed = flow, grid, checks.seed(seed)
        super().__init__(flow=flow, observed=self._observations.table, seed=self._seed, **inputs)
        self._kept: dict[str, Any] = {"flow_runs": 0, "failed_runs": 0}
        self._proposal: Models | None = None

    @property
    def history(self) -> pd.DataFrame:
        """A row for each iteration, after a row 0 for the start if the method has one."""
        rows = [*([dict(self._kept["start"])] if "start" in self._kept else []), *self._rows]
        index = pd.RangeIndex(self.iteration + 1 - len(rows), self.iteration + 1, name="iteration")
        return pd.DataFrame(rows, index)

    def propose(self, *, progress: bool = True) -> xr.Dataset:
        """The models to run next, for :meth:`tell`. Asking again gives the same ones."""
        with progress_bar("Proposing", progress) as bar:
            return self._labelled(self._pending(None, bar))

    def tell(self, production: xr.Dataset) -> None:
        """Take the proposal's ``(realization, time, well)`` production; NaN marks a failed run.

        An iteration may take several proposals: ``iteration`` tells when one is complete.
        """
        if self._proposal is None:
            raise InputError("there are no models to judge; call propose() before tell()")
        runs, n = Runs.of(self._observations, production), len(self._proposal["porosity"])
        if len(runs.misfits) != n:
            raise InputError(f"production has {len(runs.misfits)} realizations; expected {n}")
        self._judge(self._proposal, runs)

    def _propose(self, executor: Any, progress: Progress) -> Models:
        raise NotImplementedError

    def _accept(self, models: Models, runs: Runs) -> None:
        """Learn from a batch, and call :meth:`_close_iteration` if it completes one."""
        raise NotImplementedError

    def _fewest_runs(self) -> int:
        """How many of the pending batch must succeed for the work to go on."""
        return 1

    def _outclasses_best(self, model: Models) -> bool:
        """Whether a model replaces the best so far, though its production fits no better."""
        return False

    def _step(self, executor: Any, progress: Progress) -> None:
        iteration, share = self.iteration, 1 / self._rounds
        while self.iteration == iteration:
            models = self._pending(executor, progress.part(0.1 * share))
            arguments = (self._grid, self._observations, models, executor)
            self._judge(models, simulator.run(self._flow, *arguments, progress.part(0.9 * share)))

    def _pending(self, executor: Any, progress: Progress) -> Models:
        if self._proposal is None:
            self._proposal = self._propose(executor, progress)
        return self._proposal

    def _judge(self, models: Models, runs: Runs) -> None:
        runs.require(self._fewest_runs())
        if runs.failures:
            warn(f"{runs.failure_report()}\nThey are left out, and the match goes on.")
        kept = self._kept = dict(self._kept)
        kept["flow_runs"] += len(runs.misfits)
        kept["failed_runs"] += len(runs.failures)
        kept.setdefault("prior_production", runs.production)
        totals = np.nan_to_num(runs.totals, nan=np.inf)
        best = int(totals.argmin())
        model = {name: np.array(cubes[best]) for name, cubes in models.items()}
        kept["misfit"] = min(float(totals[best]), kept.get("misfit", np.inf))
        if totals[best] < kept.get("best_misfit", np.inf) or self._outclasses_best(model):
            kept.update(best=model, best_misfit=float(totals[best]))
            kept["best_production"] = runs.production.isel(realization=best, drop=True)
        self._proposal = None
        self._accept(models, runs)

    def _close_iteration(self, misfits: np.ndarray, start: bool = False, **more: Any) -> None:
        """Record the ensemble's state; with ``start``, as row 0."""
        row = {"misfit": self._kept["misfit"], "median_misfit": np.nanmedian(misfits), **more}
        row.update({name: self._kept[name] for name in ("flow_runs", "failed_runs")})
        if start:
            self._kept["start"] = row
        else:
            self._rows.append(row)

    def _result(self, **more: Any) -> HistoryMatch:
        """Of a subclass that keeps its ensemble as ``models`` and ``production``."""
        self._require_an_iteration()
        kept = self._kept
        return HistoryMatch(
            models=self._labelled(kept["models"]),
            production=kept["production"],
            best_model=self._labelled(kept["best"]),
            best_production=kept["best_production"],
            prior_production=kept["prior_production"],
            observed=self._observations.table,
            history=self.history,
            seed=self._seed,
            **more,
        )

    def _labelled(self, models: Models) -> xr.Dataset:
        labelled = xr.Dataset({name: self._grid.label(cubes) for name, cubes in models.items()})
        labelled["permeability"].attrs["units"] = "mD"
        return labelled

    def _well_places(self, given: Any, *priors: Any) -> np.ndarray | None:
        """Where the observed wells are: as given, in the flow model, or in a prior's data."""
        known: dict[str, Any] = {}
        for data in (prior.data for prior in priors if isinstance(prior, Prior)):
            if data is not None and (label := tables.well_column(data)) is not None:
                heads = data.groupby(label)[["x", "y"]].mean()
                known.update({str(name): tuple(place) for name, place in heads.iterrows()})
        known.update(simulator.well_places(self._flow))
        if given is not None:
            checks.instance("wells", given, Mapping, "a dict from each well's name to its (x, y)")
            known.update({str(k): checks.vector(f"wells[{k!r}]", v)[:2] for k, v in given.items()})
        if any(len(known.get(well, ())) != 2 for well in self._observations.wells):
            return None
        return np.array([(*known[well], self._grid.z[0]) for well in self._observations.wells])

    def _require_places(self, places: np.ndarray | None, argument: str) -> np.ndarray:
        if places is None:
            names = ", ".join(self._observations.wells)
            raise InputError(
                f"{argument} needs to know where the wells are; pass wells={{name: (x, y)}} "
                f"for {names}"
            )
        return places

    def _state(self) -> dict[str, Any]:
        return self._kept

    def _restore(self, state: dict[str, Any]) -> None:
        self._kept, self._proposal = dict(state), None
