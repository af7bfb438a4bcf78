"""What the pixel-based facies priors share: codes, wells, proportions and soft probabilities."""

from __future__ import annotations

import functools
from typing import Any, Sequence

import numpy as np
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.types import Executor, Shares
from ...errors import InputError, already_warned, warn
from ...grids import tables
from ...grids.boxes import SameBox
from ...grids.cells import Cells
from ..prior import Prior
from . import facies_codes


class FaciesPrior(Prior):
    """A prior of facies that takes soft probabilities, as the facies workflows need.

    Examples
    --------
    >>> layered = {0: [0.9, 0.5], 3: [0.1, 0.5]}
    >>> prior = sl.SIS(sl.Grid(nx=9, ny=9, nz=2), sl.Spherical(3), proportions=layered)
    >>> prior.codes, prior.global_proportions
    ((0, 3), {0: 0.7, 3: 0.3})
    """

    # A subclass has these fields, calls _check_facies, and writes
    # _draw(out, first, seed, progress, probabilities=None), where probabilities is a float32
    # (facies, z, y, x) array in the order of codes.
    proportions: Any
    tau: float
    _dtype = np.int16

    @functools.cached_property
    def codes(self) -> tuple[int, ...]:
        """The facies codes, rising."""
        return tuple(self._proportions)

    @property
    def global_proportions(self) -> dict[int, float]:
        """The target share of each facies among all active cells."""
        return dict(zip(self.codes, self.facies_targets.Global.astype(float).round(7).tolist()))

    def simulate(
        self,
        n: int = 1,
        seed: int | None = None,
        probabilities: Shares | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = True,
    ) -> xr.DataArray:
        """Draw realizations.

        Parameters
        ----------
        n : int
            How many.
        seed : int, optional
            Realization ``i`` depends on the seed and ``i`` alone. One is drawn if none is given,
            and recorded in ``attrs["seed"]``.
        probabilities : dict or DataArray, optional
            Soft data: for each facies code a cube, a map, a value a layer or a number, which
            together sum to 1. The tau model joins them to the prior. Wells overrule them.
        executor : Executor or Dask client, optional
        progress : bool

        Returns
        -------
        DataArray
            int16 ``(realization, z, y, x)``, with -1 in inactive cells.

        Examples
        --------
        >>> prior = sl.SIS(sl.Grid(nx=9, ny=9, nz=2), sl.Spherical(3), proportions={0: 0.5, 1: 0.5})
        >>> facies = prior.simulate(seed=1, probabilities={0: [1, 0], 1: [0, 1]})
        >>> facies.mean(["realization", "y", "x"]).values.tolist()
        [0.0, 1.0]
        """
        return self._simulate(n, seed, executor, progress, probabilities=probabilities)

    def can(self, ability: str) -> bool:
        return ability in ("probabilities", "nearby") or super().can(ability)

    @property
    def hard_data(self) -> tuple[np.ndarray, np.ndarray]:
        return self._wells.Cells, self._wells.Values

    def within(self, grid: Cells, name: str) -> Prior:
        data = tables.rows_in(self.data, grid)
        changes: dict[str, Any] = {"grid": grid, "data": data}
        if data is None:
            changes |= {"column": None, "proportions": self._proportions}
            if self.proportions is None and self.data is not None:
                warn(f"{name} has no data; it takes the proportions of the whole prior")
        with already_warned():
            return self.replace(**changes)

    def _conditions(self, n: Any, probabilities: Any = None) -> tuple[int, dict[str, Any]]:
        soft = None if probabilities is None else self._check_probabilities(probabilities)
        return checks.count("n", n), {"probabilities": soft}

    def _default_proportions(self) -> dict[int, Any]:
        """The targets where none are given, in rising order of code: by default, the wells'."""
        codes, counts = np.unique(self._wells.Values, return_counts=True)
        return dict(zip(codes.tolist(), (counts / counts.sum()).tolist()))

    def _check_facies(self, codes: Sequence[int] | None = None, source: str = "") -> None:
        """Check the shared fields. ``codes`` are those of ``source``, if something fixes them."""
        self._set(tau=checks.number("tau", self.tau, 0, 100))
        if self.proportions is not None:
            proportions = facies_codes.shares("proportions", self.proportions, self.grid, codes)
            self._set(proportions=proportions)
            codes, source = list(proportions), source or "proportions"
        if self.data is None:
            if self.column is not None:
                raise InputError(f"column is {self.column!r} but data is missing; expected a table")
            return
        self._set(data=tables.samples(self.data, self.column, grid=self.grid))
        seen = facies_codes.codes(
            f"data's column {self.column!r}", self.data[self.column].to_numpy()
        )
        if codes is not None and (unknown := np.setdiff1d(seen, codes)).size:
            raise InputError(
                f"data's column {self.column!r} has facies {facies_codes.listed(unknown)}, which "
                f"{source} lacks; expected one of {facies_codes.listed(codes)}"
            )

    def _check_probabilities(self, probabilities: Any) -> np.ndarray:
        """Soft data in the form that ``_draw`` takes."""
        shares = facies_codes.shares("probabilities", probabilities, self.grid, self.codes)
        shape = (len(self.codes), *self.grid.shape)
        soft = np.ascontiguousarray(np.broadcast_to(facies_codes.stacked(shares), shape))
        cells, facies = self._wells.Cells, self._wells.Values
        denied = soft.reshape(len(soft), -1)[np.searchsorted(self.codes, facies), cells] == 0
        if denied.any():
            place = tuple(map(int, np.unravel_index(cells[denied][0], self.grid.shape)))
            warn(
                f"probabilities rule out the facies that a well shows in {denied.sum()} cells, "
                f"first facies {facies[denied][0]} at (z, y, x) = {place}; the wells are kept"
            )
        return soft

    @functools.cached_property
    def _proportions(self) -> Any:
        return self._default_proportions() if self.proportions is None else self.proportions

    @functools.cached_property
    def facies_targets(self) -> engine.FaciesTargets:
        """Its codes and their proportions, as the engine takes them."""
        return self._targets(self.grid, facies_codes.stacked(self._proportions))

    def _targets(self, grid: Cells, shares: np.ndarray) -> engine.FaciesTargets:
        rows = np.moveaxis(shares, 0, -1).ravel()
        return engine.FaciesTargets(grid.native, np.array(self.codes, np.int16), rows)

    def _in_box(self, box: SameBox) -> tuple[engine.FaciesTargets, engine.CellDataOfInt16]:
        """Its proportions and its wells, in one zone's box."""
        places, facies = self._samples
        inside, moved = box.at_centres(places)
        targets = self._targets(box.grid, box.into(facies_codes.stacked(self._proportions)))
        return targets, engine.CellData.MostFrequent(box.grid.native, moved, facies[inside])

    @property
    def _samples(self) -> tuple[np.ndarray, np.ndarray]:
        if self.data is None:
            return np.empty((0, 3)), np.empty(0, np.int16)
        return tables.places(self.data), self.data[self.column].to_numpy(np.int16)

    @functools.cached_property
    def _wells(self) -> engine.CellDataOfInt16:
        """The engine's CellData of facies codes, which is empty without data."""
        return engine.CellData.MostFrequent(self.grid.native, *self._samples)
