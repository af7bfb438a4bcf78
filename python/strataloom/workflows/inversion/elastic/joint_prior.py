"""Three priors as one of Vp, Vs and density together."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from ...._core import checks, units
from ...._core.bridge import engine
from ...._core.progress import Progress
from ....analysis.distribution import Distribution, even_shares, normal_scores
from ....analysis.variogram import Nested, Nugget, Variogram
from ....errors import InputError, already_warned, warn
from ....forward.rock.samples import ELASTIC, LARGEST_VS_OVER_VP, elastic_logs
from ....grids import tables
from ....grids.cells import Cells
from ....grids.grid import Grid
from ....priors.continuous import GRFS, SGS
from ....priors.continuous.prior import ContinuousPrior
from ....priors.continuous.secondary import FEWEST_PAIRS
from ....priors.ensemble import EnsemblePrior
from ....priors.model import Model
from ....priors.prior import Prior

#: Rows of the sample that stands for the joint distribution, where no wells give it.
_ROWS = 2000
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
        self._hard = [self._hard_data(prior) for prior in priors.values()]
        cells = np.unique(np.concatenate([own for own, _ in self._hard]))
        values = np.full((len(cells), 3), np.nan)
        for column, (own, known) in zip(values.T, self._hard):
            column[np.searchsorted(cells, own)] = known
        residuals = self._residuals(cells, values)
        self._logged = cells, residuals
        scores = self._scores(residuals, logs, correlations)
        self.sample = np.column_stack(
            [h.from_scores(s) for h, s in zip(self._histograms, scores.T)]
        )
        self.sample -= self.sample.mean(axis=0)
        self.cross_plots = engine.CrossPlots(self.sample.ravel())
        self.wells = self._wells(cells, values, residuals) if len(cells) else None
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
        self.through_wells(rock)

    def through_wells(self, rock: list[np.ndarray]) -> None:
        for cubes, (cells, values) in zip(rock, self._hard):
            cubes.reshape(len(cubes), -1)[:, cells] = values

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
            logs = np.log(level + prior.quantiles(even_shares(_ROWS)))
            trend = trend + np.float32(np.exp(logs.mean()) - level)
        else:
            # Each layer's mean holds any trend with depth, and the zones.
            cubes = np.log(self._members[list(ELASTIC).index(name)][:_FEWEST_MEMBERS])
            counts = len(cubes) * active.sum(axis=(1, 2), keepdims=True).clip(1)
            means = np.nansum(cubes, axis=(0, 2, 3), dtype=float)[:, None, None] / counts
            logs = np.quantile(
                self._some(cubes, 10 * _ROWS) - self._some(means, 10 * _ROWS), even_shares(_ROWS)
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

    def _hard_data(self, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
        if prior.data is not None and prior.column in prior.data:
            rows = prior.data.dropna(subset=[prior.column])
            values = tables.numbers(rows, prior.column)
            data = engine.CellData.Average(self.grid.native, tables.places(rows), values)
            return data.Cells, data.Values
        if self._members is None:
            return np.empty(0, np.int32), np.empty(0)
        members = self._members[list(self.priors.values()).index(prior)]
        cells = np.flatnonzero((members == members[0]).all(axis=0))
        return cells, members[0].ravel()[cells].astype(float)

    def _residuals(self, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.log(values / np.column_stack([trend.ravel()[cells] for trend in self.trends]))

    def _scores(self, at_wells: np.ndarray, logs: Any, correlations: Any) -> np.ndarray:
        """Rows of three normal scores that go together as the properties do."""
        rows = at_wells if logs is None else self._in_logs(logs)
        rows = rows[~np.isnan(rows).any(axis=1)]
        if correlations is None and len(rows) >= FEWEST_PAIRS:
            return np.column_stack([normal_scores(column) for column in rows.T])
        if correlations is None and self._members is not None:
            pairs = zip(self._members, self.trends)
            ratios = (self._some(own, _ROWS) / self._some(trend, _ROWS) for own, trend in pairs)
            return np.column_stack([normal_scores(ratio) for ratio in ratios])
        if correlations is None:
            self._report_no_pairs(at_wells if logs is None else None, len(rows))
        wanted = (
            np.eye(3)
            if correlations is None
            else correlation_matrix("correlations", correlations, 3)
        )
        normal = np.random.default_rng(0).standard_normal((_ROWS, 3))
        white = np.linalg.qr(normal - normal.mean(axis=0))[0] * np.sqrt(_ROWS)
        return white @ np.linalg.cholesky(wanted).T

    def _report_no_pairs(self, at_wells: np.ndarray | None, count: int) -> None:
        remedy = "pass logs that have all three as data=, or correlations="
        if at_wells is not None and not len(at_wells):
            return warn(
                f"vp, vs and density have no wells, and are taken to be independent; {remedy}"
            )
        is_blank = [] if at_wells is None else np.isnan(at_wells).all(axis=0).tolist()
        lacking = [name for name, blank in zip(ELASTIC, is_blank) if blank]
        cause = f"only {count} cells have vp, vs and density together, of {FEWEST_PAIRS} needed"
        if lacking:
            cause = f"the wells have no {'shear' if 'vs' in lacking else lacking[0]} log"
        raise InputError(f"{cause}, so the properties' correlations are unknown; {remedy}")

    def _in_logs(self, logs: pd.DataFrame) -> np.ndarray:
        """Logarithms about the trends, in cells if the logs have places in the grid."""
        values = logs[list(ELASTIC)].to_numpy()
        if all(tables.has_column(logs, axis) for axis in "xyz"):
            cells = self.grid.cells_at(tables.places(logs))
            inside = (cells >= 0) & self.grid.active_cube.ravel()[cells]
            means = (
                pd.DataFrame(values[inside])
                .dropna()
                .groupby(cells[inside & ~np.isnan(values).any(axis=1)])
                .mean()
            )
            if len(means) >= FEWEST_PAIRS:
                return self._residuals(means.index.to_numpy(), means.to_numpy())
        return np.log(values)

    def _wells(self, cells: np.ndarray, values: np.ndarray, residuals: np.ndarray) -> pd.DataFrame:
        gaps, filled = np.isnan(values), values.copy()
        for pattern in np.unique(gaps[gaps.any(axis=1)], axis=0):
            rows = (gaps == pattern).all(axis=1)
            slopes = np.linalg.lstsq(self.sample[:, ~pattern], self.sample[:, pattern], None)[0]
            trends = np.exp(-self._residuals(cells[rows], np.ones(3)))[:, pattern]
            filled[np.ix_(rows, pattern)] = trends * np.exp(residuals[rows][:, ~pattern] @ slopes)
        if gaps.any():
            counts = ", ".join(
                f"{n} lack {name}" for name, n in zip(ELASTIC, gaps.sum(axis=0)) if n
            )
            warn(
                f"of the wells' {len(cells)} cells, {counts}; there it is estimated from the others"
            )
        table = self._places(cells)
        rows = np.searchsorted(cells, self.grid.cells_at(tables.places(table))).clip(
            max=len(cells) - 1
        )
        table = table.assign(**dict(zip(ELASTIC, filled[rows].T)), logged=~gaps[rows].any(axis=1))
        return table.reset_index(drop=True)

    def _places(self, cells: np.ndarray) -> pd.DataFrame:
        """The rows of the priors' data, or failing those, the centres of the cells."""
        found = []
        for prior in self.priors.values():
            if prior.data is not None and prior.column in prior.data:
                rows = prior.data.dropna(subset=[prior.column])
                found.append(pd.DataFrame(tables.places(rows), columns=list("xyz")))
                if (well := tables.well_column(rows)) is not None:
                    found[-1]["well"] = rows[well].astype(str).to_numpy()
        if not found:
            return pd.DataFrame(self.grid.centres.reshape(-1, 3)[cells], columns=list("xyz"))
        table = pd.concat(found, join="inner").drop_duplicates(list("xyz"))
        return table[np.isin(self.grid.cells_at(tables.places(table)), cells)]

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
        cells, values = self._logged[0], self._logged[1] @ exponents
        below = cells + self.grid.nx * self.grid.ny
        paired = np.isin(below, cells)
        steps = values[np.searchsorted(cells, below[paired])] - values[paired]
        if np.count_nonzero(~np.isnan(steps)) < _FEWEST_STEPS:
            return model
        apart = self.grid.thicknesses.ravel()[cells[paired]].mean()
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


def checked_logs(data: Any, priors: Mapping[str, Prior], grid: Cells | None) -> pd.DataFrame:
    """A table with the three columns, in the priors' units where both state theirs."""
    table = tables.frame("data", data)
    if grid is not None and all(tables.has_column(table, axis) for axis in "xy"):
        table = tables.placed(table, grid)
    own = {
        k: p.column for k, p in priors.items() if p.column and tables.has_column(table, p.column)
    }
    logs, stated = elastic_logs(table, own, "data")
    for name, prior in priors.items():
        if units.is_stated(stated[name]) and (to := tables.units(prior.data, prior.column)):
            logs[name] = units.convert(logs[name], stated[name], to["units"], f"data's {name}")
    places = {axis: tables.numbers(table, axis) for axis in "xyz" if tables.has_column(table, axis)}
    return pd.DataFrame(places | logs)


def correlation_matrix(name: str, value: Any, size: int) -> np.ndarray:
    matrix = checks.floats(name, value)
    is_square = matrix.shape == (size, size) and np.allclose(matrix, matrix.T, atol=1e-6)
    if not is_square or not np.allclose(np.diag(matrix), 1, atol=1e-6):
        raise InputError(
            f"{name} is {checks.describe(value)}; expected a symmetric {size} by {size} matrix "
            "with 1 on its diagonal"
        )
    if np.linalg.eigvalsh(matrix)[0] < -1e-6:
        raise InputError(f"{name} contradict each other; expected a positive definite matrix")
    return (matrix + 2e-6 * np.eye(size)) / (1 + 2e-6)


def _require_positive(name: str, lowest: float) -> None:
    if not lowest > 0:
        raise InputError(f"{name} can fall to {lowest:g}; expected positive, absolute values")
