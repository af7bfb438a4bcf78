"""A prior in depth as a seismic survey sees it, so that the inversions need only a grid in time."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from ..._core import checks
from ..._core.bridge import engine
from ..._core.progress import Progress
from ..._core.seeds import derived_seed
from ..._core.types import Cube
from ...analysis.distribution import even_shares
from ...analysis.variogram import Exponential
from ...errors import InputError, already_warned
from ...forward.seismic.link import SurveyLink
from ...forward.seismic.velocity import VelocityModel
from ...grids import tables
from ...grids.grid import Grid
from ...priors.abilities import codes_of
from ...priors.continuous.sgs import SGS
from ...priors.facies.sis import SIS
from ...priors.prior import Guide, Prior, SearchState

#: The vertical range of the rock around the model, in samples: about a period of usual seismic.
_OUTSIDE_RANGE = 6
#: How often the model is corrected by what it still lacks on the survey. Each pass leaves about
#: half, where cells are a sample thick.
_PASSES = 4
#: A sample is a datum if wells' cells fill this share of its time.
_FILLED = 0.8

Velocity = VelocityModel | SurveyLink | None


@dataclass(frozen=True, eq=False, repr=False)
class OnSurvey(Prior):
    """Realizations of ``model`` on the link's survey, among random rock of the same kind.

    That rock is inverted too, so that what it reflects is not put down to the reservoir.
    """

    model: Prior
    link: SurveyLink

    @property
    def grid(self) -> Grid:  # type: ignore[override]
        return self.link.survey

    @property
    def column(self) -> Any:  # type: ignore[override]
        return self.model.column

    @property
    def codes(self) -> tuple[int, ...] | None:  # type: ignore[override]
        return codes_of(self.model) if self.model.can("facies") else None

    @property
    def most_realizations(self) -> int | None:  # type: ignore[override]
        return self.model.most_realizations

    @property
    def batch_size(self) -> int:
        return self.model.batch_size

    @functools.cached_property
    def data(self) -> pd.DataFrame | None:  # type: ignore[override]
        """The samples that the model's well cells fill, in the trace nearest to each of those."""
        wells, grid = self.model.data, self.model.grid
        if wells is None or self.column not in wells:
            return None
        cells, is_codes = grid.cells_at(tables.places(wells)), self.codes is not None
        cubes = np.zeros((2, grid.size), np.float32)
        cubes[0], cubes[0, cells], cubes[1, cells] = np.nan, self._first.ravel()[cells], 1
        values, filled = seen = np.empty((2, 1, self.grid.size), np.float32)
        self.link.native.ToSurvey(cubes[:1], None, values, is_codes, Progress())
        self.link.native.ToSurvey(cubes[1:], np.zeros_like(filled), filled, False, Progress())

        x, y, _ = grid.centres.reshape(-1, 3)[cells].T
        traces = self.grid.cells_at(np.column_stack([x, y, np.full(len(x), self.grid.z[0])]))
        names = dict(zip(traces, tables.well_names(wells)))
        samples = np.flatnonzero(seen[1, 0] >= _FILLED)
        samples = samples[np.isin(samples % (self.grid.nx * self.grid.ny), traces)]
        if not len(samples):
            return None
        places = np.array([self.grid.native.Centre(int(sample)) for sample in samples])
        table = pd.DataFrame(places, columns=list("xyz"))
        table[self.column] = values[0, samples]
        return table.assign(well=[names[n] for n in samples % (self.grid.nx * self.grid.ny)])

    @functools.cached_property
    def facies_targets(self) -> engine.FaciesTargets:
        own = self.model.facies_targets
        return engine.FaciesTargets(self.grid.native, own.Codes, own.Global)

    def can(self, ability: str) -> bool:
        return ability not in ("secondary", "nearby") and self.model.can(ability)

    def guide_towards(
        self, cube: np.ndarray, correlation: np.ndarray, cap: float, keep_mean: bool = False
    ) -> Guide:
        trust = np.nan_to_num(self._in_cells(correlation[np.newaxis])[0])
        values = self._in_cells(cube[np.newaxis])[0]
        values = np.where(np.isnan(values), self._first[0], values)
        return {
            "model": self.model.guide_towards(values, trust, cap, keep_mean),
            "outside": self._outside.guide_towards(cube, correlation, cap, keep_mean),
        }

    def in_model(
        self, numbers: range, seed: int, progress: Progress, **conditions: Any
    ) -> np.ndarray:
        """The model's own realizations behind those that ``draw`` gives for the same arguments."""
        return self.model.draw(numbers, seed, progress, **self._for_model(conditions))

    def draw_states(
        self, numbers: range, seed: int, probabilities: np.ndarray | None = None
    ) -> list[SearchState]:
        own = self._for_model({"probabilities": probabilities})
        return self.model.draw_states(numbers, seed, **own)

    def _for_model(self, conditions: dict[str, Any]) -> dict[str, Any]:
        own: dict[str, Any] = {}
        if guide := conditions.get("guide") or conditions.get("near"):
            own["guide"] = guide["model"]
        if (soft := conditions.get("probabilities")) is not None:
            usual = self.model.facies_targets.Global[:, None, None, None]
            soft = self._in_cells(soft)
            own["probabilities"] = np.where(np.isnan(soft), usual, soft)
        return own

    def updated(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Impedance of the model, changed as little as will give ``after`` on the survey.

        So it keeps its beds that are too thin for the seismic, and then its wells and bounds.
        """
        logs, wanted = np.log(before), np.log(after)
        seen = np.empty_like(wanted)
        for _ in range(_PASSES):
            self.link.native.ToSurvey(logs, wanted, seen, False, Progress())
            logs += np.nan_to_num(self._in_cells(wanted - seen))
        if self.model.facies_source is not None:
            return self.model.confined(np.exp(logs))
        return self.model.from_latent(self.model.to_latent(np.exp(logs)))

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        numbers = range(first, first + len(out))
        cubes = self.in_model(numbers, seed, progress.part(0.5), **conditions)
        own = {"guide": conditions["near"]["outside"]} if "near" in conditions else conditions
        around = self._outside.draw(
            numbers, derived_seed(seed, "outside"), progress.part(0.4), **own
        )
        is_codes = self.codes is not None
        sampled = np.empty(out.shape, np.float32) if is_codes else out
        cubes, around = (each.astype(np.float32, copy=False) for each in (cubes, around))
        self.link.native.ToSurvey(cubes, around, sampled, is_codes, progress.part(0.1))
        out[:] = sampled
        out.reshape(len(out), -1)[:, self._wells.Cells] = self._wells.Values

    def _guided(
        self, numbers: range, seed: int, progress: Progress, guide: Guide, **conditions: Any
    ) -> np.ndarray:
        return self.draw(numbers, seed, progress, near=guide)

    def _in_cells(self, cubes: np.ndarray) -> np.ndarray:
        out = np.empty((len(cubes), *self.model.grid.shape), np.float32)
        self.link.native.ToGrid(np.ascontiguousarray(cubes, np.float32), out, "mean", Progress())
        return out

    @functools.cached_property
    def _wells(self) -> Any:
        rows = self.data
        places = np.empty((0, 3)) if rows is None else tables.places(rows)
        values = np.empty(0) if rows is None else tables.numbers(rows, self.column)
        if self.codes is None:
            return engine.CellData.Average(self.grid.native, places, values)
        return engine.CellData.MostFrequent(self.grid.native, places, values.astype(np.int16))

    @functools.cached_property
    def _first(self) -> np.ndarray:
        return self.model.draw(range(1), 0, Progress())

    @functools.cached_property
    def _outside(self) -> Prior:
        reach = max(self.model.lateral_range, self.grid.dx)
        variogram = Exponential((reach, reach, _OUTSIDE_RANGE * self.grid.dz))
        if self.codes is not None:
            shares = self.facies_targets.Global.astype(float)
            return SIS(
                self.grid, variogram, proportions=dict(zip(self.codes, shares / shares.sum()))
            )
        seen = np.empty((1, *self.grid.shape), np.float32)
        self.link.native.ToSurvey(self._first, None, seen, False, Progress())
        values = np.nanquantile(seen if np.isfinite(seen).any() else self._first, even_shares(100))
        if self.link.outside is None:
            return SGS(self.grid, variogram, distribution=values)
        levels = cast("tuple[float, float]", self.link.outside)
        scatter = (values / values.mean() - 1) * min(levels)
        return SGS(
            self.grid, variogram, None, None, scatter, self.link.around(self.grid.nz, levels)
        )


def seen_by(
    prior: Prior, seismic: Cube, velocity: Velocity
) -> tuple[OnSurvey, xr.DataArray] | None:
    """The prior on the part of the survey that holds it, and that part of the seismic.

    None if the prior lies on the seismic's own grid.
    """
    if velocity is None and isinstance(prior.grid, Grid):
        return None
    expected = "a cube on the survey's own grid, with its coordinates, as read_segy gives it"
    cube = checks.instance("seismic", seismic, xr.DataArray, expected)
    outside = None
    if isinstance(velocity, SurveyLink):
        outside = velocity.outside
        velocity = velocity.velocity
    if Grid.from_array(cube).lost_geometry:
        raise InputError(f"seismic lies on corner points; expected {expected}")
    link = SurveyLink(prior.grid, Grid.from_array(cube), velocity, outside)
    cube = cube.isel(link.window)
    with already_warned():
        return OnSurvey(prior, link.replace(survey=Grid.from_array(cube))), cube
