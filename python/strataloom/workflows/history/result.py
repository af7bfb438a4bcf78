"""What a history match returns."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..._core.frozen import Frozen
from ..._core.types import Axes
from ...errors import InputError
from ...forward.flow.production import Production
from ...forward.seismic.wavelet import Wavelet
from ...forward.well_test_model import sigmas_of
from ...forward.well_tests import WellTest
from ...plots import plot_slice
from ...priors.prior import Prior
from . import figures


@dataclass(frozen=True, eq=False, repr=False)
class HistoryMatch(Frozen):
    """What :func:`match_history` and :func:`match_facies` return.

    Attributes
    ----------
    models, production : Dataset
        The final ensemble with all its properties, and its production; NaN for a failed run.
    best_model, best_production : Dataset
        Of the lowest misfit to all observations. With seismic, an earlier model gives way to
        a later generation's best if that one's correlation is higher by 0.05.
    prior_production : Dataset
        Of the first ensemble.
    observed : DataFrame
        A row for each measurement, with its σ.
    history : DataFrame
        By iteration: ``misfit``, the lowest so far; the ensemble's ``median_misfit``; the
        ``flow_runs`` and ``failed_runs`` so far; and with seismic, the best model's own
        ``best_misfit`` and ``correlation``. These misfits are the production's; ``tests_misfit``,
        and its like for other observations, are medians. Row 0, where there is one, is the start.
    seed : int
    influence : DataArray
        Of "ghm": each cell's well, as its position in ``wells``, or -1.
    mds : DataArray
        Of "ghm": each well's map of the last models, and last of the observations.
    well_places : DataFrame
        Each ``well`` with its ``x`` and ``y``, if they were known.
    method : str or None
        "ghm" or "esmda"; None for :func:`match_facies`.
    tests : tuple of WellTest
    residuals : dict
        For "tests" and for each of the other ``observations``: the final ensemble's, as
        ``(realization, measurement)`` in units of the errors.
    seismic, wavelet : DataArray and Wavelet, or None
        Those that the impedance explains. A match that starts from this one takes them over.
    prior : Prior or None
        That of the facies, if they were adjusted and it is one of the library's.

    Examples
    --------
    >>> grid = sl.Grid(nx=9, ny=9, dx=50, dy=50, dz=10)
    >>> flow = sl.FlowModel(grid, [sl.Producer("P", 225, 225, oil_rate=5)], times=[10, 20])
    >>> prior = sl.SGS(grid, sl.Spherical(200), distribution=[0.1, 0.2, 0.3])
    >>> match = sl.match_history(flow, flow.run(0.2, 100), {"bhp": 1}, prior, 100, n=8, seed=1)
    >>> list(match.by_well.columns)
    ['data', 'prior', 'final', 'best']
    """

    models: xr.Dataset
    production: xr.Dataset
    best_model: xr.Dataset
    best_production: xr.Dataset
    prior_production: xr.Dataset
    observed: pd.DataFrame
    history: pd.DataFrame
    seed: int
    influence: xr.DataArray | None = None
    mds: xr.DataArray | None = None
    well_places: pd.DataFrame | None = field(default=None, compare=False)
    method: str | None = None
    tests: tuple[WellTest, ...] | None = None
    residuals: Mapping[str, np.ndarray] | None = None
    seismic: xr.DataArray | None = field(default=None, compare=False)
    wavelet: Wavelet | None = field(default=None, compare=False)
    prior: Prior | None = field(default=None, compare=False)

    @property
    def realizations(self) -> Any:
        """The final ensemble: of :func:`match_facies` its facies, and else all of ``models``."""
        return self.models if self.method else self.models.get("facies", self.models)

    @property
    def best(self) -> Any:
        """The best model, in the form of ``realizations``."""
        return self.best_model if self.method else self.best_model.get("facies", self.best_model)

    @property
    def wells(self) -> list[str]:
        """The observed wells."""
        return self._production.wells

    @property
    def misfits(self) -> pd.Series:
        """The misfit of each final realization."""
        return self._by_well(self.production).sum(axis=1, skipna=False).rename_axis("realization")

    @property
    def by_well(self) -> pd.DataFrame:
        """Each well's count of ``data``, and its misfit: of the ``prior`` and the ``final``
        ensemble as medians, and of the ``best`` model. A match within σ is half the count.
        """
        columns = {
            "data": self.observed.groupby("well", sort=False).size(),
            "prior": self._by_well(self.prior_production).median(),
            "final": self._by_well(self.production).median(),
            "best": self._by_well(self.best_production).median(),
        }
        return pd.DataFrame(columns).rename_axis("well")

    @property
    def parameters(self) -> pd.DataFrame:
        """The scalars: a column for each, and a row for each final realization."""
        scalars = {name: each.values for name, each in self.models.items() if each.ndim == 1}
        return pd.DataFrame(scalars, pd.RangeIndex(len(self.misfits), name="realization"))

    @property
    def by_test(self) -> pd.DataFrame:
        """Each well test's ``value`` and ``sigma``; the mean that the final ensemble has
        ``reached``, with its ``spread``; and the mean's ``residual``, in units of σ.
        """
        if not self.tests or self.residuals is None:
            raise InputError("this match has no well tests; pass tests= to match_history")
        value, residuals = np.array([test.value for test in self.tests]), self.residuals["tests"]
        sigma, mean = sigmas_of(self.tests), np.nanmean(residuals, axis=0)
        columns: dict[str, Any] = {
            "quantity": [test.quantity for test in self.tests],
            "value": value,
        }
        columns |= {"sigma": sigma, "reached": value + sigma * mean}
        columns |= {"spread": sigma * np.nanstd(residuals, axis=0), "residual": mean}
        return pd.DataFrame(columns, pd.Index([test.name for test in self.tests], name="test"))

    def plot(self, wells: str | Sequence[str] | None = None) -> Any:
        """A figure of convergence, and of each well's prior, matched and observed curves."""
        return figures.match(self, self._chosen(wells))

    def plot_influence(self, *, k: int | None = None, ax: Axes | None = None) -> Any:
        """Draw the wells' influence areas in a layer, and return the axes."""
        names = dict(enumerate(self.wells))
        areas = self._regional(self.influence)
        shown: dict[str, Any] = {"k": k, "wells": self.well_places, "names": names, "ax": ax}
        return plot_slice(areas, **shown, title="Influence areas")

    def plot_mds(self, wells: str | Sequence[str] | None = None) -> Any:
        """A figure of the last models around the observations, in each well's MDS space."""
        return figures.mds(self._regional(self.mds).sel(well=self._chosen(wells)))

    def _chosen(self, wells: Any) -> list[str]:
        chosen = self.wells if wells is None else list(map(str, np.atleast_1d(wells)))
        if unknown := [well for well in chosen if well not in self.wells]:
            raise InputError(f"wells has {unknown[0]!r}; expected some of {', '.join(self.wells)}")
        return chosen

    def _regional(self, value: xr.DataArray | None) -> xr.DataArray:
        if value is None:
            raise InputError("this match has no influence areas; they are of regional 'ghm' only")
        return value

    def _by_well(self, production: xr.Dataset) -> pd.DataFrame:
        misfits = self._production.misfits(self._production.residuals(production))
        return pd.DataFrame(misfits, columns=self.wells)

    @functools.cached_property
    def _production(self) -> Production:
        return Production(self.observed)

    def _summary(self) -> dict[str, str]:
        first, last = self.history.iloc[0], self.history.iloc[-1]
        summary = {
            "realizations": str(self.models.sizes["realization"]),
            "misfit": f"{last.get('best_misfit', last['misfit']):.4g}",
            "prior_misfit": f"{first['median_misfit']:.4g}",
            "data": str(len(self.observed)),
            "flow_runs": f"{last['flow_runs']:.0f}",
            "failed_runs": f"{last['failed_runs']:.0f}",
        }
        if "correlation" in last:
            summary["correlation"] = f"{last['correlation']:.3f}"
        for name, residuals in (self.residuals or {}).items():
            summary[name] = f"{np.sqrt(np.nanmean(residuals**2)):.2g} σ off"
        return {**summary, "seed": str(self.seed)}
