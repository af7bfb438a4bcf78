"""A property simulated facies by facies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from .._core import checks
from .._core.progress import Progress
from .._core.seeds import derived_seed
from ..analysis.distribution import normal_scores
from ..errors import InputError, warn
from ..grids import on_grid
from ..grids.grid import Grid
from .continuous import ContinuousPrior
from .continuous import secondary as secondaries
from .facies import facies_codes
from .prior import Prior


@dataclass(frozen=True, eq=False, repr=False)
class ByFacies(Prior):
    """A property that has its own histogram, variogram and data in each facies.

    Parameters
    ----------
    facies : Prior, array or result
        A prior of facies, a cube of them, or an ensemble whose realization i goes with
        realization i. A prior's facies are those of its own ``simulate`` with the same seed.
    priors : dict
        An :class:`SGS` or a :class:`DSS` for each facies code, with that facies' data.

    Examples
    --------
    >>> grid, model = sl.Grid(nx=40, ny=30), sl.Spherical(range=10)
    >>> facies = sl.SIS(grid, model, proportions={0: 0.7, 1: 0.3})
    >>> shale, sand = (sl.SGS(grid, model, distribution=d) for d in ([0.02, 0.08], [0.2, 0.3]))
    >>> porosity = sl.ByFacies(facies, {0: shale, 1: sand}).simulate(n=3, seed=1)
    >>> bool(((porosity > 0.1) == facies.simulate(n=3, seed=1)).all())
    True
    """

    facies: Any
    priors: Any

    _lanes: ClassVar[int] = 16

    def __post_init__(self) -> None:
        priors = facies_codes.by_facies("priors", self.priors)
        for code, prior in priors.items():
            checks.instance(f"priors[{code}]", prior, ContinuousPrior, "an sl.SGS or an sl.DSS")
        self._set(priors=priors)
        if not isinstance(self.facies, Prior):
            cubes = on_grid.shaped("facies", self.facies, self.grid, ensemble=True)
            numbers = on_grid.numbers(len(cubes), self.facies)
            self._set(facies=facies_codes.codes("facies", cubes, gaps=True))
            self._check_codes(self.facies)
            self._set(facies=self.grid.label(self.facies).assign_coords(realization=numbers))
        elif not hasattr(self.facies, "codes"):
            raise InputError(f"facies is a {type(self.facies).__name__}; expected a facies prior")
        else:
            facies_codes.by_facies("priors", priors, sorted({*priors, *self.facies.codes}))
        for prior in (self.facies, *priors.values()):
            if getattr(prior, "grid", self.grid) != self.grid:
                raise InputError(
                    f"the priors lie on {prior.grid} and {self.grid}; expected one grid"
                )

    @property
    def grid(self) -> Grid:  # type: ignore[override]
        """The grid that all the priors share."""
        return next(iter(self.priors.values())).grid

    @property
    def column(self) -> str | None:  # type: ignore[override]
        """The property's name in the data."""
        return next((prior.column for prior in self.priors.values() if prior.column), None)

    @property
    def data(self) -> pd.DataFrame | None:  # type: ignore[override]
        """The data of all facies."""
        tables = [prior.data for prior in self.priors.values() if prior.data is not None]
        return pd.concat(tables, ignore_index=True) if tables else None

    def simulate(
        self,
        n: int | None = None,
        seed: int | None = None,
        *,
        secondary: Any = None,
        correlation: Any = None,
        executor: Any = None,
        progress: bool = True,
    ) -> xr.DataArray:
        """Draw realizations. These arguments are as in :meth:`ContinuousPrior.simulate`.

        ``n`` is by default the size of the ensemble of facies or of ``secondary``. ``correlation``
        holds within a facies, and may be a dict with an entry for each.
        """
        given = dict(secondary=secondary, correlation=correlation)
        return self._simulate(n, seed, executor, progress, **given)

    def _conditions(
        self, n: Any, secondary: Any = None, correlation: Any = None
    ) -> tuple[int, dict[str, Any]]:
        if n is None and isinstance(self.facies, xr.DataArray) and len(self.facies) > 1:
            n = len(self.facies)
        conditions = {}
        if secondaries.is_given(secondary, correlation):
            conditions = self._cosimulation(secondary, correlation, n)
            n = len(conditions["secondary"]) if n is None else n
        n = checks.count("n", 1 if n is None else n)
        self._require_facies(n)
        return n, conditions

    def _numbers(self, n: int, secondary: Any) -> np.ndarray:
        return on_grid.numbers(n, self.facies, secondary)

    def _require_facies(self, n: int) -> None:
        if isinstance(self.facies, xr.DataArray):
            secondaries.require_realizations("facies", self.facies.values, n)

    def _ensemble(
        self, n: int, seed: int, executor: Any, progress: Progress, **conditions: Any
    ) -> np.ndarray:
        self._require_facies(n)
        checks.memory(f"{n} realizations, facies by facies", 16 * n * self.grid.size)
        values = super()._ensemble(n, seed, executor, progress, **conditions)
        self._warn_of_lost_data(values)
        return values

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        share = 1 / (len(self.priors) + 1)
        facies = self._facies(first, len(out), seed, progress.part(share))
        out.fill(np.nan)
        values = np.empty_like(out)
        for code, prior in self.priors.items():
            own_seed, inside, bar = derived_seed(seed, code), facies == code, progress.part(share)
            secondary = None
            if conditions:
                # Ranked within the facies, so that the facies keeps its own histogram.
                cubes = secondaries.for_batch(conditions["secondary"], first, len(out))
                cubes = np.where(inside, cubes, np.nan)
                secondary = (prior._scores(cubes), conditions["correlations"][code])
            prior.native.Simulate(values, first, own_seed, bar, secondary)
            np.copyto(out, values, where=inside)

    def _facies(self, first: int, n: int, seed: int, progress: Progress) -> np.ndarray:
        """The facies of realizations ``first``, ``first + 1``, ..."""
        if isinstance(self.facies, xr.DataArray):
            cubes = secondaries.for_batch(self.facies.values, first, n)
            return np.broadcast_to(cubes, (n, *self.grid.shape))
        return self.facies._batch(range(first, first + n), seed, progress)

    def _cosimulation(self, secondary: Any, correlation: Any, n: int | None) -> dict[str, Any]:
        cubes = secondaries.checked_secondary(secondary, self.grid, n)
        if not isinstance(correlation, Mapping):
            correlation = dict.fromkeys(self.priors, correlation)
        correlations = {}
        for code, given in facies_codes.by_facies(
            "correlation", correlation, list(self.priors)
        ).items():
            given = self._correlation_in_data(code, cubes[0]) if given is None else given
            correlations[code] = on_grid.number_or_cube("correlation", given, self.grid, -1, 1)
        return {"secondary": cubes, "correlations": correlations}

    def _correlation_in_data(self, code: int, cube: np.ndarray) -> float:
        prior = self.priors[code]
        if getattr(prior, "given", None) is not None:
            return prior._correlation_in_data(cube)
        pairs = secondaries.pairs_in_data(cube, prior._conditioning, f"data cells of facies {code}")
        return float(np.corrcoef(*map(normal_scores, pairs))[0, 1])

    def _check_codes(self, facies: np.ndarray) -> None:
        unknown = ~np.isin(facies, list(self.priors))
        expected = f"one of the facies of priors: {facies_codes.listed(self.priors)}"
        on_grid.refuse("facies", facies, unknown, self.grid, expected)

    def _warn_of_lost_data(self, values: np.ndarray) -> None:
        """A datum holds only where its own facies was drawn."""
        held: dict[int, Any] = {}
        for data in (prior._conditioning.Data for prior in self.priors.values()):
            equal = values.reshape(len(values), -1)[:, data.Cells] == data.Values.astype(np.float32)
            for cell, realizations in zip(data.Cells.tolist(), equal.T):
                held[cell] = held.get(cell, False) | realizations
        lost = sum(not realizations.all() for realizations in held.values())
        if lost:
            warn(
                f"the data of {lost} cells are not honoured, as another facies than theirs lies "
                "there; condition the facies to the same wells"
            )
