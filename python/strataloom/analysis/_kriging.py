"""What kriging on a grid and at points share: the samples, the mean's terms and the support."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core import checks
from .._core.bridge import engine
from ..errors import InputError, warn
from . import variogram as variograms
from .variogram import Variogram

_MOST_NEIGHBOURS = 10_000
_DEGREES = {"linear": 1, "quadratic": 2}
#: The points along each side of a block. Journel and Huijbregts (1978) advise 4 in 3D.
_POINTS_ALONG_BLOCK = 4
#: The fewest samples from which a correlation is taken.
_FEWEST_PAIRS = 10


@dataclass
class Problem:
    """Checked arguments. ``given`` is what the engine needs at each target."""

    variogram: Variogram
    places: np.ndarray
    values: np.ndarray
    mean: float | None
    neighbours: int
    euclidean: bool
    degree: int = 0
    drifts: list[np.ndarray] = field(default_factory=list)
    given: list[np.ndarray] = field(default_factory=list)
    collocated: bool = False

    @classmethod
    def of(
        cls, variogram: Any, places: Any, values: Any, mean: Any, neighbours: Any, search: Any
    ) -> Problem:
        size = len(values) if neighbours is None else checks.count("neighbours", neighbours)
        if min(size, len(values)) > _MOST_NEIGHBOURS:
            raise InputError(f"neighbours is {size:,}; expected at most {_MOST_NEIGHBOURS:,}")
        mean = None if mean is None else checks.number("mean", mean)
        euclidean = checks.choice("search", search, ("variogram", "euclidean")) == "euclidean"
        return cls(variograms.checked(variogram), places, values, mean, size, euclidean)

    def add_polynomial(self, trend: str) -> None:
        self._refuse_mean("trend")
        self.degree = _DEGREES[checks.choice("trend", trend, list(_DEGREES))]

    def add_drift(self, name: str, at_samples: np.ndarray, at_targets: np.ndarray) -> None:
        self._refuse_mean("drift")
        if unknown := int(np.isnan(at_samples).sum()):
            raise InputError(f"{name} is NaN at {unknown} of the samples; expected a value at each")
        if np.ptp(at_samples) == 0:
            raise InputError(f"{name} is {at_samples[0]:g} at all samples, so it tells nothing")
        self.drifts.append(at_samples.astype(np.float32).astype(float))
        self.given.append(at_targets)

    def add_secondary(
        self, at_samples: np.ndarray | None, at_targets: np.ndarray, correlation: Any
    ) -> None:
        """It is standardised over the targets. Without a mean, the samples' is taken."""
        if self.degree or self.drifts:
            raise InputError("secondary is given with a drift or a fitted trend; expected one")
        known = at_targets[~np.isnan(at_targets)]
        if not known.size or np.ptp(known) == 0:
            raise InputError("secondary does not vary over the targets, or is all NaN")
        scores = (at_targets - known.mean(dtype=float)) / known.std(dtype=float)
        coefficients = self._correlation(at_samples) if correlation is None else correlation
        self.given = [scores, np.broadcast_to(coefficients, scores.shape)]
        self.mean = self.values.mean() if self.mean is None else self.mean
        self.collocated = True

    @property
    def at_targets(self) -> np.ndarray | None:
        return np.array(self.given, np.float32) if self.given else None

    def kriger(self, rows: np.ndarray, places: np.ndarray, block: Any) -> engine.Kriger:
        """That of some rows of the samples, which lie at ``places`` in their box."""
        drifts = [drift[rows] for drift in self.drifts]
        terms = engine.KrigingTerms(self.degree, drifts, block, self.collocated)
        samples = (self.variogram.native, places, self.values[rows])
        kriger = engine.Kriger(*samples, self.mean, self.neighbours, self.euclidean, terms)
        variograms.warn_if_steadied(self.variogram, kriger.Variogram)
        return kriger

    def without_samples(self, zone: int) -> tuple[float, float]:
        """The estimate and the variance in a zone that has none."""
        warn(f"zone {zone} has no sample, so its estimate is a mean")
        return self.values.mean() if self.mean is None else self.mean, self.variogram.sill

    def _refuse_mean(self, name: str) -> None:
        if self.mean is not None:
            raise InputError(f"mean is given with a {name}, which is fitted; expected one of them")

    def _correlation(self, at_samples: np.ndarray | None) -> float:
        paired = np.full(len(self.values), np.nan) if at_samples is None else at_samples
        pairs = np.array([paired, self.values])[:, ~np.isnan(paired)]
        if pairs.shape[1] < _FEWEST_PAIRS or not np.ptp(pairs, axis=1).all():
            raise InputError(
                f"correlation is missing, and {pairs.shape[1]} samples with a secondary are too "
                "few or too alike to take it from; expected a number from -1 to 1"
            )
        return engine.SampleComparison.Pearson(*map(np.ascontiguousarray, pairs))


def block_points(sides: np.ndarray) -> np.ndarray:
    """Evenly spread points in a block about the origin. Its sides are rows; 0 has one point."""
    along = (np.arange(_POINTS_ALONG_BLOCK) + 0.5) / _POINTS_ALONG_BLOCK - 0.5
    shares = np.meshgrid(*(along if side.any() else np.zeros(1) for side in sides))
    return np.column_stack([share.ravel() for share in shares]) @ sides


def refuse_lone_correlation(secondary: Any, correlation: Any) -> None:
    if secondary is None and correlation is not None:
        raise InputError("correlation is given without a secondary; give both or neither")


def warn_if_lacking(count: int) -> None:
    if count:
        warn(
            f"the neighbours of {count:,} targets cannot tell all terms of the trend or drift "
            "apart, as when they are of one well, so some were left out there; raise neighbours"
        )
