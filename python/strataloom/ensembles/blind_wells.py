"""A workflow's accuracy at wells that it has not seen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
import pandas as pd

from .._core import checks, executors
from .._core.progress import Progress, progress_bar
from .._core.types import Executor, Table
from ..errors import InputError
from ..grids import tables
from ..plots.axes import figure, quantity, text
from ._members import members
from .accuracy import Accuracy, scored_samples


@dataclass(frozen=True, eq=False, repr=False)
class BlindWellTest(Accuracy):
    """What :func:`blind_well_test` returns: an :class:`Accuracy` whose samples have a ``well``.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=20, ny=20, nz=10, wells=3)
    >>> prior = sl.SGS(field.grid, field.variogram, field.wells, "poro")
    >>> draw = lambda wells: prior.replace(data=wells).simulate(16, seed=1)
    >>> list(sl.blind_well_test(draw, field.wells, "poro").by_well.columns)
    ['coverage', 'crps', 'rmse', 'correlation']
    """

    @property
    def by_well(self) -> pd.DataFrame:
        """The ``coverage``, ``crps``, ``rmse`` and ``correlation`` at each well."""
        figures = ["coverage", "crps", "rmse", "correlation"]
        rows = {
            well: [getattr(Accuracy(samples, self.n), name) for name in figures]
            for well, samples in self.samples.groupby("well", sort=False)
        }
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="well"), figures)

    def plot(self) -> Any:
        """A figure of the accuracy plot, logs against predictions, and the worst wells."""
        page, (accuracy, crossplot, worst) = figure(1, 3, size=(13, 4.2))
        self._draw(accuracy, crossplot)
        scores = self.by_well["crps"].sort_values().tail(15)
        worst.barh(range(len(scores)), scores, tick_label=[text(name) for name in scores.index])
        worst.set(xlabel=text(f"CRPS of {self.quantity}"), title="Worst wells")
        return page

    def _summary(self) -> dict[str, str]:
        return {"wells": str(self.samples["well"].nunique()), **super()._summary()}


def blind_well_test(
    workflow: Callable[[pd.DataFrame], Any],
    data: Table,
    column: str,
    *,
    variable: str | None = None,
    well: str | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> BlindWellTest:
    """Rerun a workflow without each well in turn, and score its ensemble at that well.

    Parameters
    ----------
    workflow : function
        Takes the other wells' rows, and returns a labelled ensemble or a result that has one.
    data : DataFrame
    column : str
        The property in ``data``.
    variable : str, optional
        Its name in an ensemble that is a Dataset, such as a history match's; by default ``column``.
    well : str, optional
        The column of well names, or of any groups to leave out together. By default it is
        ``well``; without one, samples that share ``x`` and ``y`` are a well.
    executor : Executor or Dask client, optional
        Runs the wells side by side. ``workflow`` must then suit it: processes need it pickled.

    Examples
    --------
    >>> field = sl.datasets.channel_reservoir(nx=30, ny=30, nz=20, wells=4)
    >>> def simulate(wells):
    ...     return sl.SGS(field.grid, field.variogram, wells, "poro").simulate(16, seed=1)
    >>> sl.blind_well_test(simulate, field.wells, "poro").by_well.index.tolist()
    ['W1', 'W2', 'W3', 'W4']
    """
    if not callable(workflow):
        raise InputError(
            f"workflow is {checks.describe(workflow)}; expected a function of the other wells"
        )
    table = tables.frame("data", data)
    logged = ~np.isnan(tables.numbers(table, column))
    names = tables.well_names(table, well)
    wells = list(pd.unique(names[logged]))
    if len(wells) < 2:
        raise InputError(f"data has {column!r} in {len(wells)} wells; expected at least two")
    with progress_bar("Blind wells", progress) as bar:
        shared = (workflow, table, names, column, variable or column)
        sizes, parts = zip(*executors.map_tasks(executor, _without, shared, wells, bar))
    name = quantity(column, tables.units(table, column))
    return BlindWellTest(pd.concat(parts, ignore_index=True), min(sizes), name)


def _without(shared: Any, well: Any, progress: Progress) -> tuple[int, pd.DataFrame]:
    workflow, table, names, column, variable = shared
    ensemble = workflow(table[names != well].copy())
    found = members(ensemble, column=variable, name="workflow's ensemble", placed=True)
    blind = tables.samples(table[names == well], column, grid=found.grid)
    samples = scored_samples(found, blind, column)
    samples.insert(0, "well", well)
    progress.advance(1)
    return len(found.values), samples
