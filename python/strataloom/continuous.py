"""Priors of continuous properties: sequential Gaussian and direct sequential simulation."""

from __future__ import annotations

import functools
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from . import _checks, _cubes, _tables
from . import variogram as variograms
from ._bridge import engine
from ._progress import Progress
from .distribution import Distribution, checked_weights
from .errors import InputError, warn
from .grid import Grid
from .prior import Prior
from .variogram import Variogram

FEWEST_PAIRS = 10


@dataclass(frozen=True, eq=False, repr=False)
class ContinuousPrior(Prior):
    """What :class:`SGS` and :class:`DSS` share.

    Parameters
    ----------
    grid : Grid
    variogram : Variogram
        Only its shape counts: the distribution sets the variance.
    data : DataFrame, optional
        Hard data with ``x``, ``y`` and, in 3D, ``z``. Samples in one cell are averaged.
    column : str, optional
        The property in ``data``. It also names the realizations.
    distribution : array or Distribution, optional
        A sample of the histogram to reproduce: by default the data's cells, and without data the
        standard normal. With a trend it is that of the residuals.
    trend : array, optional
        A ``(z, y, x)`` cube, or one that broadcasts to it, in the property's units.
        The residual from it is what is simulated.
    neighbours : int
        How many data and earlier cells inform each cell.
    weights : str or array, optional
        Declustering weights for the histogram's sample, or the column of ``data`` that has them.
    tails : (low, high), optional
        How far that histogram may reach beyond the data. By default it does not.

    Examples
    --------
    >>> prior = sl.SGS(sl.Grid(nx=30, ny=20), sl.Spherical(8), distribution=[0.1, 0.2, 0.3])
    >>> isinstance(prior, sl.ContinuousPrior), prior.simulate(n=2, seed=1).shape
    (True, (2, 1, 20, 30))
    """

    grid: Grid
    variogram: Variogram
    data: Any = None
    column: str | None = None
    distribution: Any = None
    trend: Any = None
    neighbours: int = 24
    _: KW_ONLY
    weights: Any = None
    tails: Any = None

    _lanes: ClassVar[int] = 16

    def __post_init__(self) -> None:
        grid = _checks.instance("grid", self.grid, Grid, "an sl.Grid")
        variograms.checked(self.variogram)
        _checks.memory(f"one realization of a grid of {grid.size:,} cells", 9 * grid.size)
        self._set(neighbours=_checks.count("neighbours", self.neighbours, high=256))
        if self.trend is not None:
            self._set(trend=_cubes.cube("trend", _broadcast(self.trend, grid), grid))
        self._check_histogram()
        if self.data is not None:
            columns = [self.column, *([self.weights] if self.weights else [])]
            self._set(data=_tables.samples(self.data, *columns, grid=grid))
            variograms.warn_if_steadied(self.variogram, self._conditioning.Variogram)
            self._compare_data_with_histogram()

    def simulate(
        self,
        n: int | None = None,
        seed: int | None = None,
        *,
        secondary: Any = None,
        correlation: Any = None,
        independent_paths: bool = False,
        executor: Any = None,
        progress: bool = True,
    ) -> xr.DataArray:
        """Draw realizations.

        Parameters
        ----------
        n : int, optional
            How many: by default one, or one for each realization of ``secondary``.
        seed : int, optional
            By default one is drawn. It is kept in the result's ``attrs``.
        secondary : array, optional
            A cube in any units to co-simulate with, or an ensemble whose realization i guides
            realization i. Where it is NaN, the property is simulated alone.
        correlation : float or array, optional
            From -1 to 1, for all cells or as a cube: that of the secondary with the property, or
            with its residual if there is a trend. By default it is taken from the data.
        independent_paths : bool
            Whether each realization has its own random path. That is several times slower.
        executor : Executor or Dask client, optional

        Returns
        -------
        xarray.DataArray
            ``(realization, z, y, x)``, float32.

        Examples
        --------
        >>> prior = sl.SGS(sl.Grid(nx=60, ny=50), sl.Spherical(range=8))
        >>> seismic = prior.simulate(seed=1)
        >>> prior.simulate(n=4, seed=2, secondary=seismic, correlation=0.7).shape
        (4, 1, 50, 60)
        """
        conditions = {"independent_paths": _checks.flag("independent_paths", independent_paths)}
        if secondary is not None:
            conditions.update(self._cosimulation(secondary, correlation, n))
            n = len(conditions["scores"]) if n is None else n  # type: ignore[arg-type]
        elif correlation is not None:
            raise InputError("correlation is given without a secondary; give both or neither")
        n = 1 if n is None else n
        return self._simulate(self.column or "value", n, seed, executor, progress, **conditions)

    def _draw(
        self, out: np.ndarray, first: int, seed: int, progress: Progress, **conditions: Any
    ) -> None:
        """Conditions: ``independent_paths``; the two that :meth:`_cosimulation` gives; and
        ``guide`` with ``closeness``, which are remainders to stay near and their correlation.
        """

        def followed(scores: Any, correlation: Any) -> Any:
            if scores is None:
                return None
            return scores if len(scores) == 1 else scores[first : first + len(out)], correlation

        secondary = followed(conditions.get("scores"), conditions.get("correlation"))
        guide = followed(conditions.get("guide"), conditions.get("closeness"))
        independent = conditions.get("independent_paths", False)
        self._engine.Simulate(out, first, seed, progress, secondary, independent, guide)

    def _cosimulation(self, secondary: Any, correlation: Any, n: int | None) -> dict[str, Any]:
        """A user's secondary as float32 ``scores`` (an ensemble) and ``correlation`` (an array)."""
        scores = self._scores(checked_secondary(secondary, self.grid, n))
        if correlation is None:
            correlation = self._correlation_in_data(scores)
        coefficients = _cubes.number_or_cube("correlation", correlation, self.grid, -1, 1)
        return {"scores": scores, "correlation": coefficients}

    def _scores(self, cubes: np.ndarray) -> np.ndarray:
        """The normal scores of a secondary ensemble."""
        scores = np.empty_like(cubes)
        engine.Secondary.Rank(self.grid._engine, cubes, scores, Progress())
        return scores

    def _correlation_in_data(self, scores: np.ndarray) -> float:
        """Taken from the first cube alone, so that no realization depends on ``n``."""
        at_data = scores[0].ravel()[self._conditioning.Data.Cells]
        known = ~np.isnan(at_data)
        if known.sum() < FEWEST_PAIRS or np.ptp(at_data[known]) == 0:
            raise InputError(
                f"correlation is missing, and {known.sum()} data cells are too few or too alike "
                "to take it from; expected a number or a cube from -1 to 1"
            )
        own = self._histogram.to_scores(self._conditioning.Residuals)  # type: ignore[union-attr]
        return float(np.corrcoef(at_data[known], own[known])[0, 1])

    def _check_histogram(self) -> None:
        if self.weights is not None:
            self._check_weights()
        if self.tails is not None and self.data is None and self.distribution is None:
            raise InputError("tails is given, but there are neither data nor a distribution")
        if self.distribution is not None and not isinstance(self.distribution, Distribution):
            self._set(distribution=Distribution(self.distribution))
        if self.tails is not None:
            self._set(tails=self.tails.tolist() if hasattr(self.tails, "tolist") else self.tails)
            if self.distribution is not None:
                self._set(distribution=self.distribution.replace(tails=self.tails))

    def _check_weights(self) -> None:
        """An array of weights joins the sample that it weighs."""
        named = isinstance(self.weights, str)
        if self.distribution is not None and not named:
            sample = getattr(self.distribution, "values", self.distribution)
            tails = getattr(self.distribution, "tails", None)
            self._set(distribution=Distribution(sample, self.weights, tails), weights=None)
        elif self.data is None or self.distribution is not None:
            raise InputError(
                f"weights is {_checks.describe(self.weights)}; expected a weight for each value of "
                "distribution, or without one, for each row of data or the name of its column"
            )
        elif not named:
            table = _tables.frame("data", self.data)
            weights = checked_weights(self.weights, len(table))
            self._set(data=table.assign(_weight=weights), weights="_weight")

    def _compare_data_with_histogram(self) -> None:
        residuals = self._conditioning.Residuals
        low, high = self._histogram.quantile([0, 1])  # type: ignore[union-attr]
        what = "values" if self.trend is None else "residuals from the trend"
        if self.distribution is None and low == high:
            warn(f"the data's {what} are all {low:g}, so realizations do not vary")
        outside = int(((residuals < low) | (residuals > high)).sum())
        if self.distribution is not None and outside:
            warn(
                f"{outside} of the data's {what} lie outside the distribution, which runs from "
                f"{low:g} to {high:g}; they are honoured, but cells around them stay within it"
            )

    def _in_cells(self, column: Any, table: Any = None) -> Any:
        table = self.data if table is None else table
        values = _tables.numbers(table, column)
        return engine.CellData.Average(self.grid._engine, _tables.places(table), values)

    @functools.cached_property
    def _conditioning(self) -> Any:
        data = None if self.data is None else self._in_cells(self.column)
        grid, variogram = self.grid._engine, self.variogram._engine
        return engine.Conditioning(grid, variogram, data, self.trend, self.neighbours)

    @functools.cached_property
    def _histogram(self) -> Distribution | None:
        """The distribution of the residuals from the trend; None for the standard normal."""
        if self.distribution is not None:
            return self.distribution
        if self.data is None:
            return None
        weights = None
        if self.weights is not None:
            checked_weights(self.data[self.weights], len(self.data))
            weights = self._in_cells(self.weights).Values
        return Distribution(self._conditioning.Residuals, weights, self.tails)

    @functools.cached_property
    def _engine(self) -> Any:
        return engine.ContinuousPrior(
            self._conditioning, self._histogram and self._histogram._engine
        )


class SGS(ContinuousPrior):
    """Sequential Gaussian simulation. The variogram is that of the property's normal scores.

    Its arguments are :class:`ContinuousPrior`'s.

    Examples
    --------
    >>> wells = pd.DataFrame({"x": [5, 95, 55], "y": [5, 45, 25], "poro": [0.1, 0.3, 0.22]})
    >>> grid = sl.Grid(nx=10, ny=5, dx=10, dy=10)
    >>> prior = sl.SGS(grid, sl.Spherical(range=60), data=wells, column="poro")
    >>> prior.simulate(n=3, seed=1).sel(x=55, y=25).values.ravel()
    array([0.22, 0.22, 0.22], dtype=float32)
    """


@dataclass(frozen=True, eq=False, repr=False)
class DSS(ContinuousPrior):
    """Direct sequential simulation. The variogram is that of the property itself.

    Its arguments are :class:`ContinuousPrior`'s, and:

    Parameters
    ----------
    given : str, optional
        The column of ``data`` that ``simulate``'s ``secondary`` is a cube of, in the same units.
        Realizations then keep the data's whole cross-plot, however curved or skewed.

    Examples
    --------
    >>> skewed = np.random.default_rng(0).lognormal(4, 1, 500)
    >>> prior = sl.DSS(sl.Grid(nx=40, ny=30), sl.Exponential(range=10), distribution=skewed)
    >>> bool(prior.simulate(n=2, seed=1).min() > 0)
    True
    """

    _: KW_ONLY
    given: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.given is not None:
            if self.data is None:
                raise InputError(f"given is {self.given!r}, but there are no data to find it in")
            lacking = len(self.data) - len(self._pairs)
            if lacking:
                warn(f"{lacking} rows lack {self.given!r}: honoured, but not in the cross-plot")
            self._coupling

    def _scores(self, cubes: np.ndarray) -> np.ndarray:
        if self.given is None:
            return super()._scores(cubes)
        known = _tables.numbers(self._pairs, self.given)
        first = cubes[0][~np.isnan(cubes[0])]
        beyond = ((first < known.min()) | (first > known.max())).sum() / max(first.size, 1)
        if beyond > 0.25:
            warn(
                f"{beyond:.0%} of secondary lies outside the data's {self.given!r}, which runs "
                f"from {known.min():g} to {known.max():g}; are they in the same units?"
            )
        scores = np.empty_like(cubes)
        engine.Secondary.Transform(self._coupling.SecondaryScores, cubes, scores, Progress())
        return scores

    def _correlation_in_data(self, scores: np.ndarray) -> float:
        if self.given is None:
            return super()._correlation_in_data(scores)
        return float(self._coupling.Correlation)

    @property
    def _pairs(self) -> Any:
        """The rows that have both the property and what it is given."""
        return self.data[~np.isnan(_tables.numbers(self.data, self.given))]

    @functools.cached_property
    def _engine(self) -> Any:
        histogram: Any = self._histogram and self._histogram._engine
        # To simulate a Gaussian or a constant directly is to simulate its scores.
        varies = histogram is not None and np.float32(histogram.Low) < np.float32(histogram.High)
        field = engine.DirectField(self._conditioning, histogram) if varies else None
        coupling = None if self.given is None else self._coupling
        return engine.ContinuousPrior(self._conditioning, histogram, field, coupling)

    @functools.cached_property
    def _coupling(self) -> Any:
        given, own = (self._in_cells(name, self._pairs) for name in (self.given, self.column))
        residuals = own.Values - (0 if self.trend is None else self.trend.ravel()[own.Cells])
        if given.Count < FEWEST_PAIRS or np.ptp(given.Values) == 0 or np.ptp(residuals) == 0:
            raise InputError(
                f"{given.Count} cells have both {self.column!r} and {self.given!r}; a cross-plot "
                f"needs at least {FEWEST_PAIRS}, in which both vary"
            )
        weights = self.weights and self._in_cells(self.weights, self._pairs).Values
        return engine.JointCoupling(given.Values, residuals, weights)


def checked_secondary(secondary: Any, grid: Grid, n: int | None) -> np.ndarray:
    """One cube for all realizations, or the first ``n`` of an ensemble."""
    cubes = _cubes.ensemble("secondary", secondary, grid, nan=True)
    n = len(cubes) if n is None else _checks.count("n", n)
    if 1 < len(cubes) < n:
        raise InputError(f"secondary has {len(cubes)} realizations but n is {n}")
    active, unknown = True if grid.active is None else grid.active, 0
    for cube in cubes[:n]:
        known = ~np.isnan(cube) & active
        unknown += np.count_nonzero(~known & active)
        if not ((cube != cube.flat[known.argmax()]) & known).any():
            raise InputError("secondary does not vary over the active cells, or is all NaN")
    if unknown:
        warn(f"secondary is NaN in {unknown:,} active cells, which are simulated without it")
    return cubes[:n]


def _broadcast(trend: Any, grid: Grid) -> Any:
    """A number, or an array such as ``(z, 1, 1)``, over the whole grid; all else as it is."""
    shape = np.shape(trend)
    fits = len(shape) in (0, 3) and all(n in (1, full) for n, full in zip(shape, grid.shape))
    return np.broadcast_to(trend, grid.shape) if fits and not hasattr(trend, "dims") else trend
