"""Three priors as one of Vp, Vs and density together."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from ...._core.bridge import engine
from ...._core.progress import Progress
from ....analysis.distribution import Distribution, even_shares
from ....analysis.variogram import Nested, Nugget, Variogram
from ....errors import InputError, already_warned
from ....forward.rock.samples import ELASTIC, LARGEST_VS_OVER_VP
from ....grids.grid import Grid
from ....priors.continuous import GRFS, SGS
from ....priors.continuous.prior import ContinuousPrior
from ....priors.ensemble import EnsemblePrior
from ....priors.model import Model
from ....priors.prior import Prior
from .joint_data import JointData, vertical_pairs
from .joint_scores import ROWS, joint_scores

#: A prior that can only draw is known by at least so many realizations, as elsewhere.
_FEWEST_MEMBERS = 32
#: The traces of a stand-in for a realization. Its seismic's power is then right to a few percent.
_SAMPLE_TRACES = 64
#: Even the softest mud has more.
_LEAST_VS_OVER_VP = 0.05
#: So many steps down a log give its semivariance to a quarter, which is taken for at most this
#: share of the sill.
_FEWEST_STEPS, _ROUGHEST = 30, 0.9
_COLUMN = "component"


class JointPrior:
    """Each property keeps its own prior's wells, trend and histogram. How they go together is
    taken from ``correlations``, the ``logs``, the priors' wells or their draws, in that order.

    Attributes
    ----------
    trends : list of array
        Each property's geometric mean in every cell.
    sample : (rows, 3) array
        Logarithms of the properties over their trends.
    wells : DataFrame or None
        The places of all the priors' data, with the three values of each one's cell. ``logged``
        marks the rows in which none had to be estimated.
    """

    def __init__(
        self, priors: Mapping[str, Prior], logs: Any, correlations: Any, n: int, seed: int
    ) -> None:
        self.priors, self.grid = dict(priors), priors["vp"].grid
        self._members = None if self._is_two_point else self._drawn(n, seed)
        self.trends, self._histograms = zip(*map(self._about_trend, ELASTIC))
        self._levels = np.array(
            [np.log(t[self.grid.active_cube]).mean() for t in self.trends], float
        )
        if not _LEAST_VS_OVER_VP < self.ratio < LARGEST_VS_OVER_VP:
            raise InputError(
                f"the prior of vs is {self.ratio:.3g} times that of vp; expected "
                f"{_LEAST_VS_OVER_VP} to {LARGEST_VS_OVER_VP:.3f}. Are they swapped, or in "
                "different units?"
            )
        self.data = JointData(self.priors, self.trends, self._members)
        rows = self.data.residuals if logs is None else self.data.in_logs(logs)
        drawn = None if self._members is None else self._drawn_rows
        scores = joint_scores(correlations, rows, drawn)
        self.sample = np.column_stack(
            [h.from_scores(s) for h, s in zip(self._histograms, scores.T)]
        )
        self.sample -= self.sample.mean(axis=0)
        self.cross_plots = engine.CrossPlots(self.sample.ravel())
        self.wells = self.data.table(self.sample)
        if self._members is not None:
            engine.ElasticCubes.Correlate(self._members, self.cross_plots, Progress())
            self.restore(self._members, Progress())

    @property
    def ratio(self) -> float:
        """The usual Vs over Vp."""
        return float(np.exp(self._levels[1] - self._levels[0]))

    @property
    def lead(self) -> Prior:
        """The prior of Vp."""
        if self._members is None:
            return self.priors["vp"]
        return EnsemblePrior(self.grid.label(self._members[0], "vp"), self.grid)

    def product(self, values: Any, exponents: np.ndarray) -> np.ndarray:
        """Rows of the three, each over its usual value and to its power, multiplied."""
        return np.exp((np.log(np.asarray(values)) - self._levels) @ exponents)

    def component(self, exponents: np.ndarray, is_weak: bool, is_searched: bool) -> Prior:
        """The prior of a :meth:`product`. A weak one is a small difference between properties.

        A search draws it as Vp is drawn. A linear update needs only its covariance, and is quicker
        with exact Gaussian fields.
        """
        wells = self.wells
        if wells is not None:
            wells = wells.assign(**{_COLUMN: self.product(wells[list(ELASTIC)], exponents)})
        factor = np.exp([-exponents @ self._levels])

        def multiplied(ensembles: list[np.ndarray]) -> np.ndarray:
            out = np.empty_like(ensembles[0])
            engine.ElasticCubes.Multiply(ensembles, exponents.copy(), factor, [out], Progress())
            return out

        values = np.exp(self.sample @ exponents)
        with already_warned():
            if self._members is not None:
                source = SGS(self.grid, Nugget(), wells, _COLUMN, values)
                members = self.grid.label(multiplied(self._members), _COLUMN)
                return EnsemblePrior(members, self.grid, source)
            trend = None
            if any(cast(ContinuousPrior, own).trend is not None for own in self.priors.values()):
                trend = multiplied([own[np.newaxis] for own in self.trends])[0]
            model = self._variogram(exponents)
            model = self._roughened(model, exponents) if is_weak else model
            kind: Any = type(self.priors["vp"]) if is_searched else GRFS
            return kind(self.grid, model, wells, _COLUMN, values - (trend is not None), trend)

    def properties(self, parts: list[np.ndarray], inverse: np.ndarray, bar: Progress) -> list[Any]:
        """Vp, Vs and density, from ensembles of three components."""
        rock = [np.empty_like(part) for part in parts]
        engine.ElasticCubes.Multiply(parts, inverse, np.exp(self._levels), rock, bar)
        return rock

    def restore(self, rock: list[np.ndarray], progress: Progress) -> None:
        """Give ensembles the cross-plots, the priors' bounds and the wells, in place."""
        self.cross_plots.Restore(rock, list(self.trends), progress)
        for cubes, (low, high) in zip(rock, self._bounds):
            np.clip(cubes, low, high, out=cubes)
        self.data.impose(rock)

    def stand_in(self) -> np.ndarray:
        """A cube of Vp whose traces are like a realization's. It costs far less than one."""
        if self._members is not None:
            return self._members[0][0]
        grid, prior = cast(Grid, self.grid), cast(ContinuousPrior, self.priors["vp"])
        far = 1 + 2 * prior.lateral_range
        apart = Grid(_SAMPLE_TRACES, 1, grid.nz, dx=far, dy=far, dz=grid.dz)
        traces = SGS(apart, prior.variogram, distribution=self._histograms[0]).draw(
            range(1), 0, Progress()
        )
        repeated = traces[0, :, 0].take(np.arange(grid.nx * grid.ny), axis=1, mode="wrap")
        return grid.blanked(self.trends[0] * np.exp(repeated).reshape(grid.shape))

    @property
    def _is_two_point(self) -> bool:
        return all(isinstance(prior, ContinuousPrior) for prior in self.priors.values())

    def _drawn(self, n: int, seed: int) -> list[np.ndarray]:
        """The same facies and members of ensembles serve all three."""
        model = Model(self.priors)
        drawn = model.draw(model.most_realizations or max(n, _FEWEST_MEMBERS), seed)
        for name in ELASTIC:
            _require_positive(name, np.nanmin(drawn[name]))
        return [np.array(drawn[name], np.float32, order="C") for name in ELASTIC]

    def _about_trend(self, name: str) -> tuple[np.ndarray, Distribution]:
        """A property's trend, and the histogram of its logarithm about that."""
        active = self.grid.active_cube
        if self._members is None:
            prior = cast(ContinuousPrior, self.priors[name])
            if prior.histogram is None:
                raise InputError(f"{name} draws standard normal values; give it data to honour")
            trend = np.asarray(0 if prior.trend is None else prior.trend, np.float32)
            trend = np.broadcast_to(trend, self.grid.shape)
            _require_positive(name, trend[active].min() + prior.quantiles(np.zeros(1))[0])
            level = trend[active].mean(dtype=float)
            logs = np.log(level + prior.quantiles(even_shares(ROWS)))
            trend = trend + np.float32(np.exp(logs.mean()) - level)
        else:
            # Each layer's mean holds any trend with depth, and the zones.
            cubes = np.log(self._members[list(ELASTIC).index(name)][:_FEWEST_MEMBERS])
            counts = len(cubes) * active.sum(axis=(1, 2), keepdims=True).clip(1)
            means = np.nansum(cubes, axis=(0, 2, 3), dtype=float)[:, None, None] / counts
            logs = np.quantile(
                self._some(cubes, 10 * ROWS) - self._some(means, 10 * ROWS), even_shares(ROWS)
            )
            trend = np.broadcast_to(np.exp(means), self.grid.shape)
        return np.ascontiguousarray(trend, np.float32), Distribution(logs - logs.mean())

    def _some(self, cubes: np.ndarray, count: int) -> np.ndarray:
        """The values in the same random active cells of the first members."""
        members = min(len(cast(list[Any], self._members)[0]), _FEWEST_MEMBERS)
        rng = np.random.default_rng(0)
        cells = np.unravel_index(
            rng.choice(np.flatnonzero(self.grid.active_cube), count), self.grid.shape
        )
        whole = np.broadcast_to(
            cubes[:members] if cubes.ndim == 4 else cubes, (members, *self.grid.shape)
        )
        return whole[(rng.integers(members, size=count), *cells)]

    @property
    def _drawn_rows(self) -> np.ndarray:
        """Some cells' three values over their trends."""
        pairs = zip(cast(list[Any], self._members), self.trends)
        return np.column_stack([self._some(v, ROWS) / self._some(t, ROWS) for v, t in pairs])

    def _variogram(self, exponents: np.ndarray) -> Variogram:
        """The priors' variograms, each by its property's part in the product."""
        own = [cast(ContinuousPrior, prior).variogram for prior in self.priors.values()]
        if own[0] == own[1] == own[2]:
            return own[0]
        shares = np.square(exponents * self.sample.std(axis=0)) + 1e-30
        sills: dict[Any, float] = {}
        for share, model in zip(shares / shares.sum(), own):
            for part in model.parts:
                shape = part.replace(sill=1)
                sills[shape] = sills.get(shape, 0) + share * part.sill / model.sill
        return Nested(tuple(shape.replace(sill=sill) for shape, sill in sills.items()))

    def _roughened(self, model: Variogram, exponents: np.ndarray) -> Variogram:
        """With a nugget for what the logs show from layer to layer and the model lacks.

        A small difference between properties is mostly rougher than any of them.
        """
        values = self.data.residuals @ exponents
        above, below = vertical_pairs(self.data.cells, self.grid)
        steps = values[below] - values[above]
        if np.count_nonzero(~np.isnan(steps)) < _FEWEST_STEPS:
            return model
        apart = self.grid.thicknesses.ravel()[self.data.cells[above]].mean()
        expected = model.gamma(apart, dip=90).item() / model.sill
        found = min(np.nanmean(steps**2) / (2 * np.nanvar(values) + 1e-30), _ROUGHEST)
        return (
            model + Nugget(model.sill * (found - expected) / (1 - found))
            if found > expected
            else model
        )

    @functools.cached_property
    def _bounds(self) -> list[tuple[Any, Any]]:
        if self._members is not None:
            return [(np.nanmin(own), np.nanmax(own)) for own in self._members]
        priors = cast(list[ContinuousPrior], self.priors.values())
        ends = [own.quantiles(np.array([0, 1])).astype(np.float32) for own in priors]
        trends = [0 if own.trend is None else own.trend for own in priors]
        return [(trend + low, trend + high) for trend, (low, high) in zip(trends, ends)]


def _require_positive(name: str, lowest: float) -> None:
    if not lowest > 0:
        raise InputError(f"{name} can fall to {lowest:g}; expected positive, absolute values")
