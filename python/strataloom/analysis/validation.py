"""Cross-validation of a variogram, a whole well at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core import checks
from .._core.bridge import engine
from .._core.frozen import Frozen
from .._core.progress import progress_bar
from .._core.types import Table
from ..errors import InputError, warn
from ..grids import boxes, tables
from ..grids.cells import Cells, checked_geometry
from ..plots.axes import figure, quantity, text
from . import variogram as variograms

# A standard normal value lies within this of 0 with probability 0.8.
_P90 = 1.2815516
#: In metres: beyond any range, so that a zone tells nothing of another but the mean.
_ZONES_APART = 1e6


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Frozen):
    """What :func:`cross_validate` returns.

    Attributes
    ----------
    samples : DataFrame
        For each sample its ``well``, ``x``, ``y``, ``z``, ``observed`` value, ``estimate`` and
        kriging ``variance``, the ``error`` (estimate less observed), and that as a ``score`` in
        kriging standard deviations.
    quantity : str
        The property and its unit, for the figure.

    Examples
    --------
    >>> wells = pd.DataFrame({"x": [0, 100], "y": 0, "poro": [0.1, 0.3]})
    >>> round(sl.cross_validate(wells, "poro", sl.Spherical(range=500, sill=0.01)).rmse, 3)
    0.2
    """

    samples: pd.DataFrame
    quantity: str = "value"

    @property
    def bias(self) -> float:
        """The mean error."""
        return float(self.samples["error"].mean())

    @property
    def rmse(self) -> float:
        """The root mean square error."""
        return float(np.sqrt((self.samples["error"] ** 2).mean()))

    @property
    def coverage(self) -> float:
        """The share of samples within kriging's P10 to P90: near 0.8 if the variogram is right."""
        return float((self.samples["score"].abs() <= _P90).mean())

    @property
    def by_well(self) -> pd.DataFrame:
        """The number of ``samples``, ``bias``, ``rmse`` and ``coverage`` of each well."""
        parts = {n: CrossValidation(rows) for n, rows in self.samples.groupby("well", sort=False)}
        rows = [(len(part.samples), part.bias, part.rmse, part.coverage) for part in parts.values()]
        names = pd.Index(list(parts), name="well")
        return pd.DataFrame(rows, names, ["samples", "bias", "rmse", "coverage"])

    def plot(self) -> Any:
        """A figure of estimates against samples, the errors' histogram, and the worst wells."""
        page, (crossplot, histogram, worst) = figure(1, 3, size=(12, 3.8))
        estimate, observed = self.samples[["estimate", "observed"]].to_numpy().T
        crossplot.plot(estimate, observed, ".", alpha=0.5)
        crossplot.axline((observed.mean(),) * 2, slope=1, color="grey")
        name = text(self.quantity)
        crossplot.set(xlabel=f"estimated {name}", ylabel=f"observed {name}")
        crossplot.set_title(f"RMS error {self.rmse:.3g}")
        scores, x = self.samples["score"].to_numpy(), np.linspace(-4, 4, 101)
        histogram.hist(scores[np.isfinite(scores)], bins=30, density=True, alpha=0.6)
        histogram.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), color="grey")
        histogram.set_title(f"{self.coverage:.0%} within P10 to P90")
        histogram.set(xlabel="error in kriging standard deviations", ylabel="density")
        errors = self.by_well["rmse"].sort_values().tail(15)
        worst.barh(range(len(errors)), errors, tick_label=[text(well) for well in errors.index])
        worst.set(xlabel=f"RMS error in {name}", title="Worst wells")
        return page

    def _summary(self) -> dict[str, str]:
        figures = {name: f"{getattr(self, name):.3g}" for name in ("bias", "rmse", "coverage")}
        return {"wells": str(self.samples["well"].nunique()), **figures}


def cross_validate(
    data: Table,
    column: str,
    variogram: variograms.Variogram,
    *,
    well: str | None = None,
    mean: float | None = None,
    neighbours: int = 24,
    grid: Cells | None = None,
    progress: bool = True,
) -> CrossValidation:
    """Krige each well from all the others, to see how the variogram does at a new one.

    Parameters
    ----------
    data : DataFrame
    column : str
    variogram : Variogram
        Its sill is in the property's units, squared.
    well : str, optional
        The column of well names. By default it is ``well``; without one, samples that share
        ``x`` and ``y`` are a well.
    mean, neighbours
        As in :func:`krige`.
    grid : CornerPointGrid, optional
        To krige along its layers, and within its zones.

    Examples
    --------
    >>> wells = pd.DataFrame({"x": [0, 100, 200], "y": 0, "poro": [0.1, 0.3, 0.2]})
    >>> checked = sl.cross_validate(wells, "poro", sl.Spherical(range=500, sill=0.01))
    >>> checked.samples.estimate.round(2).tolist()[1]
    0.15
    """
    model = variograms.checked(variogram).native
    mean = None if mean is None else checks.number("mean", mean)
    neighbours = checks.count("neighbours", neighbours, high=10_000)
    table = tables.samples(data, column, grid=None if grid is None else checked_geometry(grid))
    names = tables.well_names(table, well)
    numbers = pd.factorize(names)[0]
    if numbers.max() == 0:
        raise InputError("data holds one well; cross-validation needs at least two")
    places, values = tables.places(table), table[column].to_numpy()
    if grid is not None:
        places, zones = boxes.flattened(grid, places)
        places[:, 2] += _ZONES_APART * zones
    sill = variogram.sill
    if values.var() > 0 and not 0.05 < sill / values.var() < 20:
        warn(
            f"variogram's sill is {sill:.3g} but the data's variance {values.var():.3g}, "
            "so the variances and the coverage mean nothing; expected a sill in the data's units"
        )
    with progress_bar("Cross-validation", progress) as bar:
        estimate, variance = engine.BlindWells.Krige(
            model, places, values, numbers.astype(np.int32), mean, neighbours, bar
        )
    samples = table[["x", "y", "z"]].assign(observed=values, estimate=estimate, variance=variance)
    samples.insert(0, "well", names)
    samples["error"] = estimate - values
    samples["score"] = (samples["error"] / np.sqrt(samples["variance"])).fillna(0)
    return CrossValidation(samples, quantity(column, tables.units(table, column)))
